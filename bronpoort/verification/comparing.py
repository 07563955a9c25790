"""One claim against what the source holds."""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from enum import IntEnum
from typing import Any, NamedTuple

from bronpoort.resolvers.matching.spelling import letters, same
from bronpoort.verification.locations import Step

_DECIMAL = re.compile(r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?")
# Letters, with punctuation between them only: in A+, A- or 1.5 the sign is the value.
_NAME = re.compile(r"[\s'\u2019]*[^\W\d_]+(?:[\s,.'\u2019\u2010-]+[^\W\d_]+)*[\s.'\u2019]*")


class Result(IntEnum):
    """Of several fields together, the highest counts."""

    Match = 0
    MatchWithVariation = 1
    Unknown = 2
    NoMatch = 3

    @property
    def uri(self) -> str:
        return f"http://uri.etsi.org/19478/VerificationResult/{self.name}"


class Outcome(NamedTuple):
    result: Result
    spelled: Any = None
    """With a match of either kind only: the claim, with each text as the source spells it."""


def compare(claimed: Any, data: Any, steps: Sequence[Step] = ()) -> Outcome:
    """`data` lacks the fields that the person unticked, and a claim that names one is not compared."""
    stored = data
    for step in steps:
        if isinstance(step, str):
            present = isinstance(stored, dict) and step in stored
        else:
            present = isinstance(stored, list) and -len(stored) <= step < len(stored)
        if not present:
            return Outcome(Result.Unknown)
        stored = stored[step]
    if _names_unread(claimed, stored):
        return Outcome(Result.Unknown)
    return _compare(claimed, stored)


def _names_unread(claimed: Any, stored: Any) -> bool:
    if isinstance(claimed, dict) and isinstance(stored, dict):
        return any(key not in stored or _names_unread(value, stored[key]) for key, value in claimed.items())
    if isinstance(claimed, list) and isinstance(stored, list):
        return any(_names_unread(one, other) for one in claimed for other in stored)
    return False


def _compare(claimed: Any, stored: Any) -> Outcome:
    if stored is None or stored == []:
        return Outcome(Result.Match, claimed) if claimed == stored else Outcome(Result.Unknown)
    if isinstance(claimed, dict) and isinstance(stored, dict):
        parts = {key: _compare(value, stored[key]) for key, value in claimed.items()}
        return _together(list(parts.values()), {key: part.spelled for key, part in parts.items()})
    if isinstance(claimed, list) and isinstance(stored, list):
        return _compare_lists(claimed, stored)
    if isinstance(claimed, str) and isinstance(stored, str):
        return _compare_texts(claimed, stored)
    return Outcome(Result.Match, claimed) if _equal(claimed, stored) else Outcome(Result.NoMatch)


def _together(parts: Sequence[Outcome], spelled: Any) -> Outcome:
    result = max((part.result for part in parts), default=Result.NoMatch)
    return Outcome(result, spelled if result <= Result.MatchWithVariation else None)


def _compare_texts(claimed: str, stored: str) -> Outcome:
    one, other = (unicodedata.normalize("NFC", text) for text in (claimed, stored))
    if one == other:
        return Outcome(Result.Match, claimed)
    if _NAME.fullmatch(one) and _NAME.fullmatch(other) and same(letters(one), letters(other)):
        return Outcome(Result.MatchWithVariation, stored)
    return Outcome(Result.NoMatch)


def _equal(claimed: Any, stored: Any) -> bool:
    if isinstance(claimed, bool) or isinstance(stored, bool):
        return claimed is stored
    # GraphQL carries a Decimal or a BigInt as text.
    is_number = isinstance(stored, int | float | Decimal) or (
        isinstance(stored, str) and _DECIMAL.fullmatch(stored)
    )
    if isinstance(claimed, str) and _DECIMAL.fullmatch(claimed) and isinstance(stored, Decimal):
        return Decimal(claimed) == stored
    return bool(is_number and isinstance(claimed, int | Decimal) and claimed == Decimal(str(stored)))


def _compare_lists(claimed: list[Any], stored: list[Any]) -> Outcome:
    """In any order, item for item. An item that is Unknown pairs with nothing, or it would absorb a guess."""
    if len(claimed) == len(stored):
        grid = [[_compare(one, other) for other in stored] for one in claimed]
        for worst in (Result.Match, Result.MatchWithVariation):
            fits = [[at for at, cell in enumerate(row) if cell.result <= worst] for row in grid]
            if pairs := _pairing(fits):
                parts = [grid[item][at] for item, at in pairs]
                return _together(parts, [part.spelled for part in parts])
    return Outcome(Result.NoMatch)


def _pairing(fits: Sequence[Sequence[int]]) -> list[tuple[int, int]] | None:
    """A place of its own for each item. First come would not do: Müller fits Muller and Mueller."""
    holder: dict[int, int] = {}

    def place(item: int, tried: set[int]) -> bool:
        for at in fits[item]:
            if at not in tried:
                tried.add(at)
                if at not in holder or place(holder[at], tried):
                    holder[at] = item
                    return True
        return False

    if not all(place(item, set()) for item in range(len(fits))):
        return None
    return sorted((item, at) for at, item in holder.items())
