"""The page on which a person sees the evidence, and decides whether it is sent."""

import asyncio
import hashlib
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import groupby
from pathlib import Path

from starlette.responses import Response
from starlette.routing import Route

from bronpoort.catalog.assurance import reaches
from bronpoort.catalog.model import Service
from bronpoort.errors import Refusal
from bronpoort.fsc.tracing import Trace
from bronpoort.oauth.redirects import place_of
from bronpoort.oots import bridge_checks as checks
from bronpoort.oots.bridge_parts import Bridge
from bronpoort.oots.edm.model import Fault, Profile, Request
from bronpoort.oots.exchanges import Exchange, Outcome, Overtaken, Row, Shown
from bronpoort.oots.preview_return import way_back_in
from bronpoort.oots.words import WORDS, procedure_name
from bronpoort.pages.countries import country_name
from bronpoort.pages.hosted import HostedVisit, Session
from bronpoort.pages.visit import Stop
from bronpoort.pep import evidence
from bronpoort.pep.evidence import Document

WAIT_SECONDS = 3.0
"""A visitor who is ahead of the second request is held so long, before a page says so."""
CLAIM_SECONDS = 20
"""Longer than the logbook may take. After that, the replica that holds the claim counts as gone."""
MOST_MISMATCHES = 10
"""Each is a look-up in the register and two records, and no hourly limit counts them."""

_POLL_SECONDS = 0.1
_WITHOUT_EVIDENCE: dict[str, Outcome] = {"decline": "declined", "cancel": "cancelled", "leave": "not_found"}


def routes(bridge: Bridge) -> list[Route]:
    handlers = {"GET": partial(_show, bridge), "POST": partial(_answer, bridge)}
    return bridge.host.routes(Path(__file__).parent / "templates", WORDS, handlers)


async def _show(bridge: Bridge, visit: HostedVisit) -> Response:
    patience = time.monotonic() + WAIT_SECONDS
    return await _until_done(bridge, visit, lambda page: page.show(time.monotonic() < patience))


async def _answer(bridge: Bridge, visit: HostedVisit) -> Response:
    form = await visit.form()
    choice = form.get("answer", "")
    if choice != "accept" and choice not in _WITHOUT_EVIDENCE:
        raise Stop(400, "malformed")
    return await _until_done(bridge, visit, lambda page: page.answer(choice, form.get("shown", "")))


async def _until_done(
    bridge: Bridge, visit: HostedVisit, step: "Callable[[_Page], Awaitable[Response | None]]"
) -> Response:
    """Of clicks that arrive together, one ends the exchange. The others wait for its outcome."""
    session, deadline = await visit.recognise(), time.monotonic() + CLAIM_SECONDS + 2
    while time.monotonic() < deadline:
        if (row := await bridge.exchanges.find(visit.secret)) is None:
            raise Stop(404, "unknown_request", final=True)
        page = _Page(bridge, visit, session, row)
        with suppress(Overtaken):
            if page.exchange.deciding_until <= bridge.now() and (response := await step(page)):
                return response
        await asyncio.sleep(_POLL_SECONDS)
    raise Stop(503, "unavailable")


