"""What goes on record about one request. It holds no attribute value and no BSN."""

import math
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from bronpoort.catalog.vocabulary import SchemeLists
from bronpoort.consent.register import Consent
from bronpoort.errors import Refusal
from bronpoort.identifiers import MASK, is_oin
from bronpoort.logbook.records import Record, Subject
from bronpoort.logbook.writer import Logbook
from bronpoort.mandates.model import Citizen
from bronpoort.pdp.engine import Decision
from bronpoort.pep.logins import named_in, without_login_ids
from bronpoort.pep.parties import Call
from bronpoort.pep.policy import Offer
from bronpoort.resolvers.login.source import Established
from bronpoort.resolvers.matching.matcher import Match, Unsure
from bronpoort.schema.operation import SchemeCaller
from bronpoort.schema.selection import Selection

WITHHELD = "(withheld)"


@dataclass(slots=True)
class Entry:
    """Filled in as the request goes through its steps, so a refusal records how far it came."""

    kind: str
    call: Call
    offer: Offer | None
    scheme: SchemeLists | None = None
    selection: Selection | None = None
    question: dict[str, Any] | None = None
    decision: Decision | None = None
    consents: Mapping[str, Consent] = field(default_factory=dict, repr=False)
    fresh_until: float = math.inf
    """On the monotonic clock. After it, the consents and logins must be read again."""
    bsn_of: Mapping[str, str] = field(default_factory=dict, repr=False)
    logins: Mapping[str, Established] = field(default_factory=dict, repr=False)
    caller: SchemeCaller | None = None
    match: Match | Unsure | None = None
    refusal: Refusal | None = None
    recorded: Record | None = field(default=None, repr=False)
    """A second record takes this one back, so it must be found by the same references."""

    def record(self, logbook: Logbook) -> Record:
        call, selection = self.call, self.selection
        details: dict[str, Any] = {
            "caller": call.caller,
            "grant": call.grant_hash,
            "source": call.source,
            "transaction_id": call.transaction_id,
            **(self.offer.recorded if self.offer else {}),
            "verdict": "refused" if self.refusal else "allowed",
        }
        if call.delegator:
            details["integrator"] = call.peer.oin
        if call.edge:
            details["edge"] = call.edge
        if call.evidence:
            details["requester"] = call.evidence.requester
        if self.match:
            details["match"] = "certain" if isinstance(self.match, Match) else self.match.doubt
        if self.refusal:
            details["code"] = self.refusal.code
        if selection:
            details["fields"] = selection.plan.paths
        if self.decision and self.question:
            details["policy_revision"] = self.decision.revision
            details["evaluation"] = {
                "request": self._question_without_values(self.question),
                "decision": self.decision.allowed,
                "reasons": self.decision.reasons,
            }
        return Record(
            kind=self.kind,
            trace_id=call.trace.trace_id,
            span_id=call.trace.span_id,
            parent_span_id=call.trace.parent_span_id,
            started_ms=int(call.started * 1000),
            ended_ms=int(time.time() * 1000),
            service=call.service or None,
            subjects=self.recorded.subjects if self.recorded else self._subjects(logbook),
            details=details,
        )

    def _subjects(self, logbook: Logbook) -> tuple[Subject, ...]:
        if self.selection is None:
            evidence = self.call.evidence
            bsn = self.match.bsn if isinstance(self.match, Match) else evidence and evidence.bsn
            return (logbook.subject("bsn", bsn),) if bsn else ()
        subject, bsn_of = logbook.subject, self.bsn_of
        decrypted = self.caller.identified if self.caller else ()
        found = [
            subject("bsn", bsn) for bsn in dict.fromkeys([*self.selection.bsns, *bsn_of.values(), *decrypted])
        ]
        # A refused consent is never turned into a person, so the record refers to the consent itself.
        for consent in self.selection.consent_ids:
            if consent not in bsn_of:
                found.append(subject("consent", consent))
        for consent in () if self.refusal else bsn_of:
            found.append(subject("release", consent))
        if self.logins:
            found += self._login_subjects(logbook)
        return tuple(found)

    def _login_subjects(self, logbook: Logbook) -> Iterable[Subject]:
        """Another party's login says nothing about whom this caller meant."""
        found: list[Subject] = []
        for login in (one.login for one in self.logins.values() if one.login.party == self.call.caller):
            found += [party.subject for party in (login.user, login.concerned) if isinstance(party, Citizen)]
            if login.standing_consent and not self.refusal:
                found.append(logbook.subject("release", login.standing_consent))
        return dict.fromkeys(found)

    def _question_without_values(self, question: dict[str, Any]) -> dict[str, Any]:
        """An argument can be a name or a birth date, so only values that we knew beforehand are kept."""
        if self.selection is None or self.offer is None:
            return question
        labels: list[str] = []
        if self.offer.serves_logins or self.logins:
            question = without_login_ids(question)
            labels = named_in(question["resource"]["properties"]["reads"])
        caller = question["subject"]
        known = {MASK, caller["id"], *self.selection.consent_ids, *labels}
        for claim in caller["properties"]["claims"].values():
            known.update(map(str, claim if isinstance(claim, list | tuple) else [claim]))
        reads = []
        for read in question["resource"]["properties"]["reads"]:
            calls = []
            for call in read["calls"]:
                kept = {
                    name: self._kept(name, one, known, self.offer) for name, one in call["arguments"].items()
                }
                calls.append(call | {"arguments": kept})
            reads.append(read | {"calls": calls})
        return question | {"resource": question["resource"] | {"properties": {"reads": reads}}}

    def _kept(self, name: str, value: Any, known: set[str], offer: Offer) -> Any:
        if isinstance(value, list):
            return [self._kept(name, item, known, offer) for item in value]
        if value in (None, "", {}) or (text := str(value)) in known or text in offer.catalog_values:
            return value
        # The scheme's rules turn on these two, and neither says anything about a person.
        scheme = self.scheme if self.scheme and self.scheme.source == self.call.source else None
        if scheme and (
            is_oin(text) if name == "ontvanger" else name == "sector" and text in scheme.sector_ids
        ):
            return value
        # A year that the catalog does not list is what an auditor wants to see.
        is_year = type(value) is int and 0 <= value <= 9999
        return value if is_year and name in offer.ranged_arguments else WITHHELD
