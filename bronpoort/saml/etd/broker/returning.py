"""The person comes back from the authentication service."""

import asyncio
from collections.abc import Mapping
from dataclasses import replace

from starlette.responses import Response

from bronpoort.catalog.attributes import ATTRIBUTES, BSN, LOAS
from bronpoort.errors import Unavailable
from bronpoort.logins.ages import with_ages
from bronpoort.logins.model import Attribute
from bronpoort.pages.secrets import new_secret
from bronpoort.saml.checks import CLOCK_SKEW
from bronpoort.saml.etd.broker.answering import deliver
from bronpoort.saml.etd.broker.parts import CHOICE
from bronpoort.saml.etd.broker.representing import after_authentication
from bronpoort.saml.etd.broker.state import Pending
from bronpoort.saml.etd.broker.visit import Visit
from bronpoort.saml.etd.browser import arrival
from bronpoort.saml.etd.desk import LOGIN_ID
from bronpoort.saml.etd.flow import operator
from bronpoort.saml.etd.model import Failure, Statement
from bronpoort.saml.etd.requester import relay_state_in
from bronpoort.xmldoc.document import Rejected, decode


async def come_back(visit: Visit) -> Response:
    broker, message = visit.broker, await arrival(visit)
    visit.secret = relay_state_in(*message) or ""
    pending = await visit.find("away")
    if (service := broker.services.get(pending.authority)) is None:
        return await _choose_again(visit, pending, "failed_there")
    order = pending.order
    try:
        outcome = await broker.requester.finish(
            *message, peer_id=service.entity_id, request_id=pending.sent, open_sealed=not service.relayed
        )
    except Unavailable as fault:
        operator.warning("the broker: %s", fault)
        return await _choose_again(visit, pending, "failed_there")
    if isinstance(outcome, Failure) and (outcome.code, outcome.reason) == ("Responder", "AuthnFailed"):
        return await _choose_again(visit, pending, "cancelled_there")
    await visit.claim(pending)
    if isinstance(outcome, Failure):
        return await visit.fail(outcome)
    _require_fitting(visit, pending, outcome)
    changed = {"browser": visit.known_browser, "name_id": outcome.name_id}
    pending = pending.model_copy(update=changed)
    if service.relayed:
        return await _relay(visit, pending, outcome)
    if BSN not in outcome.user:
        await broker.desk.refuse_identifiers(order)
    user = await asyncio.to_thread(broker.identify, decode(outcome.user[BSN], "the encrypted BSN"))
    login = broker.desk.draft(order, user, outcome.level, outcome.authenticated_at)
    offered = {path: one for path, one in _by_field(outcome.attributes).items() if path in order.attributes}
    return await after_authentication(
        visit, pending.model_copy(update={"login": replace(login, attributes=offered)})
    )


def _require_fitting(visit: Visit, pending: Pending, statement: Statement) -> None:
    instance, skew = pending.order.instance, CLOCK_SKEW.total_seconds()
    service_uuid = statement.service_uuid and statement.service_uuid.lower()
    if statement.service_id not in (None, instance.id) or service_uuid not in (None, str(instance.uuid)):
        raise Rejected(f"{pending.authority} answered for another service")
    if not (pending.forced_at or 0) - skew <= statement.authenticated_at <= visit.now + skew:
        raise Rejected(f"{pending.authority} gave a time of authentication that cannot be this login's")


async def _choose_again(visit: Visit, pending: Pending, notice: str) -> Response:
    again = pending.model_copy(update={"step": "choosing", "ask_again": True})
    return await visit.go_to(CHOICE, again, melding=notice)


def _by_field(attributes: Mapping[str, Attribute]) -> dict[str, Attribute]:
    """An authentication service speaks about the person, and not about whom they represent."""
    known = {ATTRIBUTES[name].field: one for name, one in attributes.items() if name in ATTRIBUTES}
    own = {path: one for path, one in known.items() if path.startswith("persoon.") and one.value}
    return with_ages(own)


async def _relay(visit: Visit, pending: Pending, statement: Statement) -> Response:
    """The broker cannot read this, so the service's own PEP has judged what is in it."""
    order = pending.order
    if LOAS.index(statement.level) < LOAS.index(order.level):
        problem = "The person logged in at a lower level than the service needs."
        await visit.broker.desk.refuse(order, "level", "LEVEL_TOO_LOW", problem)
    service = visit.broker.desk.service(order)
    if statement.representation and service.etd and service.etd.mandates == "never":
        problem = "This service is not for someone who acts for another."
        await visit.broker.desk.refuse(order, "undeliverable_identifier", "MANDATE_INVALID", problem)
    graphql_only = visit.broker.provider(pending.request.issuer).graphql_only
    passed_on = replace(
        statement,
        name_id=new_secret(),
        service_id=order.asked_as.id,
        service_uuid=str(order.asked_as.uuid),
        attributes={},
        advice=() if graphql_only else statement.advice,
        plain={name: statement.plain[name] for name in (LOGIN_ID,) if name in statement.plain},
        sealed=tuple(one for one in statement.sealed if one[0] or not graphql_only),
    )
    return await deliver(visit, pending, passed_on)