class _Page:
    def __init__(self, bridge: Bridge, visit: HostedVisit, session: Session | None, row: Row) -> None:
        self._bridge, self._visit, self._session, self._row = bridge, visit, session, row
        self.exchange = bridge.exchanges.opened(row)
        self._viewer = session and f"{session.subject.reference} {session.level}"
        # The second request may bring the way back only after this page has been drawn.
        back = self.exchange.way_back
        visit.leaves_to = [visit.site.origin, *([back.url] if back else [])]

    async def show(self, patient: bool) -> Response | None:
        """None to look again in a moment."""
        if (under_way := await self._under_way()) is None:
            return self._ended()
        (request, service), visit, session = under_way, self._visit, self._session
        await self._note_arrival(request)
        about = _about(request, service, visit.language)
        if not (session and reaches(session.level, service.assurance)):
            return await visit.login_page(service.assurance, "preview_login", **about)
        if self.exchange.to_answer is None:
            self._bridge.wake()
            return None if patient else visit.page("preview_waiting", visit.here, 200, **about)
        try:
            document = self._shown() or await self._fetch(request, session)
        except Refusal as refusal:
            if refusal.code != "PERSON_NOT_VERIFIED":
                await self._end(_outcome_of(refusal))
            elif (mismatches := self.exchange.mismatches + 1) < MOST_MISMATCHES:
                await self._store(replace(self.exchange, mismatches=mismatches))
                return visit.page("preview_nothing", visit.here, 403, problem="not_you", **about)
            else:
                await self._end("not_found")
            return self._ended()
        if not document.values:
            return visit.page("preview_nothing", visit.here, 200, problem="no_evidence", **about)
        return visit.page(
            "preview",
            visit.here,
            200,
            groups=[list(group) for _, group in groupby(document.values, lambda one: one.position)],
            document=document,
            person=request.subject,
            fingerprint=_fingerprint(document),
            deadline=self.exchange.deadline,
            changed=visit.query.get("melding") == "changed",
            **about,
        )

    async def answer(self, choice: str, fingerprint: str) -> Response:
        visit = self._visit
        if (under_way := await self._under_way()) is None:
            return self._onward()
        document = self._shown()
        if choice != "accept":
            await self._end(_WITHOUT_EVIDENCE[choice], by=self._session if document else None)
        elif document and document.values and fingerprint == _fingerprint(document):
            await self._accept(*under_way, document)
        else:
            return visit.redirect(visit.link(visit.here, melding="changed" if self._session else "timed_out"))
        return self._onward()

    async def _under_way(self) -> tuple[Request, Service] | None:
        """None if it has ended, or ends now."""
        exchange = self.exchange
        if exchange.request is None:
            return None
        service = self._bridge.gate.policy.catalog.services.get(exchange.service)
        if exchange.deadline <= self._bridge.now():
            await self._end("late")
        elif service is None:
            await self._end("refused")
        else:
            return exchange.request, service
        return None

    async def _note_arrival(self, request: Request) -> None:
        """The first way back stands: whoever gets hold of the link later cannot change it."""
        exchange, visit = self.exchange, self._visit
        if request.profile is Profile.V1 and exchange.way_back is None:
            exchange = replace(exchange, way_back=way_back_in(visit.query, secure=visit.site.secure))
        if not exchange.opened:
            exchange = replace(
                exchange, opened=True, deadline=self._bridge.now() + self._bridge.limits.decision
            )
        if exchange != self.exchange:
            await self._store(exchange)

    def _shown(self) -> Document | None:
        shown = self.exchange.shown
        return Document.from_json(shown.document) if shown and shown.viewer == self._viewer else None

    async def _fetch(self, request: Request, session: Session) -> Document:
        gate, persons = self._bridge.gate, self._bridge.persons
        bsn = await evidence.identify(gate, self._asked(request), persons, checks.stated_in(request))
        document = await evidence.preview(gate, self._asked(request), bsn, session)
        assert self._viewer
        await self._store(replace(self.exchange, shown=Shown(self._viewer, document.as_json())))
        return document

    async def _accept(self, request: Request, service: Service, document: Document) -> None:
        """The record comes first: nothing leaves that the logbook does not know."""
        bridge, header = self._bridge, self.exchange.to_answer
        assert header is not None
        try:
            answer = await bridge.answers.evidence(header, request, service, document)
        except checks.Refused:
            return await self._end("failed")
        await self._store(replace(self.exchange, deciding_until=bridge.now() + CLAIM_SECONDS))
        try:
            await evidence.release(bridge.gate, self._asked(request), document)
        except Refusal as refusal:
            await self._store(replace(self.exchange, deciding_until=0))
            return await self._end(_outcome_of(refusal))
        self.exchange = await bridge.end(self._row, self.exchange, "accepted", answer, self._session)
        return None

    def _asked(self, request: Request) -> evidence.Asked:
        return checks.asked_in(request, self.exchange.service, Trace.continuing(self.exchange.traceparent))

    async def _store(self, exchange: Exchange) -> None:
        row = await self._bridge.exchanges.commit((self._row, exchange))
        assert row is not None
        self._row, self.exchange = row, exchange

    async def _end(self, outcome: Outcome, by: Session | None = None) -> None:
        self.exchange = await self._bridge.end(self._row, self.exchange, outcome, by=by)

    def _onward(self) -> Response:
        """Straight back only after the person's own choice, to an address that the requester sent."""
        visit, back = self._visit, self.exchange.way_back
        if back and back.vouched and self.exchange.outcome in ("accepted", *_WITHOUT_EVIDENCE.values()):
            return visit.redirect(back.url)
        return visit.redirect(visit.link(visit.here))

    def _ended(self) -> Response:
        visit, exchange, back = self._visit, self.exchange, self.exchange.way_back
        visit.leaves_to += [back.url] if back else []
        return visit.page(
            "preview_ended",
            visit.here,
            410 if exchange.outcome == "late" else 200,
            outcome=exchange.outcome,
            party=exchange.requester_name,
            back=back,
            host=back and place_of(back.url),
        )


def _outcome_of(refusal: Refusal) -> Outcome:
    """What may pass ends nothing: the person can try again while there is time."""
    if refusal.code in ("UNAVAILABLE", "SOURCE_FAILED", "INTERNAL_ERROR"):
        raise Stop(503, "unavailable")
    return "failed" if checks.Refused.by_gate(refusal).fault is Fault.QUERY else "refused"


def _about(request: Request, service: Service, language: str) -> dict[str, object]:
    return {
        "party": request.requester.name,
        "country": country_name((request.requester.country or "").upper(), language),
        "procedure": request.procedure and procedure_name(request.procedure, language),
        "service": service,
    }


def _fingerprint(document: Document) -> str:
    return hashlib.sha256(document.content).hexdigest()
