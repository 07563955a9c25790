"""Turning the text of a cell into a value that fits its column, without rounding or cutting it."""

import json
import math
import re
import unicodedata
import uuid
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from functools import partial
from typing import Any

import orjson
import sqlalchemy as sa

from bronpoort.errors import InputError
from bronpoort.identifiers import is_bsn
from bronpoort.resolvers.importing import dates, numbers
from bronpoort.resolvers.importing.notation import BadValue, Notation
from bronpoort.resolvers.importing.records import Number
from bronpoort.resolvers.importing.target import Target

Converter = Callable[[str], object]
Witness = Callable[[str], str | None]

_BSN_NAMES = ("bsn", "burgerservicenummer")
# As spreadsheets spell it: guarded as text, or with the decimals of a number.
_SPREADSHEET_BSN = re.compile(r"""="(\d+)"|'(\d+)|(\d+)[.,]00?""")
_BSN_GROUPING = re.compile(r"(?<=\d)[\s.,\-](?=\d\d)")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f\ud800-\udfff]")
_TRUTH = dict.fromkeys(("ja", "j", "waar", "true", "t", "yes", "y", "1"), True)
_TRUTH |= dict.fromkeys(("nee", "n", "onwaar", "false", "f", "no", "0"), False)


def converter(target: Target, name: str, notation: Notation) -> Converter:
    kind, hints = target.columns[name].type, target.hints[name]
    is_text = isinstance(kind, sa.String | sa.types.NullType)
    convert = _by_type(kind, notation, target.is_sqlite)
    if convert is None:
        raise InputError(f"column {name} has the type {type(kind).__name__}, which cannot be imported")
    if hints.format == "partial_date":
        if not is_text:
            raise InputError(f"column {name} is described as a partial date, so it must be a text column")
        return lambda text: convert(dates.read_partial_date(text, notation))
    if hints.format == "bsn" or name.lower() in _BSN_NAMES:
        return lambda text: convert(read_bsn(text))
    if allowed := hints.values or (kind.enums if isinstance(kind, sa.Enum) else ()):
        choose = _chooser(allowed)
        return lambda text: convert(choose(text))
    return convert


def holds_dates(target: Target, name: str) -> bool:
    return (
        isinstance(target.columns[name].type, sa.Date | sa.DateTime)
        or target.hints[name].format == "partial_date"
    )


def witness(target: Target, name: str) -> Witness | None:
    """What finds, in one cell of this column, proof of the column's notation."""
    kind = target.columns[name].type
    if holds_dates(target, name):
        return dates.proven_order
    return numbers.proven_mark if isinstance(kind, sa.Integer | sa.Numeric | sa.Float) else None


def _by_type(kind: sa.types.TypeEngine[Any], notation: Notation, is_sqlite: bool) -> Converter | None:
    match kind:
        case sa.String() | sa.types.NullType():
            return partial(_text, getattr(kind, "length", None))
        case sa.Boolean():
            return _boolean
        case sa.Integer():
            small, big = isinstance(kind, sa.SmallInteger), isinstance(kind, sa.BigInteger)
            return partial(_integer, 2 ** (63 if is_sqlite or big else 15 if small else 31), notation)
        case sa.Float():
            return partial(_float, not is_sqlite and isinstance(kind, sa.REAL), notation)
        case sa.Numeric():
            return partial(_decimal, kind.precision, kind.scale or 0, is_sqlite, notation)
        case sa.DateTime():
            return partial(_moment, kind.timezone, notation)
        case sa.Date():
            return partial(dates.read_date, notation=notation)
        case sa.Time():
            return partial(_time, kind.timezone)
        case sa.Uuid():
            return _uuid
        case sa.JSON():
            return _json
    return None


