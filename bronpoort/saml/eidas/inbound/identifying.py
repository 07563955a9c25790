"""From a member state's answer, by way of the BRP koppelpunt if need be, to the broker."""

import asyncio
from dataclasses import replace

from starlette.responses import Response

from bronpoort.catalog.attributes import ATTRIBUTES_BY_FIELD, BSN, LOWEST_LOA
from bronpoort.clock import utc_text
from bronpoort.errors import InputError
from bronpoort.logins.ages import with_ages
from bronpoort.logins.model import Attribute
from bronpoort.mandates.model import Organisation, Party
from bronpoort.saml.eidas.inbound.parts import AGAIN, Pending, Visit
from bronpoort.saml.eidas.linking import Validation
from bronpoort.saml.eidas.model import Level
from bronpoort.saml.eidas.reach import takes_connections
from bronpoort.saml.eidas.translation import DataSet, read_parties
from bronpoort.saml.etd.browser import arrival
from bronpoort.saml.etd.flow import operator
from bronpoort.saml.etd.model import Failure
from bronpoort.saml.etd.names import oin_of
from bronpoort.saml.etd.recipients import recipient
from bronpoort.saml.etd.requester import relay_state_in
from bronpoort.saml.etd.statuses import CANCELLED, Halt
from bronpoort.saml.koppelpunt.client import KoppelpuntClient
from bronpoort.saml.peers import Peer
from bronpoort.xmldoc.document import Rejected

_MANDATORY = ("voornamen", "voorvoegsel", "achternaam", "geboortedatum")
_FULL = (
    *_MANDATORY,
    *("voornamenOrigineel", "achternaamOrigineel", "geboortenaam", "geboortenaamOrigineel"),
    *("geboorteplaats", "geslacht"),
)
_RANKS: dict[Level, int] = {"low": 0, "substantial": 1, "high": 2}


async def from_abroad(visit: Visit) -> Response:
    inbound, message = visit.inbound, await arrival(visit)
    visit.secret = await inbound.connector.relay_state_in(message) or ""
    pending = await visit.find("abroad")
    answer = await inbound.connector.finish(message, country=pending.country, request_id=pending.sent)
    await visit.claim(pending)
    if isinstance(answer, Failure):
        if answer.reason in ("AuthnFailed", "RequestDenied"):
            raise Halt("cancelled", CANCELLED)
        raise Rejected(f"{pending.country} answered {answer.code}, {answer.reason}")
    if _RANKS[answer.level] < _RANKS[pending.level]:
        problem = "The person logged in at a lower level than was asked."
        await inbound.desk.refuse(pending.order, "level", "LEVEL_TOO_LOW", problem)
    parties = read_parties(answer.attributes, inbound.prefixes)
    pending.parties, pending.level, pending.authenticated_at = parties, answer.level, answer.authenticated_at
    if inbound.koppelpunt and parties.user and _wants_bsn(pending):
        link = await asyncio.to_thread(inbound.foreigners.link_of, parties.user)
        if link.dutch is None and (pending.needs_bsn or await _is_up(inbound.koppelpunt)):
            return await _to_koppelpunt(
                visit, pending.model_copy(update={"removals": link.removals}), parties.user
            )
    return await release(visit, pending)


def _wants_bsn(pending: Pending) -> bool:
    """Never under representation: the koppelpunt is for someone who acts for themselves."""
    sets = (*pending.order.identifiers, *pending.order.user_identifiers)
    return pending.parties is not None and not pending.parties.represented and any(BSN in one for one in sets)


async def _is_up(koppelpunt: KoppelpuntClient) -> bool:
    if (addresses := koppelpunt.addresses()) and await takes_connections(addresses[0]):
        return True
    operator.warning("the koppelpunt cannot be reached, so a login goes on without a BSN")
    return False


