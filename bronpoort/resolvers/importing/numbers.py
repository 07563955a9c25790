"""Numbers as people and spreadsheets write them."""

import re
from decimal import Decimal

from bronpoort.resolvers.importing.notation import BadValue, DecimalMark, Notation
from bronpoort.resolvers.importing.records import Number

_MAX_CHARACTERS = 100
_DECORATION = re.compile(r"^(-?) ?(?:€|EUR) ?| ?(?:€|EUR)$|(?<=,)--?$")
_TYPED = re.compile(r"-?[\d.]{1,400}(?:[eE][-+]?\d{1,3})?", re.ASCII)
# Most numbers: too few decimals to be taken for thousands, and nothing round them.
_PLAIN = re.compile(r"-?\d{1,30}(?:[.,]\d\d?)?", re.ASCII)
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '")


def _spelling(mark: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?P<group>[{thousands} '])\d{{3}}(?:(?P=group)\d{{3}})*|\d*"
    return re.compile(
        rf"(?P<sign>[-+]?) ?(?=[{mark}]?\d)(?P<whole>{whole})(?:[{mark}](?P<fraction>\d*))?"
        r"(?P<exponent>[eE][-+]?\d{1,3})?",
        re.ASCII,
    )


_SPELLINGS: dict[DecimalMark, re.Pattern[str]] = {"comma": _spelling(",", "."), "point": _spelling(".", ",")}


def read_number(text: str, notation: Notation) -> Decimal:
    if isinstance(text, Number):
        if not _TYPED.fullmatch(text):
            raise BadValue("a number with too many digits")
        return Decimal(text)
    if not notation.decimal and _PLAIN.fullmatch(text):
        return Decimal(text.replace(",", "."))
    readings = _readings(text)
    if not readings:
        raise BadValue("not a number")
    if notation.decimal:
        if notation.decimal not in readings:
            raise BadValue(f"not a number with a decimal {notation.decimal}")
        return readings[notation.decimal]
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    proven = [mark for mark in readings if mark in notation.evidence()]
    if len(proven) != 1:
        raise BadValue(
            "a mark before three digits may set off thousands or decimals; "
            "pass --decimal comma or --decimal point"
        )
    return readings[proven[0]]


def proven_mark(text: str) -> DecimalMark | None:
    # A typed number says nothing about how the text beside it was written.
    readings = {} if text.isdigit() or isinstance(text, Number) else _readings(text)
    return next(iter(readings)) if len(readings) == 1 else None


def _readings(text: str) -> dict[DecimalMark, Decimal]:
    if len(text) > _MAX_CHARACTERS:
        return {}
    text = _DECORATION.sub(r"\1", text.translate(_TYPOGRAPHY))
    if text.endswith("-"):
        text = "-" + text[:-1]
    elif text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    readings = {}
    for mark, spelling in _SPELLINGS.items():
        if found := spelling.fullmatch(text):
            whole = found["whole"].replace(found["group"] or " ", "")
            readings[mark] = Decimal(
                f"{found['sign']}{whole}.{found['fraction'] or ''}{found['exponent'] or ''}"
            )
    return readings
