"""Counts from the logbook. Nothing about a person or a single request is kept."""

import heapq
import re
from collections import Counter, OrderedDict
from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any, Literal

from bronpoort.identifiers import redact
from bronpoort.keys.secret import SecretKey
from bronpoort.logbook.chains import Damaged
from bronpoort.logbook.reader import read_records
from bronpoort.logbook.records import Record
from bronpoort.logbook.verify import verify
from bronpoort.review.matrix import Progress
from bronpoort.store.database import Database

MAX_ACTIVATIONS = 100
MAX_FORMER_SERVICES = 1000
DAY_MS = 86_400_000
RELEASED = "RELEASED"
"""The outcome of a request that was answered. Any other outcome is a refusal's code."""

_CODE = re.compile(r"[A-Z_]{1,64}")
_NAME = re.compile(r"[a-z0-9][a-z0-9_-]{0,48}")
_ACTIVATION_DETAILS = ("revision", "edition", "signer", "origin", "previous", "verdict", "problem")
_PROGRESS_EVERY = 2000
# How far behind its first record the one that takes it back is looked for. It follows within seconds.
_RECENT_MS = 300_000
_RECENT_RECORDS = 50_000

Field = tuple[str, str, str]
"""Service, source and path."""


@dataclass
class Usage:
    state: Literal["intact", "broken", "unreadable"] = "unreadable"
    fault: str | None = None
    records: int = 0
    outcomes: dict[str, Counter[str]] = field(default_factory=dict)
    """By service; "" stands for those that cannot be named."""
    days: dict[int, Counter[str]] = field(default_factory=dict)
    """Outcomes by day since 1970, in UTC."""
    asked: Counter[Field] = field(default_factory=Counter)
    released: Counter[Field] = field(default_factory=Counter)
    refused_tokens: int = 0
    refused_logins: int = 0
    previews: Counter[str] = field(default_factory=Counter)
    """How often a service's evidence was shown to the person. That is no release."""
    unmatched: Counter[str] = field(default_factory=Counter)
    """How often a request for it named nobody for certain."""
    activations: list[tuple[int, int, dict[str, Any]]] = field(default_factory=list)
    """The newest, each with its time and a serial number."""
    activation_count: int = 0

    @property
    def totals(self) -> Counter[str]:
        totals: Counter[str] = Counter()
        for outcomes in self.outcomes.values():
            totals.update(outcomes)
        return totals

    def busiest(self, count: int) -> list[tuple[str, Counter[str]]]:
        return heapq.nlargest(count, sorted(self.outcomes.items()), key=lambda item: item[1].total())


def refusals(outcomes: Counter[str]) -> int:
    return outcomes.total() - outcomes[RELEASED]


def read_usage(
    database: Database, key: SecretKey, services: Container[str], fields: Iterable[Field], progress: Progress
) -> Usage:
    """Only the given `fields` are counted, so that no caller can make the counts grow in number."""
    checked = verify(database, key, lambda done, total: progress("Checking the logbook", done, total))
    usage = Usage("intact", records=checked.records)
    if checked.fault:
        usage.state, usage.fault = "broken", checked.fault.message
    counter = _Counter(usage, services, {one: one for one in fields})
    try:
        for done, stored in enumerate(read_records(database, key) if checked.records else ()):
            counter.add(stored.record)
            if done % _PROGRESS_EVERY == 0:
                progress("Counting requests", done, max(done, checked.records))
    except Damaged as damage:
        usage.state, usage.fault = "broken", usage.fault or damage.problem
    return usage