def read_bsn(text: str) -> str:
    if not text.isdigit():
        if found := _SPREADSHEET_BSN.fullmatch(text):
            text = "".join(found.groups(""))
        elif not isinstance(text, Number):
            text = _BSN_GROUPING.sub("", text)
    if not (text.isascii() and text.isdigit() and len(text) <= 9):
        raise BadValue("not a BSN, which has nine digits")
    if not is_bsn(bsn := text.zfill(9)):
        raise BadValue("not a BSN, as it fails the 11-test")
    return bsn


def _chooser(allowed: Sequence[str]) -> Callable[[str], str]:
    def folded(text: str) -> str:
        return unicodedata.normalize("NFKC", text).casefold()

    choices = {folded(value): value for value in allowed} | {value: value for value in allowed}

    def choose(text: str) -> str:
        if choice := choices.get(text) or choices.get(folded(text)):
            return choice
        raise BadValue(f"not one of {', '.join(allowed)}")

    return choose


def _text(length: int | None, text: str) -> str:
    if length and len(text) > length:
        raise BadValue(f"longer than the column's {length} characters")
    if not text.isprintable() and _CONTROL.search(text):
        raise BadValue("holds a control character")
    if type(text) is not Number:
        return text
    if "e" in text.lower():
        raise BadValue("a number so long that it may have lost digits; store it as text")
    return str(text)


def _boolean(text: str) -> bool:
    if (truth := _TRUTH.get(text.lower())) is None:
        raise BadValue("not ja or nee, true or false, 1 or 0")
    return truth


def _exact_number(text: str, notation: Notation) -> Decimal:
    number = numbers.read_number(text, notation)
    if "E+" in str(number):
        raise BadValue("in scientific notation, which may have lost digits; write the number in full")
    return number


def _integer(bound: int, notation: Notation, text: str) -> int:
    number = int(text) if len(text) < 20 and text.isdecimal() else _exact_number(text, notation)
    if not -bound <= number < bound:
        raise BadValue("too large for the column")
    if number != int(number):
        raise BadValue("not a whole number")
    return int(number)


def _float(is_single: bool, notation: Notation, text: str) -> float:
    number = float(numbers.read_number(text, notation))
    if not math.isfinite(number) or (is_single and number and not 1e-37 < abs(number) < 3e38):
        raise BadValue("outside the range of the column")
    return number


def _decimal(precision: int | None, scale: int, is_sqlite: bool, notation: Notation, text: str) -> Decimal:
    number = _exact_number(text, notation)
    if precision and len(f"{number:f}".partition(".")[2].rstrip("0")) > scale:
        raise BadValue(f"has more than the column's {scale} decimals")
    if precision and number and number.adjusted() >= precision - scale:
        raise BadValue("too large for the column")
    # Any fifteen digits survive as a float.
    if is_sqlite and (len(text) > 15 or "e" in text.lower()) and Decimal(repr(float(number))) != number:
        raise BadValue("has more digits than SQLite keeps")
    return number


def _moment(keeps_zone: bool, notation: Notation, text: str) -> datetime:
    moment = dates.read_moment(text, notation)
    if moment.tzinfo is None:
        if keeps_zone:
            raise BadValue("the time zone is unclear; add an offset such as +01:00")
        return moment
    try:
        return moment.astimezone(UTC).replace(tzinfo=UTC if keeps_zone else None)
    except OverflowError:
        raise BadValue("no such date") from None


def _time(keeps_zone: bool, text: str) -> object:
    clock = dates.read_time(text)
    if keeps_zone != (clock.tzinfo is not None):
        raise BadValue(f"the column holds times {'with' if keeps_zone else 'without'} an offset")
    return clock


def _uuid(text: str) -> uuid.UUID:
    try:
        return uuid.UUID(text)
    except ValueError:
        raise BadValue("not a UUID") from None


def _json(text: str) -> object:
    try:
        # orjson refuses NaN and deep nesting; json keeps long integers whole.
        orjson.dumps(orjson.loads(text))
        return json.loads(text)
    except (ValueError, TypeError):
        raise BadValue("not JSON") from None
