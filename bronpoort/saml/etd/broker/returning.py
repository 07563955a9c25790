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
from bronpoort.saml.document import decode
from bronpoort.saml.etd.broker.answering import deliver
from bronpoort.saml.etd.broker.parts import CHOICE
from bronpoort.saml.etd.broker.representing import after_authentication
from bronpoort.saml.etd.broker.state import Pending
from bronpoort.saml.etd.broker.visit import Visit, operator
from bronpoort.saml.etd.browser import arrival
from bronpoort.saml.etd.desk import LOGIN_ID
from bronpoort.saml.etd.model import Failure, Statement
from bronpoort.saml.etd.requester import relay_state_in


async def come_back(visit: Visit) -> Response:
    broker, message = visit.broker, await arrival(visit)
    visit.secret = relay_state_in(*message) or ""
    pending = await visit.find("away")
    service, order = broker.services[pending.authority], pending.order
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
    graphql_only = visit.broker.provider(pending.request.issuer).graphql_only
    login_id = statement.plain.get(LOGIN_ID)
    passed_on = replace(
        statement,
        name_id=new_secret(),
        service_id=order.asked_as.id,
        service_uuid=str(order.asked_as.uuid),
        attributes={},
        plain={LOGIN_ID: login_id} if login_id else {},
        sealed=tuple(one for one in statement.sealed if one[0] or not graphql_only),
    )
    return await deliver(visit, pending, passed_on)
