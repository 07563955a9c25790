"""The consent screen, and a person's yes, no or cancel."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Collection
from functools import partial

from starlette.responses import Response

from bronpoort.consent.register import draft
from bronpoort.consent.token import sign_token
from bronpoort.fsc.peers import Peer
from bronpoort.fsc.tracing import Trace
from bronpoort.pages.secrets import SECRET
from bronpoort.pages.visit import Stop
from bronpoort.pep.parties import Call
from bronpoort.pep.question import about_consent_request
from bronpoort.portal.entrance import login_page
from bronpoort.portal.journal import record_of, try_to_log
from bronpoort.portal.login import reaches
from bronpoort.portal.parts import Portal
from bronpoort.portal.paths import request_path
from bronpoort.portal.requests import CLAIM_SECONDS, ConsentRequest
from bronpoort.portal.screen import Screen, screen_for
from bronpoort.portal.visit import Visit

_POLL_SECONDS = 0.1


async def show(visit: Visit) -> Response:
    await visit.recognise()
    request = await _request(visit)
    if request.redirect:
        # A page and not a redirect, which would trap the browser's back button.
        raise Stop(200, "answered", request.redirect if _answered_by_visitor(visit, request) else None)
    if request.expires_at <= visit.now:
        return visit.redirect(request.back(error="expired"))
    if (screen := _screen(visit, request)) is None:
        raise Stop(410, "withdrawn_service", request.back(error="cancelled"))
    if not (visit.session and reaches(visit.session.level, screen.service.assurance)):
        return await login_page(visit, screen.service.assurance, screen)
    return _ask(visit, screen, screen.optional if visit.portal.start_ticked else ())


async def answer(visit: Visit) -> Response:
    form = await visit.form()
    session, request = await visit.recognise(), await _request(visit)
    if ended := _outcome(visit, request):
        return ended
    choice, here = form.get("answer"), request_path(visit.secret)
    if choice == "cancel":
        return await _spend(visit, partial(_refuse, visit, request, "cancelled"))
    if choice == "no":
        return await _spend(visit, partial(_refuse, visit, request, "access_denied"))
    if choice != "yes":
        raise Stop(400, "malformed")
    screen, ticked = _screen(visit, request), set(form.getlist("item"))
    if not (session and screen and reaches(session.level, screen.service.assurance)):
        return visit.redirect(visit.link(here, melding="timed_out"))
    if form.get("shown") != screen.fingerprint:
        # What the person unticked stays so, and what is new is not ticked for them.
        return _ask(visit, screen, ticked, "changed", 409)
    if not ticked <= screen.optional:
        raise Stop(400, "malformed")
    if not screen.chosen(ticked)[0]:
        return _ask(visit, screen, ticked, "nothing_ticked", 422)
    if not await _may_still_ask(visit.portal, request, list(screen.chosen(ticked)[0])):
        return await _spend(visit, partial(_refuse, visit, request, "cancelled"))
    return await _spend(visit, partial(_give, visit, request, screen, ticked))


async def _may_still_ask(portal: Portal, request: ConsentRequest, scopes: list[str]) -> bool:
    """The policy may have changed since the request, which has already been counted."""
    peer, policy = Peer(request.party, "", "", "", 0), portal.gate.policy
    call = Call(peer, "", "", request.service, Trace.continuing(request.traceparent), time.time())
    call.sectors = await portal.sectors_of(request.party, policy.catalog.services.get(request.service))
    return (await policy.engine.decide(about_consent_request(call, portal.gate.directory, scopes, 0))).allowed


async def _request(visit: Visit) -> ConsentRequest:
    portal, secret = visit.portal, visit.request.path_params["secret"]
    request = await portal.requests.find(secret, visit.now) if SECRET.fullmatch(secret) else None
    if request is None or not portal.returns_to(request.party, request.return_url):
        raise Stop(404, "unknown_request")
    visit.secret, visit.leaves_to = secret, [request.return_url]
    visit.choose_language(request.language)
    return request


def _screen(visit: Visit, request: ConsentRequest) -> Screen | None:
    portal = visit.portal
    return screen_for(
        portal.gate.policy.catalog, portal.name_of(request.party), request.service, request.scopes
    )


def _ask(
    visit: Visit, screen: Screen, ticked: Collection[str], notice: str | None = None, status: int = 200
) -> Response:
    here = request_path(visit.secret)
    return visit.page("consent", here, status, screen=screen, ticked=ticked, notice=notice)


def _answered_by_visitor(visit: Visit, request: ConsentRequest) -> bool:
    return request.answered_by in (None, visit.session and visit.session.person.reference)


def _outcome(visit: Visit, request: ConsentRequest) -> Response | None:
    if request.redirect:
        if not _answered_by_visitor(visit, request):
            raise Stop(409, "answered")
        return visit.redirect(request.redirect)
    return visit.redirect(request.back(error="expired")) if request.expires_at <= visit.now else None


async def _spend(visit: Visit, settle: Callable[[str], Awaitable[None]]) -> Response:
    """Of answers that arrive together, one settles the request. The others wait for its outcome."""
    requests, deadline = visit.portal.requests, time.monotonic() + CLAIM_SECONDS + 2
    while time.monotonic() < deadline:
        visit.now = int(time.time())
        if claim := await asyncio.to_thread(requests.claim, visit.secret, visit.now):
            try:
                await settle(claim)
            except Exception:
                await asyncio.to_thread(requests.release, visit.secret, claim)
                raise
        else:
            await asyncio.sleep(_POLL_SECONDS)
        if ended := _outcome(visit, await _request(visit)):
            return ended
    raise Stop(503, "unavailable")


async def _give(visit: Visit, request: ConsentRequest, screen: Screen, ticked: set[str], claim: str) -> None:
    assert visit.session is not None
    portal, person, (agreed, withheld) = visit.portal, visit.session.person, screen.chosen(ticked)
    consent = draft(request.party, screen.service, list(agreed), person, visit.now, agreed, screen.party)
    pseudonym = await portal.consents.encrypted_pseudonym(consent)
    token = await portal.signer.key.use(
        sign_token, portal.signer, portal.oin, consent, pseudonym, request.state, withheld
    )
    # The record comes first: no consent exists that the logbook does not know.
    record = record_of(
        visit,
        "consent give",
        request.service,
        request.traceparent,
        consent=consent.id,
        party=consent.party,
        scopes=consent.scopes,
        agreed=agreed,
        expires_at=consent.expires_at,
        purpose=screen.service.purpose.nl,
        language=visit.language,
        screen=screen.fingerprint,
    )
    await portal.gate.logbook.append(record)
    redirect = request.back(consent_token=token)
    if await asyncio.to_thread(
        portal.requests.settle, visit.secret, claim, redirect, person.reference, consent
    ):
        await asyncio.to_thread(portal.consents.prepare, consent)


async def _refuse(visit: Visit, request: ConsentRequest, error: str, claim: str) -> None:
    person = visit.session.person.reference if visit.session else None
    settle = visit.portal.requests.settle
    if await asyncio.to_thread(settle, visit.secret, claim, request.back(error=error), person):
        action = "consent cancel" if error == "cancelled" else "consent decline"
        await try_to_log(
            visit, record_of(visit, action, request.service, request.traceparent, party=request.party)
        )
