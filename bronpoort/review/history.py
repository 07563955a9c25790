"""How the policy changed, from the activations on record."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.change import Change
from bronpoort.pdp.difference import compare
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
    history = []
    # Every worker of every replica records the same step.
    compared: dict[tuple[str, str], list[Change] | None] = {}
    for time_ms, _, details in sorted(usage.activations, reverse=True):
        revision, previous = details["revision"], details["previous"]
        changes: list[Change] | None = None
        if details["verdict"] != "refused" and revision and previous:
            if revision == previous:
                changes = []
            elif (previous, revision) in compared:
                changes = compared[previous, revision]
            elif len(compared) < MAX_COMPARED:
                new, old = load(revision), load(previous)
                changes = compared[previous, revision] = compare(old, new) if old and new else None
        history.append(Activation(time_ms / 1000, details, changes))
    return history
