"""From a request of another member state to its answer, and the time limits of a preview."""

import logging
from contextlib import suppress
from dataclasses import dataclass, replace

from bronpoort.catalog.model import Service
from bronpoort.errors import Refusal, Unavailable, for_operator
from bronpoort.fsc.tracing import Trace
from bronpoort.oots import bridge_checks as checks
from bronpoort.oots.bridge_answers import Answer
from bronpoort.oots.bridge_checks import Refused
from bronpoort.oots.bridge_parts import Bridge
from bronpoort.oots.domibus import ebms
from bronpoort.oots.domibus.plugin import for_log
from bronpoort.oots.edm.model import Fault, Profile, Request
from bronpoort.oots.edm.reading import InvalidRequest, read_request
from bronpoort.oots.exchanges import Exchange, Overtaken, Row, WayBack
from bronpoort.oots.mail.mailbox import Received
from bronpoort.pages.secrets import new_secret
from bronpoort.pep import evidence

UNREADABLE_SECONDS = 600
"""How long an overdue exchange that we cannot open is left to a replica that can."""

_TOO_LATE = Fault.TIMEOUT, "The time for an answer to this request has passed"

_operator = logging.getLogger("bronpoort")


@dataclass(frozen=True, slots=True)
class _Step:
    answer: Answer | None
    change: tuple[Row, Exchange] | None = None


async def handle(bridge: Bridge, received: Received) -> None:
    """Raises to get the message again, until the time for an answer has passed."""
    header = received.message.header
    if header.action != ebms.REQUEST:
        named = for_log(header.message_id), for_log(header.action)
        _operator.warning("OOTS message %s is put aside: its action %s is no request", *named)
        return
    handling = _Handling(bridge, received)
    while True:
        step = await handling.step()
        with suppress(Overtaken):
            await bridge.exchanges.commit(step.change, step.answer.message if step.answer else None, received)
            break
    if step.answer:
        await bridge.note(step.answer, handling.trace, handling.service)


async def keep_time(bridge: Bridge) -> None:
    now = bridge.now()
    for row in await bridge.exchanges.due(now):
        try:
            exchange = bridge.exchanges.opened(row)
        except Unavailable as error:
            if now - row.expires_at > UNREADABLE_SECONDS:
                _operator.error("an overdue OOTS exchange is erased unanswered: %s", error)
                await bridge.exchanges.erase(row)
            continue
        if exchange.outcome:
            await bridge.exchanges.erase(row)
        else:
            with suppress(Overtaken):
                await bridge.end(row, exchange, "late")


