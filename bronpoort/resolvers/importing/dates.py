"""Dates and times as people, spreadsheets and the BRP write them."""

import re
from datetime import date, datetime, time

from bronpoort.resolvers.importing.notation import BadValue, DateOrder, Notation

_MAX_CHARACTERS = 100
_MONTH_NAMES = (
    "januari january jan",
    "februari february feb",
    "maart march mrt mar",
    "april apr",
    "mei may",
    "juni june jun",
    "juli july jul",
    "augustus august aug",
    "september sept sep",
    "oktober october okt oct",
    "november nov",
    "december dec",
)
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}

_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d)", re.ASCII)
_WEEKDAY = r"(?:[a-z]+(?:dag|day),? )?"
_YEAR = r",?[-/ ]'?(?P<year>\d{4}|\d\d)"
_DAY_THEN_NAME = re.compile(rf"{_WEEKDAY}(?P<day>\d\d?)\.?[-/ ](?P<month>[a-z]+)\.?{_YEAR}", re.ASCII)
_NAME_THEN_DAY = re.compile(rf"{_WEEKDAY}(?P<month>[a-z]+)\.? (?P<day>\d\d?){_YEAR}", re.ASCII)
_YEAR_OR_MONTH = re.compile(r"([12]\d{3})(?:-(0\d|1[0-2]))?", re.ASCII)
_CLOCK = re.compile(
    r"(?:^|[ t])(?P<hour>\d\d?)(?P<rest>:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(?P<half>[ap]m)?"
    r" ?(?P<zone>z|utc|[-+]\d\d(?::?\d\d)?)?$",
    re.ASCII,
)


def read_date(text: str, notation: Notation) -> date:
    return _existing(*_whole_day(text, notation))


def read_partial_date(text: str, notation: Notation) -> str:
    """A date in which zeros stand for what is unknown, as in 1968-00-00."""
    if text == "0":  # What a spreadsheet leaves of 00000000.
        year = month = day = 0
    elif found := _YEAR_OR_MONTH.fullmatch(text):
        year, month, day = int(found[1]), int(found[2] or 0), 0
    else:
        year, month, day = _whole_day(text, notation)
    # The known parts must fit some date: 2000 has a leap day, and January has every day.
    _existing(year or 2000, month or 1, day or 1)
    return f"{year:04}-{month:02}-{day:02}"


def read_moment(text: str, notation: Notation) -> datetime:
    day, clock = _split(text)
    return datetime.combine(_existing(*_parts(day, notation)), clock or time())


def read_time(text: str) -> time:
    day, clock = _split(text)
    if day or clock is None:
        raise BadValue("not a time such as 14:30")
    return clock


def proven_order(text: str) -> DateOrder | None:
    found = _YEAR_LAST.match(text)
    if not found:
        return None
    first, second = int(found[1]), int(found[3])
    if len(found[4]) == 4 and min(first, second) <= 12 < max(first, second) <= 31:
        return "dmy" if first > second else "mdy"
    return None


def _whole_day(text: str, notation: Notation) -> tuple[int, int, int]:
    day, clock = _split(text)
    if clock and clock.replace(tzinfo=None) != time():
        raise BadValue("has a time of day, but the column holds dates; remove the time")
    return _parts(day, notation)


def _split(text: str) -> tuple[str, time | None]:
    if len(text) > _MAX_CHARACTERS:
        raise BadValue("too long for a date or time")
    text = " ".join(text.lower().split())
    found = _CLOCK.search(text) if ":" in text else None
    if not found:
        return text, None
    hour = int(found["hour"])
    if found["half"] and hour <= 12:
        hour = hour % 12 + (12 if found["half"] == "pm" else 0)
    zone = "Z" if found["zone"] in ("z", "utc") else found["zone"] or ""
    try:
        return text[: found.start()].rstrip(","), time.fromisoformat(f"{hour:02}{found['rest']}{zone}")
    except ValueError:
        raise BadValue("no such time of day") from None


def _parts(text: str, notation: Notation) -> tuple[int, int, int]:
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day = map(int, filter(None, found.groups()))
        return year, month, day
    if found := _YEAR_LAST.fullmatch(text):
        year, first, second = _full_year(found[4]), int(found[1]), int(found[3])
        day_first = first == second or _order(text, found[2], notation) == "dmy"
        return (year, second, first) if day_first else (year, first, second)
    found = _DAY_THEN_NAME.fullmatch(text) or _NAME_THEN_DAY.fullmatch(text)
    if found and found["month"] in _MONTHS:
        return _full_year(found["year"]), _MONTHS[found["month"]], int(found["day"])
    raise BadValue("not a date such as 2024-12-31 or 31-12-2024")


def _order(text: str, separator: str, notation: Notation) -> DateOrder:
    if notation.date_order:
        return notation.date_order
    own = proven_order(text)
    if own == "dmy" or (own and separator == "/"):
        return own
    evidence = notation.evidence()
    if separator != "/":
        # The Dutch spelling, unless the column gives reason to doubt it.
        if "mdy" not in evidence:
            return "dmy"
    elif len(evidence) == 1:
        return "dmy" if "dmy" in evidence else "mdy"
    raise BadValue("the order of day and month is unclear; pass --date-order dmy or --date-order mdy")


def _full_year(digits: str) -> int:
    if len(digits) < 4:
        raise BadValue("a two-digit year leaves the century open; write the year in full")
    return int(digits)


def _existing(year: int, month: int, day: int) -> date:
    try:
        return date(year, month, day)
    except ValueError:
        raise BadValue("no such date") from None
