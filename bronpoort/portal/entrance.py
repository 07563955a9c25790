"""Logging in and out."""

import asyncio
import re
from collections.abc import Mapping

from starlette.responses import Response

from bronpoort.catalog.assurance import Level
from bronpoort.pages.hosted import Session
from bronpoort.pages.secrets import new_secret
from bronpoort.pages.visit import Stop
from bronpoort.portal import paths
from bronpoort.portal.login import Attempt, Failed
from bronpoort.portal.parts import Portal
from bronpoort.portal.screen import Screen
from bronpoort.portal.visit import Visit

_RELAY = re.compile(rf"(?P<browser>[0-9a-f]{{32}})(?P<language>nl|en)(?P<place>{paths.PLACE})")
_NOTICES = ("timed_out", "logged_out", "not_finished", "wallet_declined", "wallet_failed", "wallet_late")


async def login_page(
    visit: Visit,
    needed: Level,
    screen: Screen | None = None,
    *,
    for_mandates: bool = False,
    template: str = "login",
    values: Mapping[str, object] | None = None,
) -> Response:
    place = paths.TO_MANDATES if for_mandates else visit.place
    portal, relay = visit.portal, visit.browser + visit.language + place
    attempt = Attempt(needed, visit.language, portal.url + paths.LOGIN, relay, visit.query.get("fout"))
    if portal.login.returns_from_elsewhere:
        visit.leaves_to.append(portal.url)
    notice = visit.query.get("melding", attempt.problem)
    return visit.page(
        template,
        paths.destination(place),
        200,
        needed=needed,
        screen=screen,
        means=await portal.login.start(attempt),
        notice="too_low" if visit.session else notice if notice in _NOTICES else None,
        **(values or {}),
    )


async def finish_login(visit: Visit) -> Response:
    portal, posted = visit.portal, visit.request.method == "POST"
    if not portal.login.returns_from_elsewhere:
        if not posted:
            return visit.redirect(visit.link(paths.OVERVIEW))
        visit.require_own_page()
    outcome = await portal.login.finish(await visit.body() if posted else visit.query)
    visit.language = _parts(outcome.relay)["language"]
    if isinstance(outcome, Failed):
        return await conclude(visit, outcome.relay, outcome.problem)
    session = await asyncio.to_thread(session_of, portal, outcome.bsn, outcome.level, outcome.by_test_login)
    return await conclude(visit, outcome.relay, session)


def session_of(portal: Portal, bsn: str, level: Level, by_test_login: bool) -> Session:
    """Blocks."""
    return Session(
        portal.persons.with_bsn(bsn), portal.gate.logbook.subject("bsn", bsn), level, by_test_login
    )


def is_from_here(visit: Visit, relay: str) -> bool:
    return _parts(relay)["browser"] == visit.browser


def destination_of(relay: str) -> str:
    return paths.destination(_parts(relay)["place"])


def _parts(relay: str) -> re.Match[str]:
    if (parts := _RELAY.fullmatch(relay)) is None:
        raise Stop(400, "malformed")
    return parts


async def conclude(visit: Visit, given_relay: str, session: Session | str) -> Response:
    """The end of any login: with the session that it earned, or else the word for its problem."""
    portal, relay = visit.portal, _parts(given_relay)
    if isinstance(session, str):
        return visit.redirect(visit.link(paths.destination(relay["place"]), fout=session))
    ticket = await asyncio.to_thread(portal.sessions.ticket_for, session, relay["browser"], visit.now)
    return visit.redirect(visit.link(paths.ARRIVAL, bewijs=ticket, verzoek=relay["place"]))


async def arrive(visit: Visit) -> Response:
    ticket, destination = visit.query.get("bewijs", ""), paths.destination(visit.query.get("verzoek", ""))
    redeem = visit.portal.sessions.redeem
    if cookie := await asyncio.to_thread(redeem, ticket, visit.browser, visit.cookie, visit.now):
        return visit.redirect(visit.link(destination), cookie=cookie)
    return visit.redirect(visit.link(destination, melding="not_finished"))


async def log_out(visit: Visit) -> Response:
    destination = paths.destination((await visit.form()).get("verzoek", ""))
    await asyncio.to_thread(visit.portal.sessions.end, visit.cookie)
    return visit.redirect(visit.link(destination, melding="logged_out"), cookie=new_secret())
