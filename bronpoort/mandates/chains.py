"""From a person back to every party that they can represent."""

import logging
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import islice

from bronpoort.mandates.entries import Entry
from bronpoort.mandates.model import LONGEST_CHAIN, Chain, Citizen, Organisation

MOST_STEPS = 5000

_operator = logging.getLogger("bronpoort")
_Trail = tuple[Entry, ...]


def chains_to(person: Citizen, held_by: Callable[[str], Sequence[Entry]]) -> list[Chain]:
    """Shortest first. `held_by` gives the mandates in force for a party's key."""
    held_by = cache(held_by)
    trails: list[_Trail] = [(one,) for one in held_by(person.key)]
    steps = (longer for trail in trails for longer in _one_step_back(trail, person, held_by))
    for count, longer in enumerate(islice(steps, MOST_STEPS), 1):
        if longer:
            trails.append(longer)
        if count == MOST_STEPS:
            _operator.warning("a person's chains of mandates were cut off after %d steps", MOST_STEPS)
    whole = ([one.mandate for one in trail] for trail in trails if trail[0].parent is None)
    return [chain for chain in whole if _branch_can_be_told(chain)]


def _one_step_back(
    trail: _Trail, person: Citizen, held_by: Callable[[str], Sequence[Entry]]
) -> Iterator[_Trail | None]:
    """None for a step that leads in a circle, which is work all the same."""
    first = trail[0]
    if len(trail) == LONGEST_CHAIN or not (first.parent or first.for_clients):
        return
    passed = {person.key, *(one.mandate.giver.key for one in trail)}
    for earlier in held_by(first.mandate.giver.key):
        if first.parent in (None, earlier.mandate.id):
            yield None if earlier.mandate.giver.key in passed else (earlier, *trail)


def _branch_can_be_told(chain: Chain) -> bool:
    """A ketenmachtiging has no room for a branch, and without its branch a mandate would cover more."""
    organisations = sum(isinstance(one.giver, Organisation) for one in chain)
    return organisations < 2 or not any(one.branch for one in chain)
