"""What goes on record about one request. It holds no attribute value and no BSN."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from bronpoort.errors import Refusal
from bronpoort.identifiers import redact
from bronpoort.logbook.records import Record, Subject
from bronpoort.logbook.writer import Logbook
from bronpoort.pdp.engine import Decision
from bronpoort.pep.parties import Call
from bronpoort.pep.policy import Offer
from bronpoort.schema.selection import Selection

WITHHELD = "(withheld)"
_MAX_VALUE = 200


@dataclass(slots=True)
class Entry:
    """Filled in as the request goes through its steps, so a refusal records how far it came."""

    kind: str
    call: Call
    offer: Offer | None
    selection: Selection | None = None
    question: dict[str, Any] | None = None
    decision: Decision | None = None
    bsn_of: Mapping[str, str] = field(default_factory=dict, repr=False)
    refusal: Refusal | None = None

    def record(self, logbook: Logbook) -> Record:
        call, selection = self.call, self.selection
        details: dict[str, Any] = {
            "caller": call.peer.oin,
            "grant": call.grant_hash,
            "source": call.source,
            "transaction_id": call.transaction_id,
            **(self.offer.recorded if self.offer else {}),
            "verdict": "refused" if self.refusal else "allowed",
        }
        if self.refusal:
            details["code"] = self.refusal.code
        if selection:
            details["fields"] = list(
                dict.fromkeys(path for read in selection.reads for path in read["fields"])
            )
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
            subjects=self._subjects(logbook),
            details=details,
        )

    def _subjects(self, logbook: Logbook) -> tuple[Subject, ...]:
        if self.selection is None:
            return ()
        # A refused consent is never turned into a person, so the record refers to the consent itself.
        unresolved = [consent for consent in self.selection.consent_ids if consent not in self.bsn_of]
        return (
            *(
                logbook.subject("bsn", bsn)
                for bsn in dict.fromkeys([*self.selection.bsns, *self.bsn_of.values()])
            ),
            *(logbook.subject("consent", consent) for consent in unresolved),
        )

    def _question_without_values(self, question: dict[str, Any]) -> dict[str, Any]:
        """A free argument can be a name or a birth date. A bound one is a year, an OIN or a law."""
        if self.selection is None or self.offer is None:
            return question
        bound = self.offer.bound_arguments
        reads = [
            read
            | {
                "calls": [
                    {
                        "field": call["field"],
                        "arguments": {
                            name: _kept(value, (read["query"], name) in bound)
                            for name, value in call["arguments"].items()
                        },
                    }
                    for call in read["calls"]
                ]
            }
            for read in self.selection.reads
        ]
        return question | {"resource": question["resource"] | {"properties": {"reads": reads}}}


def _kept(value: Any, is_bound: bool) -> Any:
    if isinstance(value, list):
        return [_kept(item, is_bound) for item in value]
    if value is None or value == "":
        return value
    text = str(value)
    return value if is_bound and len(text) <= _MAX_VALUE and redact(text) == text else WITHHELD