async def _to_koppelpunt(visit: Visit, pending: Pending, user: DataSet) -> Response:
    assert visit.inbound.koppelpunt is not None
    paths = (f"persoon.{name}" for name in (_FULL if pending.full_set else _MANDATORY))
    validation = Validation(
        uniqueness_id=user.uniqueness_id,
        attributes={
            ATTRIBUTES_BY_FIELD[path].name: user.fields[path] for path in paths if path in user.fields
        },
        full_set_requested=pending.full_set,
    )
    url, sent = await visit.inbound.koppelpunt.start(validation, visit.named())
    await visit.keep(pending.model_copy(update={"step": "koppelpunt", "sent": sent}))
    return visit.redirect(url)


async def from_koppelpunt(visit: Visit) -> Response:
    inbound, message = visit.inbound, await arrival(visit)
    visit.secret = relay_state_in(*message) or ""
    pending = await visit.find("koppelpunt")
    if not (inbound.koppelpunt and pending.parties and (user := pending.parties.user)):
        raise Rejected("no koppelpunt is set up any more")
    verdict = await inbound.koppelpunt.finish(
        message, request_id=pending.sent, uniqueness_id=user.uniqueness_id
    )
    await visit.claim(pending)
    if verdict.status == "Success":
        await asyncio.to_thread(inbound.foreigners.add_bsn, user, verdict.encrypted_bsn, pending.removals)
    elif verdict.status == "RequiresRe-authentication" and not pending.full_set:
        again = {"step": "again", "full_set": True, "browser": visit.known_browser}
        return await visit.go_to(AGAIN, pending.model_copy(update=again))
    elif verdict.status == "Error":
        operator.warning("%s: the koppelpunt answered Error", visit.site.name)
    return await release(visit, pending)


async def release(visit: Visit, pending: Pending) -> Response:
    inbound, desk, order, parties = visit.inbound, visit.inbound.desk, pending.order, pending.parties
    assert parties is not None
    acting, other = parties.user or parties.represented, parties.represented
    assert acting is not None
    if other and not order.identifiers:  # Such a service could not tell that this is a representative.
        await desk.refuse_identifiers(order)
    user = await asyncio.to_thread(inbound.foreigners.citizen, acting, with_bsn=_wants_bsn(pending))
    represented: Party | None = None
    stated = dict(parties.user.fields) if parties.user else {}
    if other and other.is_legal:
        represented = Organisation(other.fields["organisatie.naam"], eidas_identifier=other.uniqueness_id)
        stated |= other.fields
    elif other:
        represented = await asyncio.to_thread(inbound.foreigners.citizen, other, with_bsn=False)

    origin = (
        f"eIDAS:{pending.country}",
        utc_text(pending.authenticated_at),
    )
    known = with_ages({path: Attribute(value, *origin) for path, value in stated.items()})
    asked = {path: one for path, one in known.items() if path in order.attributes}
    await desk.require(order, asked)
    login = desk.draft(order, user, LOWEST_LOA[pending.level], pending.authenticated_at, represented)
    login = replace(login, attributes=asked, agreed=tuple(asked), country=pending.country)
    reader = _reader(visit, pending)
    statement = await desk.release(order, login, inbound.entity.entity_id)
    return visit.redirect(
        await inbound.responder.answer(pending.request, statement, recipients=[reader], role="service")
    )


def _reader(visit: Visit, pending: Pending) -> Peer:
    """The broker names the audience, but cannot make that a party other than the service's own."""
    instance = pending.order.instance
    audience = pending.request.question.audience or f"urn:etoegang:DV:{instance.provider}:entities:0"
    if not instance.certificates and oin_of(audience) != instance.provider:
        raise InputError(f"{instance.id} needs a certificate in the catalog, since its EntityID holds no OIN")
    return recipient(instance, audience, visit.inbound.entity.directory)


async def log_out(visit: Visit) -> Response:
    """Nothing is kept of a login abroad, so only the login here ends."""
    asked = await visit.inbound.responder.read_logout(*await arrival(visit))
    if asked.issuer not in visit.inbound.brokers:
        raise Rejected(f"{asked.issuer} is not among the 'brokers' of [eidas.inbound]")
    await visit.inbound.desk.end(asked.name_id)
    return visit.page("logged_out", None, party=asked.provider_name)
