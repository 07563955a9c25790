"""Whether someone has reached an age, from a birth date that may be known in part."""

import calendar
import datetime
import re

_DATE = re.compile(r"([0-9]{4})-(0[0-9]|1[0-2])-([0-2][0-9]|3[01])")


def has_reached(age: int, born: str, today: datetime.date) -> bool | None:
    """None if the date does not settle it. Zeros stand for what is unknown."""
    found = _DATE.fullmatch(born)
    year, month, day = map(int, found.groups()) if found else (0, 0, 0)
    if not year or (day and (not month or day > calendar.monthrange(year, month)[1])):
        return None
    last_month = month or 12
    earliest = (year + age, month or 1, day or 1)
    latest = (year + age, last_month, day or calendar.monthrange(year, last_month)[1])
    now = (today.year, today.month, today.day)
    return True if now >= latest else False if now < earliest else None
