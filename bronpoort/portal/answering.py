"""The consent screen, and a person's yes, no or cancel."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Collection
from functools import partial

from starlette.responses import Response

from bronpoort.catalog.assurance import reaches
from bronpoort.consent.register import Consent, draft
from bronpoort.consent.token import sign_token
from bronpoort.fsc.peers import Peer
from bronpoort.fsc.tracing import Trace
from bronpoort.pages.secrets import SECRET
from bronpoort.pages.visit import Stop
from bronpoort.pep.parties import Call
from bronpoort.pep.question import about_consent_request
from bronpoort.portal.entrance import login_page
from bronpoort.portal.journal import record_of, try_to_log
from bronpoort.portal.parts import Portal
from bronpoort.portal.paths import request_path
from bronpoort.portal.requests import CLAIM_SECONDS, NO_PARTY, ConsentRequest
from bronpoort.portal.screen import Screen, approval_screen, screen_for
from bronpoort.portal.visit import Visit

_POLL_SECONDS = 0.1


async def show(visit: Visit) -> Response:
    await visit.recognise()
    request = await _request(visit)
    if request.redirect:
        # A page and not a redirect, which would trap the browser's back button.
        raise Stop(
            200, "answered", request.redirect if _answered_by_visitor(visit, request) else None, final=True
        )
    if request.expires_at <= visit.now:
        return _expired(visit, request)
    if (screen := _screen(visit, request)) is None:
        raise Stop(410, "withdrawn_service", None if visit.question else request.back(error="cancelled"))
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
    if visit.question:
        return await _spend(visit, partial(_approve, visit, screen, ticked))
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
    if request and request.party == NO_PARTY and portal.approvals:
        visit.question = await portal.approvals.questions.get(secret, visit.now)
    if request is None or not (visit.question or portal.returns_to(request.party, request.return_url)):
        raise Stop(404, "unknown_request")
    visit.secret, visit.leaves_to = secret, [request.return_url]
    if visit.question:
        visit.leaves_to = [visit.question.pushed.redirect_uri] if visit.question.pushed else []
    visit.choose_language(request.language)
    return request


def _screen(visit: Visit, request: ConsentRequest) -> Screen | None:
    portal = visit.portal
    if visit.question:
        return approval_screen(portal.gate.policy.catalog, visit.question)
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
            raise Stop(409, "answered", final=True)
        return visit.redirect(request.redirect)
    return _expired(visit, request) if request.expires_at <= visit.now else None


def _expired(visit: Visit, request: ConsentRequest) -> Response:
    if visit.question:  # A wallet chooses its own address, so nobody is sent there without a click.
        visit.secret = ""
        raise Stop(410, "unknown_request")
    return visit.redirect(request.back(error="expired"))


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
    await _enter(visit, request.traceparent, screen, consent, request.back(consent_token=token), claim)


async def _approve(visit: Visit, screen: Screen, ticked: set[str], claim: str) -> None:
    question, steps, agreed = visit.question, visit.portal.approvals, screen.chosen(ticked)[0]
    assert visit.session and question and steps
    person = visit.session.person
    consent = draft(question.asker.id, screen.service, list(agreed), person, visit.now, agreed, screen.party)
    consent.expires_at = visit.now + question.approval_seconds
    redirect = await steps.conclude(visit, question, consent.id)
    await _enter(visit, question.traceparent, screen, consent, redirect, claim)


async def _enter(
    visit: Visit, traceparent: str, screen: Screen, consent: Consent, redirect: str, claim: str
) -> None:
    portal = visit.portal
    # The record comes first: no consent exists that the logbook does not know.
    record = record_of(
        visit,
        "consent give",
        consent.service,
        traceparent,
        consent=consent.id,
        party=consent.party,
        scopes=consent.scopes,
        agreed=consent.fields,
        expires_at=consent.expires_at,
        purpose=screen.service.purpose.nl,
        language=visit.language,
        screen=screen.fingerprint,
        **({"approval": consent.approval} if consent.approval else {}),
    )
    await portal.gate.logbook.append(record)
    if await asyncio.to_thread(
        portal.requests.settle, visit.secret, claim, redirect, consent.person, consent
    ):
        await asyncio.to_thread(portal.consents.prepare, consent)


async def _refuse(visit: Visit, request: ConsentRequest, error: str, claim: str) -> None:
    portal, person = visit.portal, visit.session.person.reference if visit.session else None
    party, redirect = request.party, request.back(error=error)
    if visit.question and portal.approvals:
        party, redirect = (
            visit.question.asker.id,
            await portal.approvals.conclude(visit, visit.question, None),
        )
    if await asyncio.to_thread(portal.requests.settle, visit.secret, claim, redirect, person):
        action = "consent cancel" if error == "cancelled" else "consent decline"
        await try_to_log(visit, record_of(visit, action, request.service, request.traceparent, party=party))
