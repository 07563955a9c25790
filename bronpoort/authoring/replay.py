"""Recorded decisions, put to a candidate policy with the facts and the time that they had."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

from bronpoort.errors import InputError, Unavailable
from bronpoort.logbook.records import Record
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.engine import Decision, Engine
from bronpoort.pep.entry import WITHHELD
from bronpoort.pep.refusals import refusal_for

_WITH_QUERY = ("request", "preview")
_DECIDED = (*_WITH_QUERY, "token", "login_request", "approval_request", "evidence_request", "identification")


class Flip(NamedTuple):
    service: str
    caller: str
    was: str
    becomes: str
    fields: tuple[str, ...]
    certain: bool
    """False if the verdict hangs on something that the logbook does not keep."""


@dataclass
class Replay:
    replayed: int = 0
    counts: Counter[Flip] = field(default_factory=Counter)
    examples: list[tuple[Flip, int, str]] = field(default_factory=list)
    """The first flips, each with its time in milliseconds and its trace id."""


async def replay(
    records: Iterable[Record],
    candidate: Bundle,
    engine: Engine,
    stored: Callable[[str], Bundle | None],
    most_examples: int,
) -> Replay:
    """`stored` gives the policy that was in force, by revision."""

    @cache
    def same_rules(revision: str) -> bool:
        then = stored(revision)
        if then is None:
            return revision == candidate.revision
        modules = {then.module, candidate.module} - {None}
        return then.rego == candidate.rego and len(modules) < 2

    result = Replay()
    for record in records:
        recorded = record.details.get("evaluation")
        if record.kind not in _DECIDED or recorded is None:
            continue
        result.replayed += 1
        revision = record.details.get("policy_revision", "")
        withheld = _withheld_arguments(recorded["request"])
        if withheld and revision == candidate.revision and same_rules(revision):
            continue  # The same policy decides the same on the real values, whatever it makes of these.
        try:
            decision = await engine.decide(recorded["request"])
        except Unavailable as error:
            raise InputError(f"the candidate fails on trace {record.trace_id}: {error.detail}") from None
        if flip := _flip(record, decision, withheld, bool(withheld) and not same_rules(revision)):
            result.counts[flip] += 1
            if len(result.examples) < most_examples:
                result.examples.append((flip, record.started_ms, record.trace_id))
    return result


def _flip(record: Record, decision: Decision, withheld: set[str], blind: bool) -> Flip | None:
    """`blind`: the Rego is another, and it could have looked at a value that was withheld."""
    details, service = record.details, record.service or ""
    recorded, caller, fields = details["evaluation"], details["caller"], tuple(details.get("fields", ()))
    was = "allowed" if recorded["decision"] else details.get("code", "refused")
    if decision.allowed:
        if recorded["decision"]:
            return Flip(service, caller, was, "refused", fields, False) if blind else None
        # A request that was past its rate limit was refused unread.
        was_read = record.kind not in _WITH_QUERY or "fields" in details
        certain = was_read and not blind and not (withheld and was == "POLICY_DENIED")
        return Flip(service, caller, was, "allowed", fields, certain)
    first = refusal_for(decision, service, None, 0).reasons[0]
    unknowable = all(r.get("argument") in withheld and r.get("cause") != "unnamed" for r in decision.reasons)
    doubtful = unknowable or bool(withheld and first.code == "POLICY_DENIED")
    if recorded["decision"]:
        return Flip(service, caller, was, first.code, first.fields, not doubtful)
    if doubtful and (blind or list(decision.reasons) != recorded["reasons"]):
        return Flip(service, caller, was, "allowed", first.fields, False)
    return None


def _withheld_arguments(request: dict[str, Any]) -> set[str]:
    reads = request["resource"].get("properties", {}).get("reads", ())
    given = (argument for read in reads for call in read["calls"] for argument in call["arguments"].items())
    return {name for name, value in given if WITHHELD in str(value)}
