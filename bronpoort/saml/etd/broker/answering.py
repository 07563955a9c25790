"""The end of a login: the answer to the dienstverlener, and the logout that may follow."""

from starlette.responses import Response

from bronpoort.pages.visit import Stop
from bronpoort.saml.etd.broker.state import SESSION, Pending, Session
from bronpoort.saml.etd.broker.visit import Visit
from bronpoort.saml.etd.browser import arrival
from bronpoort.saml.etd.model import Statement
from bronpoort.saml.etd.recipients import recipient

_SESSION_SECONDS = 12 * 3600
"""So long after a login, its logout still reaches the authentication service."""


async def deliver(visit: Visit, pending: Pending, statement: Statement) -> Response:
    broker, request, order = visit.broker, pending.request, pending.order
    readers, mandate = [], statement.representation
    if statement.user or statement.attributes or (mandate and (mandate.concerned or mandate.intermediary)):
        readers = [recipient(order.instance, broker.reader_of(request, order), broker.entity.directory)]
    session = Session(
        provider=request.issuer,
        provider_name=visit.party_name(pending),
        authority=pending.authority,
        name_id=pending.name_id,
    )
    until = visit.now + _SESSION_SECONDS
    await broker.kept.put(
        SESSION, _named(request.issuer, statement.name_id), session.model_dump_json().encode(), until
    )
    return visit.redirect(
        await broker.responder.answer(request, statement, recipients=readers, role="broker")
    )


async def log_out(visit: Visit) -> Response:
    broker = visit.broker
    asked = await broker.responder.read_logout(*await arrival(visit))
    named = _named(asked.issuer, asked.name_id)
    # The session stays until it expires, so that a logout that met a fault can be repeated.
    if stored := await broker.kept.get(SESSION, named, visit.now):
        session = Session.model_validate_json(stored)
        await broker.desk.end(asked.name_id)
        if url := await broker.requester.logout_url(
            session.authority, session.name_id, session.provider_name
        ):
            return visit.redirect(url)
    raise Stop(200, "no_logout")


def _named(provider: str, name_id: str) -> str:
    """So that one dienstverlener cannot end another's login."""
    return f"{name_id} {provider}"
