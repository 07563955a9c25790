"""Whether someone has reached an age, from a birth date that may be known in part."""

import calendar
import datetime
import re
from collections.abc import Mapping
from dataclasses import replace

from bronpoort.catalog.attributes import AGES, is_yes_or_no
from bronpoort.clock import dutch_time
from bronpoort.logins.model import Attribute

BIRTH_DATE = "persoon.geboortedatum"

_BOOLEANS = {"true": "true", "1": "true", "false": "false", "0": "false"}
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


def with_ages(attributes: Mapping[str, Attribute]) -> dict[str, Attribute]:
    """By field. An age that was stated goes before one that follows from the birth date."""
    found = {path: one for path, one in attributes.items() if not is_yes_or_no(path)}
    born, today = attributes.get(BIRTH_DATE), datetime.datetime.now(dutch_time()).date()
    for age in AGES:
        path = f"persoon.minstens{age}"
        if (stated := attributes.get(path)) and stated.value in _BOOLEANS:
            found[path] = replace(stated, value=_BOOLEANS[stated.value])
        elif born and (reached := has_reached(age, born.value, today)) is not None:
            found[path] = replace(born, value=str(reached).lower())
    return found
