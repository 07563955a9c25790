"""Which type fits every value of a column, by the importer's own parsers."""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any, get_args

import sqlalchemy as sa

from bronpoort.onboarding.names import is_bsn_name, squashed, suggests_bsn
from bronpoort.resolvers.importing import dates, numbers
from bronpoort.resolvers.importing.notation import BadValue, DateOrder, DecimalMark, Notation
from bronpoort.resolvers.importing.records import Number
from bronpoort.resolvers.importing.values import read_bsn as read_bsn

# Not the single letters and digits that the importer accepts: those could be any code.
_TRUTHS = {"ja", "nee", "waar", "onwaar", "true", "false", "yes", "no"}
# As a number, a code or telephone number would lose its zero, plus or letter.
_CODE = re.compile(r"^(?:\+|-?0\d)|\d[eE][-+]?\d")
_DATE_NAME = re.compile(r"datum|date|geboren|^010310$")
_ORDERS = [Notation(order) for order in get_args(DateOrder)]
_MARKS: tuple[DecimalMark, ...] = get_args(DecimalMark)
_COLUMN_TYPES: dict[str, sa.types.TypeEngine[Any]] = {
    "boolean": sa.Boolean(),
    "date": sa.Date(),
    "moment": sa.DateTime(),
}
_EXACT_DIGITS = 15
# One number in eleven passes the 11-test by chance.
_BSN_SHARE, _BSN_LEAST_VALUES, _BSN_LEAST_DIGITS = 0.8, 3, 8
_BSN_SAMPLE = 1000


class Profile:
    """Where the order of a date or the decimal mark is open, either fits; the import then asks."""

    def __init__(self, heading: str, decimal: DecimalMark | None) -> None:
        self.heading = heading
        self.values = 0
        self._named_as_date = _DATE_NAME.search(squashed(heading)) is not None
        self._marks = (decimal,) if decimal else _MARKS
        self._proven_marks: set[DecimalMark] = set()
        self._decimals = dict.fromkeys(_MARKS, 0)
        self._fixed_under: set[DecimalMark] = set()
        self._largest = Decimal(0)
        self._bsns = 0
        self._fitting: dict[str, Callable[[str], bool]] = {
            "boolean": lambda text: text.lower() in _TRUTHS,
            "date": lambda text: self._is_dated(dates.read_date, text),
            "partial_date": lambda text: self._is_dated(dates.read_partial_date, text),
            "moment": lambda text: self._is_dated(dates.read_moment, text),
            "number": self._is_number,
        }
        self.demoted_at: int | None = None
        """The line that made this a text column, after earlier values had suggested another type."""

    def see(self, text: str, line: int) -> None:
        self.values += 1
        if self.values <= _BSN_SAMPLE:
            self._bsns += len(text) >= _BSN_LEAST_DIGITS and _parses(read_bsn, text)
        if self._fitting:
            self._fitting = {kind: fits for kind, fits in self._fitting.items() if fits(text)}
            if not self._fitting and self.values > 1:
                self.demoted_at = line

    @property
    def kind(self) -> str:
        seen = min(self.values, _BSN_SAMPLE)
        by_values = seen >= _BSN_LEAST_VALUES and self._bsns >= _BSN_SHARE * seen
        by_name = suggests_bsn(self.heading) and (self._bsns or not seen)
        # An organisation's RSIN passes the same test.
        if is_bsn_name(self.heading) or by_name or (by_values and "rsin" not in squashed(self.heading)):
            return "bsn"
        return next(iter(self._fitting), "text") if self.values else "text"

    def column_type(self) -> sa.types.TypeEngine[Any]:
        if self.kind != "number":
            return _COLUMN_TYPES.get(self.kind, sa.Text())
        marks = self._proven_marks if len(self._proven_marks) == 1 else set(self._marks)
        if scale := max(self._decimals[mark] for mark in marks):
            # SQLite keeps no trailing zeros, so only a declared scale brings 1.234,50 back as it was.
            is_fixed = marks & self._fixed_under and scale <= _EXACT_DIGITS
            return sa.Numeric(2 * _EXACT_DIGITS, scale) if is_fixed else sa.Numeric()
        return sa.Integer() if self._largest < 2**31 else sa.BigInteger()

    def _is_dated(self, read: Callable[[str, Notation], object], text: str) -> bool:
        if text.isdigit() and not self._named_as_date:
            return False
        return any(_parses(read, text, order) for order in _ORDERS)

    def _is_number(self, text: str) -> bool:
        if _CODE.search(text) and not isinstance(text, Number):
            return False
        readings = {}
        for mark in self._marks:
            try:
                readings[mark] = numbers.read_number(text, Notation(decimal=mark))
            except BadValue:
                continue
        for mark, number in readings.items():
            _, digits, exponent = number.as_tuple()
            if int(exponent) > 0 or (
                len(digits) > _EXACT_DIGITS and not (isinstance(text, Number) and exponent)
            ):
                return False
            self._largest = max(self._largest, abs(number))
            self._decimals[mark] = max(self._decimals[mark], -int(exponent))
            if exponent and not isinstance(text, Number) and (exponent == -2 or digits[-1] == 0):
                self._fixed_under.add(mark)
        if len(readings) == 1:
            self._proven_marks.update(readings)
        return bool(readings)


def _parses(read: Callable[..., object], *given: object) -> bool:
    try:
        read(*given)
    except BadValue:
        return False
    return True
