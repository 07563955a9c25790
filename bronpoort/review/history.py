"""How the policy changed, from the activations on record."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.difference import Change, compare
from bronpoort.review.usage import Usage

MAX_COMPARED = 25


@dataclass(frozen=True, slots=True)
class Activation:
    time: float
    details: dict[str, Any]
    changes: list[Change] | None
    """Against the policy before it. None if the two were not compared."""

    @property
    def refused(self) -> bool:
        return bool(self.details["verdict"] == "refused")


def history_of(usage: Usage, stored: Callable[[str], Bundle | None]) -> list[Activation]:
    """Newest first."""
    load = lru_cache(maxsize=2)(stored)
    history, compared = [], 0
    for time_ms, _, details in sorted(usage.activations, reverse=True):
        revision, previous = details["revision"], details["previous"]
        changes: list[Change] | None = None
        if details["verdict"] != "refused" and revision and previous:
            if revision == previous:
                changes = []
            elif compared < MAX_COMPARED:
                compared += 1
                new, old = load(revision), load(previous)
                changes = compare(old, new) if old and new else None
        history.append(Activation(time_ms / 1000, details, changes))
    return history
