"""From what a sheet stores in a cell to the text that the import works with."""

import re
from collections.abc import Callable
from datetime import datetime, time
from decimal import Decimal
from functools import partial

from openpyxl.styles.numbers import is_date_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from bronpoort.resolvers.importing.notation import BadValue
from bronpoort.resolvers.importing.records import Number

_DIGITS = 15
_MAX_FORMAT_CHARACTERS = 255
_ESCAPES = re.compile(r"(?:_x[0-9A-Fa-f]{4}_)+")
_LITERALS = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]')
_ELAPSED = re.compile(r"\[(?:h+|m+|s+)\]", re.IGNORECASE)
_FALSE_LEAP_DAY = 60


def plain_text(stored: str) -> str:
    if "_x" in stored:
        stored = _ESCAPES.sub(_unescaped, stored)
    return stored.replace("\r\n", "\n").strip()


def number_reader(number_format: str, counts_from_1904: bool) -> Callable[[str], str]:
    """Only its format tells a date from a number."""
    number_format = number_format[:_MAX_FORMAT_CHARACTERS]
    if is_date_format(number_format):
        letters = set(_LITERALS.sub("", number_format).lower())
        is_clock = bool(_ELAPSED.search(number_format) or (letters & set("hs") and not letters & set("dy")))
        return partial(_moment, is_clock, counts_from_1904)
    # A format such as 0000 is how a sheet keeps the leading zeros of a code.
    return partial(_number, len(number_format) if set(number_format) == {"0"} else 0)


def _unescaped(escapes: re.Match[str]) -> str:
    return bytes.fromhex(re.sub("[_x]", "", escapes[0])).decode("utf-16-be")


def _number(width: int, stored: str) -> str:
    if len(stored) <= _DIGITS and stored.isdecimal():
        return Number(stored.zfill(width))
    # The digits past these are the noise of binary fractions. A longer whole number keeps its
    # exponent, as the sign that the spreadsheet may have dropped digits.
    number = Decimal(f"{float(stored):.{_DIGITS}g}")
    if not number.is_finite():
        raise BadValue("is not a number")
    if number.adjusted() >= _DIGITS:
        return Number(f"{number:.{_DIGITS - 1}e}")
    return Number(f"{number:f}".zfill(width if number == int(number) else 0))


def _moment(is_clock: bool, counts_from_1904: bool, stored: str) -> str:
    days = float(stored)
    if is_clock and not 0 <= days < 1:
        raise BadValue("is formatted as a time, but does not fall within one day")
    if not counts_from_1904 and _FALSE_LEAP_DAY <= days < _FALSE_LEAP_DAY + 1:
        raise BadValue("is 29 February 1900, which did not exist")
    try:
        moment = from_excel(days, MAC_EPOCH if counts_from_1904 else WINDOWS_EPOCH)
    except (OverflowError, ValueError):
        raise BadValue("is formatted as a date, but is none; format it as a number or as text") from None
    if isinstance(moment, datetime) and moment.time() == time():
        return moment.date().isoformat()
    return str(moment)