@dataclass
class _Counter:
    usage: Usage
    services: Container[str]
    fields: dict[Field, Field]
    """Each to itself, so that `recent` holds no copies."""
    recent: OrderedDict[tuple[str, str, int], tuple[int, tuple[Field, ...]]] = field(
        default_factory=OrderedDict
    )
    """Allowed requests and previews, with their end and their fields."""
    former: set[str] = field(default_factory=set)
    in_force: tuple[Any, ...] = ()

    def add(self, record: Record) -> None:
        usage, details = self.usage, record.details
        if record.kind == "request":
            self._request(record)
        elif record.kind == "token":
            usage.refused_tokens += details.get("verdict") != "allowed"
        elif record.kind == "login_request":
            usage.refused_logins += details.get("verdict") != "allowed"
        elif record.kind in ("evidence_request", "identification", "preview"):
            self._before_evidence(record)
        elif record.kind == "activation":
            self._activation(record)

    def _before_evidence(self, record: Record) -> None:
        if record.details.get("verdict") != "allowed":
            self._request(record)
        elif record.kind == "preview":
            self.usage.previews[self._service(record)] += 1
            self._remember(record, ())
        elif record.kind == "identification":
            self.usage.unmatched[self._service(record)] += record.details.get("match") != "certain"

    def _activation(self, record: Record) -> None:
        usage, kept = self.usage, {name: record.details.get(name) for name in _ACTIVATION_DETAILS}
        if kept["verdict"] != "refused":
            policy = (kept["revision"], kept["edition"], kept["signer"])
            # Restarts with the same policy must not push the real changes out.
            if policy == self.in_force and kept["previous"] == kept["revision"]:
                return
            self.in_force = policy
        # A local path can name a user of the machine.
        if kept["origin"] and PurePath(kept["origin"]).is_absolute():
            kept["origin"] = PurePath(kept["origin"]).name
        kept["problem"] = kept["problem"] and redact(kept["problem"])
        usage.activation_count += 1
        heapq.heappush(usage.activations, (record.started_ms, usage.activation_count, kept))
        if len(usage.activations) > MAX_ACTIVATIONS:
            heapq.heappop(usage.activations)

    def _request(self, record: Record) -> None:
        usage, details = self.usage, record.details
        released, code = details.get("verdict") == "allowed", str(details.get("code"))
        outcome = RELEASED if released else code if _CODE.fullmatch(code) else "UNKNOWN"
        service, day = self._service(record), record.started_ms // DAY_MS
        if service not in usage.outcomes:
            usage.outcomes[service] = Counter()
        if day not in usage.days:
            usage.days[day] = Counter()
        usage.outcomes[service][outcome] += 1
        usage.days[day][outcome] += 1
        if not released and self._took_back(record, service, day):
            return
        named = ((service, details.get("source", ""), path) for path in details.get("fields") or ())
        asked = tuple(self.fields[one] for one in named if one in self.fields)
        usage.asked.update(asked)
        if released:
            usage.released.update(asked)
            self._remember(record, asked)

    def _remember(self, record: Record, fields: tuple[Field, ...]) -> None:
        recent = self.recent
        recent[record.kind, record.span_id, record.started_ms] = record.ended_ms, fields
        # The next chain may begin earlier than this one ended.
        while (
            len(recent) > _RECENT_RECORDS
            or abs(record.ended_ms - next(iter(recent.values()))[0]) > _RECENT_MS
        ):
            recent.popitem(last=False)

    def _took_back(self, refusal: Record, service: str, day: int) -> bool:
        """An answer that did not leave after all has two records, and counts as one refused request."""
        usage, first = self.usage, self.recent.pop((refusal.kind, refusal.span_id, refusal.started_ms), None)
        if first is None:
            return False
        if refusal.kind == "preview":
            usage.previews[service] -= 1
        else:
            usage.outcomes[service] -= Counter([RELEASED])
            usage.days[day] -= Counter([RELEASED])
            usage.released.subtract(first[1])
        return True

    def _service(self, record: Record) -> str:
        """A name outside the catalog is shown only if the record proves that a catalog once had it."""
        name = record.service or ""
        if name in self.services or name in self.former:
            return name
        if "purpose" in record.details and _NAME.fullmatch(name) and len(self.former) < MAX_FORMER_SERVICES:
            self.former.add(name)
            return name
        return ""
