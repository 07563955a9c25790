"""A berichtenservice's message, put to the PEP as a query."""

import base64
import logging
import time
from dataclasses import dataclass

from bronpoort.errors import Refusal
from bronpoort.fsc.peers import Peer
from bronpoort.fsc.tracing import Trace
from bronpoort.logbook.records import Record
from bronpoort.pep.gate import Gate
from bronpoort.pep.parties import Call
from bronpoort.resolvers.koppelpunt.source import EDGE, QUERY
from bronpoort.resolvers.matching.stated import ATTRIBUTE_OF
from bronpoort.saml.eidas.linking import Validation, Verdict
from bronpoort.schema.selection import Request

_operator = logging.getLogger("bronpoort")


@dataclass(frozen=True, slots=True)
class Outcome:
    verdict: Verdict
    case: str | None = None
    rejected: bool = False


@dataclass(frozen=True, slots=True)
class Asker:
    gate: Gate
    source: str
    service: str
    caller: str
    """The berichtenservice's OIN."""

    async def ask(self, validation: Validation) -> Outcome:
        """A refusal is the status Error. Attributes that matching does not read go no further."""
        peer = Peer(self.caller, self.caller, "", "", 0)
        call = Call(peer, "", self.source, self.service, Trace.continuing(None), time.time(), edge=EDGE)
        try:
            if any(":attribute-" in name for name in validation.attributes):
                problem = "The koppelpunt takes no attributes of a legal person."
                await self.gate.turn_away("request", call, Refusal.because("BAD_REQUEST", problem))
            found = (await self.gate.answer(call, _request(validation)))[QUERY]
        except Refusal as refusal:
            _operator.warning("the koppelpunt: trace %s: %s", call.trace.trace_id, refusal)
            return Outcome(Verdict("Error"))
        verdict = Verdict(found["status"], base64.b64decode(found["versleuteldBsn"] or ""))
        trace, now = Trace.continuing(call.trace.traceparent), int(time.time() * 1000)
        details = {"caller": self.caller, "status": verdict.status, "case": found["zaak"]}
        await self.gate.logbook.append(Record("koppelpunt", *trace.ids, now, now, self.service, (), details))
        return Outcome(verdict, found["zaak"], found["afgewezen"])


def _request(validation: Validation) -> Request:
    texts = {"uniquenessId": validation.uniqueness_id} | {
        field: value for field, name in ATTRIBUTE_OF.items() if (value := validation.attributes.get(name))
    }
    declared = "".join(f", ${name}: String!" for name in texts)
    arguments = "".join(f", {name}: ${name}" for name in texts)
    query = (
        f"query ($full: Boolean!{declared}) "
        f"{{ {QUERY}(volledigeSetGevraagd: $full{arguments}) {{ status versleuteldBsn zaak afgewezen }} }}"
    )
    return Request(query, {**texts, "full": validation.full_set_requested})
