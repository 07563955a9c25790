"""From a dienstverlener's request to the authentication service of the person's choice."""

import re

from starlette.responses import Response

from bronpoort.catalog.attributes import ATTRIBUTES_BY_FIELD, is_yes_or_no
from bronpoort.catalog.etd import OUTBOUND
from bronpoort.logins.ages import BIRTH_DATE
from bronpoort.pages.secrets import digest
from bronpoort.pages.visit import Stop
from bronpoort.saml.etd.broker.parts import CHOICE, AuthenticationService
from bronpoort.saml.etd.broker.state import Pending
from bronpoort.saml.etd.broker.visit import Visit
from bronpoort.saml.etd.browser import arrival
from bronpoort.saml.etd.flow import LOGIN_SECONDS
from bronpoort.saml.etd.model import Question
from bronpoort.saml.etd.statuses import CANCELLED, Halt

_CHOICE_SECONDS = 365 * 86_400
_ABROAD = re.compile(r"([A-Z]{2}):(.*)")
_NOTICES = ("cancelled_there", "failed_there")


async def sign_on(visit: Visit) -> Response:
    broker = visit.broker
    visit.asked, failure = await broker.responder.read_request(*await arrival(visit))
    if failure:
        return await visit.fail(failure)
    if (oin := broker.oin_of(visit.asked.issuer)) is None:
        raise Halt("unknown_service", "The broker knows no OIN for this EntityID.")
    order = await broker.desk.admit(visit.asked.question, oin)
    if not broker.services_for(order):
        await broker.desk.refuse(
            order, "level", "LEVEL_TOO_LOW", "No authentication service offers this service's level."
        )
    pending = Pending(until=visit.now + LOGIN_SECONDS, request=visit.asked, order=order)
    if order.instance.is_classified(OUTBOUND) and broker.provider(visit.asked.issuer).asks_for_abroad:
        named = _ABROAD.fullmatch(visit.asked.question.provider_name or "")
        pending.abroad = f"{named[1]}:{named[2].strip()}" if named else ""
    # A POST from another site came without cookies. After this redirect they are there.
    return await visit.go_to(CHOICE, pending)


async def show_choice(visit: Visit) -> Response:
    pending = await visit.find("choosing", "away", "representing")
    visit.asked = pending.request
    offered = visit.broker.services_for(pending.order)
    # Someone who comes back with the browser's button must not be sent away again.
    if pending.step == "choosing" and not pending.ask_again and (chosen := _chosen(visit, pending, offered)):
        return await _send_to(visit, pending, chosen)
    for one in offered:
        listing = visit.broker.entity.directory.listing(one.entity_id, "idpsso")
        visit.leaves_to += [way.location for way in listing.sign_on]
    notice = visit.query.get("melding")
    return visit.page(
        "choice",
        f"{CHOICE}/{visit.secret}",
        party=visit.party_name(pending),
        service=visit.broker.desk.service(pending.order),
        level=pending.order.level,
        offered={one.entity_id: visit.service_name(one.entity_id) for one in offered},
        notice=notice if notice in _NOTICES else None,
    )


async def choose(visit: Visit) -> Response:
    answers = await visit.answers()
    pending = await visit.find("choosing", "away", "representing")
    if answers.get("answer") == "cancel":
        await visit.claim(pending)
        raise Halt("cancelled", CANCELLED)
    for one in visit.broker.services_for(pending.order):
        if one.entity_id == answers.get("service"):
            response = await _send_to(visit, pending, one)
            kept = _mark(one) if "remember" in answers else ""
            response.set_cookie(
                _cookie(visit),
                kept,
                max_age=_CHOICE_SECONDS if kept else 0,
                secure=visit.site.secure,
                httponly=True,
                samesite="lax",
            )
            return response
    raise Stop(400, "malformed")


def _cookie(visit: Visit) -> str:
    return f"{'__Host-' if visit.site.secure else ''}{visit.site.cookie}-choice"


def _mark(service: AuthenticationService) -> str:
    return digest("choice", service.entity_id)[:16]


def _chosen(
    visit: Visit, pending: Pending, offered: list[AuthenticationService]
) -> AuthenticationService | None:
    """The dienstverlener's choice, then the person's earlier one, then the only one."""
    question = pending.request.question
    named = [one for one in offered if one.entity_id in question.preselected]
    foreign = [one for one in offered if one.is_abroad and question.country]
    remembered = [one for one in offered if _mark(one) == visit.request.cookies.get(_cookie(visit))]
    return next((some[0] for some in (named, foreign, remembered, offered) if len(some) == 1), None)


async def _send_to(visit: Visit, pending: Pending, service: AuthenticationService) -> Response:
    broker, order, asked = visit.broker, pending.order, pending.request.question
    # The time of an earlier login would tie a nameless one to it.
    is_nameless = not (order.identifiers or order.user_identifiers)
    may_reuse = order.asked_as.single_sign_on and order.level != "loa4" and not is_nameless
    question = Question(
        service_id=order.instance.id,
        service_uuid=str(order.instance.uuid),
        attributes=_wanted(pending, service),
        level=order.level,
        force_authn=asked.force_authn or not may_reuse,
        provider_name=pending.abroad or visit.party_name(pending),
        audience=broker.reader_of(pending.request, order) if service.relayed else broker.entity.entity_id,
        country=asked.country,
    )
    url, sent = await broker.requester.start(service.entity_id, question, visit.secret, as_broker=True)
    changed = {"step": "away", "authority": service.entity_id, "sent": sent, "browser": None, "login": None}
    forced = {"forced_at": visit.now if question.force_authn else None}
    await visit.keep(pending.model_copy(update=changed | forced))
    return visit.redirect(url, cookie=visit.cookie)


def _wanted(pending: Pending, service: AuthenticationService) -> dict[str, bool]:
    wanted = pending.order.attributes
    if service.relayed:
        return {ATTRIBUTES_BY_FIELD[path].name: required for path, required in wanted.items()}
    # None as required: a service that stops over one gives the same status as a person who cancels.
    return {
        ATTRIBUTES_BY_FIELD[
            BIRTH_DATE if is_yes_or_no(path) and not service.answers_ages else path
        ].name: False
        for path in wanted
        if path.startswith("persoon.")
    }