class _Handling:
    def __init__(self, bridge: Bridge, received: Received) -> None:
        self._bridge, self._answers = bridge, bridge.answers
        self._received, self._header = received, received.message.header
        self.trace = Trace.continuing(None)
        self.service: str | None = None

    async def step(self) -> _Step:
        header, content = self._header, self._received.message.document
        try:
            if content is None:
                raise InvalidRequest(f"the message has no part of type {ebms.EDM_TYPE}")
            request = read_request(content)
        except InvalidRequest as invalid:
            is_1_0 = header.specification in (None, Profile.V1.value)
            invalid.profile = invalid.profile or (Profile.V1 if is_1_0 else Profile.V2)
            return _Step(await self._answers.refusal(header, invalid, Refused(invalid.fault, str(invalid))))
        try:
            return await self._serve(request, content)
        except Refusal as refusal:
            if refusal.code == "UNAVAILABLE":
                why = self._once_late(Unavailable("the gate", f"see trace {self.trace.trace_id}"))
            else:
                why = Refused.by_gate(refusal)
        except Refused as refused:
            why = refused
        except Exception as error:
            why = self._once_late(error)
        return _Step(await self._answers.refusal(header, request, why))

    def _once_late(self, error: Exception) -> Refused:
        """While there is time it raises, and the message is tried again."""
        if not self._is_late():
            raise error from None
        named = for_log(self._header.message_id)
        _operator.error("OOTS message %s is not handled in time: %s", named, for_operator(error))
        return Refused(*_TOO_LATE)

    def _is_late(self) -> bool:
        """It may have waited at the access point while we were away."""
        stored, stamp = self._received.stored_at, self._header.timestamp
        sent = min(stored, stamp.timestamp()) if stamp else stored
        return self._bridge.now() - sent > self._bridge.limits.answer

    async def _serve(self, request: Request, content: bytes) -> _Step:
        bridge, header = self._bridge, self._header
        if failures := await self._answers.failures(request.profile, content):
            raise Refused(Fault.INVALID_REQUEST, str(failures[0]))
        checks.require_agreement(header, request, self._answers.own)
        if not await bridge.exchanges.is_first_use(request, header.message_id):
            raise Refused(Fault.INVALID_REQUEST, "A request with this id was received before")
        service = checks.service_for(request, bridge.gate.policy.catalog)
        self.service = service.service
        binding = bridge.mailbox.digest("binding", checks.repeated_part(header, request))
        if request.preview_location:
            return await self._second(request, request.preview_location, binding)
        return await self._first(request, service, binding)

    async def _first(self, request: Request, service: Service, binding: str) -> _Step:
        bridge, header, gate = self._bridge, self._header, self._bridge.gate
        if self._is_late():
            raise Refused(*_TOO_LATE)
        asked = checks.asked_in(request, service.service, self.trace)
        if await evidence.may_ask(gate, asked):
            secret = new_secret()
            exchange = Exchange(
                binding=binding,
                service=service.service,
                requester_name=request.requester.name,
                traceparent=self.trace.traceparent,
                deadline=bridge.now() + bridge.limits.link,
                request=request,
            )
            answer = await self._answers.preview_first(header, request, bridge.host.address(secret))
            return _Step(answer, (bridge.exchanges.new(secret), exchange))
        bsn = await evidence.identify(gate, self._again(asked), bridge.persons, checks.stated_in(request))
        document = await evidence.fetch(gate, self._again(asked), bsn)
        if self._is_late():  # A slow source: nobody waits for this person's data any more.
            raise Refused(*_TOO_LATE)
        if not document.values:
            raise Refused(Fault.NOT_FOUND, checks.NOTHING_FOUND)
        return _Step(await self._answers.evidence(header, request, service, document))

    def _again(self, asked: evidence.Asked) -> evidence.Asked:
        """Each record has a span of its own."""
        return replace(asked, trace=Trace.continuing(self.trace.traceparent))

    async def _second(self, request: Request, location: str, binding: str) -> _Step:
        """A refusal leaves the exchange as it was, so that a stranger cannot spoil it."""
        bridge, address = self._bridge, location.partition("?")[0]
        secret = address.rpartition("/")[2]
        row = await bridge.exchanges.find(secret) if address == bridge.host.address(secret) else None
        if row is None:
            raise Refused(Fault.UNRESOLVED, "The PreviewLocation is not one of ours, or has ended long ago")
        exchange = bridge.exchanges.opened(row)
        if exchange.binding != binding:
            raise Refused(
                Fault.INVALID_REQUEST,
                "A second request repeats the conversation, exchange, requester, procedure, person "
                "and evidence type of the first",
            )
        if exchange.had_second:
            raise Refused(Fault.INVALID_REQUEST, "This preview has had its second request")
        self.trace = Trace.continuing(exchange.traceparent)
        back = WayBack(request.return_location, vouched=True) if request.return_location else None
        exchange = replace(exchange, had_second=True, way_back=back or exchange.way_back)
        if exchange.outcome:
            answer = await self._answers.without_evidence(self._header, request, exchange.outcome)
            return _Step(answer, (row, exchange))
        return _Step(None, (row, replace(exchange, request=request, to_answer=self._header)))
