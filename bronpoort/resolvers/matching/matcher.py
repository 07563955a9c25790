"""The rules of matching. No score and no likeness: twins' names are often one letter apart."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import accumulate
from typing import Literal

from bronpoort.resolvers.matching.spelling import Letters, letters, same, words
from bronpoort.resolvers.matching.stated import Stated
from bronpoort.resolvers.scheme.persons import Person, Persons

Doubt = Literal["not_found", "several_candidates", "unconfirmed", "partial_date"]


@dataclass(frozen=True, slots=True)
class Match:
    bsn: str = field(repr=False)


@dataclass(frozen=True, slots=True)
class Unsure:
    doubt: Doubt
    more_may_help: bool
    """The optional attributes of the minimum data set could settle it, and have not been asked for."""


class _Given(IntEnum):
    """How the stated given names stand to a registered person's."""

    OTHER = 0
    AMONG = 1
    FIRST = 2
    ALL = 3


def match(persons: Persons, stated: Stated, *, full_set_requested: bool) -> Match | Unsure:
    """It blocks, for one look-up by birth date."""
    if not stated.has_whole_date:
        return Unsure("partial_date", more_may_help=False)
    surnames = list(_stated_surnames(stated))
    compared = [
        (one, _given(stated, one), _shares_surname(surnames, one)) for one in persons.born_on(stated.born)
    ]
    named = [(one, given) for one, given, same_surname in compared if given and same_surname]
    if not named:
        # A married name may hide the one in the register.
        hidden = any(given >= _Given.FIRST for _, given, _ in compared)
        return Unsure("not_found", hidden and not full_set_requested)
    possible = [(one, given) for one, given in named if not _other_gender(stated, one)]
    if any(_same_place(stated, one) for one, _ in possible):
        possible = [(one, given) for one, given in possible if _same_place(stated, one) is not False]
    if len({one.bsn for one, _ in possible}) > 1:
        return Unsure("several_candidates", not full_set_requested)
    for one, given in possible:
        place = _same_place(stated, one)
        if (given is _Given.ALL and place is not False) or (given is _Given.FIRST and place):
            return Match(one.bsn)
    return Unsure("unconfirmed", not full_set_requested)


def _given(stated: Stated, person: Person) -> _Given:
    registered = words(person.given_names)
    leading = list(accumulate(registered))

    def compare(names: str) -> _Given:
        joined, each = letters(names), words(names)
        if leading and same(joined, leading[-1]):
            return _Given.ALL
        if any(same(joined, some) for some in leading):
            return _Given.FIRST
        among = each and all(any(same(name, other) for other in registered) for name in each)
        return _Given.AMONG if among else _Given.OTHER

    return max(compare(names) for names in (stated.given_names, stated.native_given_names) if names)


def _shares_surname(surnames: list[Letters], person: Person) -> bool:
    return any(same(one, other) for other in _orders(person.prefix, person.surname) for one in surnames)


def _stated_surnames(stated: Stated) -> Iterator[Letters]:
    yield from _orders(stated.prefix, stated.family_name)
    yield letters(stated.native_family_name)
    for at_birth, given in (
        (stated.birth_name, stated.given_names),
        (stated.native_birth_name, stated.native_given_names),
    ):
        yield from _orders("", at_birth)
        # In eIDAS the birth name may have the given names in front.
        whole, first = letters(at_birth), letters(given)
        if same(whole[: len(first)], first):
            yield whole[len(first) :]


def _orders(prefix: str, surname: str) -> set[Letters]:
    """Van der Berg, Berg van der, and 'Berg, van der' in one field."""
    first, comma, last = surname.rpartition(",")
    before, name = letters(prefix), letters(surname)
    turned = {before + letters(last) + letters(first)} if comma else set()
    return {before + name, name + before, *turned} if name else set()


def _other_gender(stated: Stated, person: Person) -> bool:
    return {stated.gender.upper(), person.gender.upper()} == {"M", "V"}


def _same_place(stated: Stated, person: Person) -> bool | None:
    """None if either is not known. The BRP has a number for a Dutch gemeente, which says nothing here."""
    if not all(any(map(str.isalpha, place)) for place in (stated.place, person.place)):
        return None
    return same(letters(stated.place), letters(person.place))
