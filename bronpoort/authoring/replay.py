"""Recorded decisions, put to a candidate policy with the facts and the time that they had."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bronpoort.logbook.records import Record
from bronpoort.pdp.engine import Decision, Engine
from bronpoort.pep.entry import WITHHELD
from bronpoort.pep.refusals import refusal_for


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


async def replay(records: Iterable[Record], engine: Engine, most_examples: int) -> Replay:
    result = Replay()
    for record in records:
        recorded = record.details.get("evaluation")
        if record.kind not in ("request", "token") or recorded is None:
            continue
        result.replayed += 1
        decision = await engine.decide(recorded["request"])
        if flip := _flip(record, recorded, decision):
            result.counts[flip] += 1
            if len(result.examples) < most_examples:
                result.examples.append((flip, record.started_ms, record.trace_id))
    return result


def _flip(record: Record, recorded: dict[str, Any], decision: Decision) -> Flip | None:
    details, service = record.details, record.service or ""
    was = "allowed" if recorded["decision"] else details.get("code", "refused")
    if decision.allowed:
        # A request that was past its rate limit was refused unread.
        was_read = record.kind == "token" or "fields" in details
        flip = Flip(service, details["caller"], was, "allowed", tuple(details.get("fields", ())), was_read)
        return None if recorded["decision"] else flip
    first = refusal_for(decision, service, None, 0).reasons[0]
    withheld = _withheld_arguments(recorded["request"])
    unknowable = all(r.get("argument") in withheld and r.get("cause") != "unnamed" for r in decision.reasons)
    if recorded["decision"]:
        certain = not unknowable and not (withheld and first.code == "POLICY_DENIED")
        return Flip(service, details["caller"], was, first.code, first.fields, certain)
    if unknowable and list(decision.reasons) != recorded["reasons"]:
        return Flip(service, details["caller"], was, "allowed", first.fields, False)
    return None


def _withheld_arguments(request: dict[str, Any]) -> set[str]:
    reads = request["resource"].get("properties", {}).get("reads", ())
    given = (argument for read in reads for call in read["calls"] for argument in call["arguments"].items())
    return {name for name, value in given if WITHHELD in str(value)}
