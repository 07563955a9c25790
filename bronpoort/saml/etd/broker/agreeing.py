"""The consent screen: each attribute with its name, its value and its doelbinding."""

import asyncio
from collections.abc import Collection
from dataclasses import dataclass, replace

from starlette.responses import Response

from bronpoort.catalog.attributes import ATTRIBUTES_BY_FIELD, LOGIN_QUERY, is_yes_or_no
from bronpoort.catalog.model import Service, Text
from bronpoort.errors import Unavailable
from bronpoort.fsc.tracing import Trace
from bronpoort.logbook.records import Record
from bronpoort.logins.model import Attribute, Login
from bronpoort.mandates.model import Organisation
from bronpoort.pages.visit import Stop
from bronpoort.saml.etd.broker.answering import deliver
from bronpoort.saml.etd.broker.parts import AGREEING
from bronpoort.saml.etd.broker.state import Pending
from bronpoort.saml.etd.broker.visit import Visit
from bronpoort.saml.etd.statuses import CANCELLED, Halt

_OF_PERSON = {
    "specifiekPseudoniem": "Pseudo",
    "context": "Pseudo",
    "versleuteldPseudoniem": "PseudoID",
    "versleuteldBsn": "BSN",
    "contextMetBsn": "BSN",
}
_OF_ORGANISATION = {"kvkNummer": "KvKnr", "rsin": "RSIN", "eidasIdentificatie": "eIDASLegalIdentifier"}


@dataclass(frozen=True, slots=True)
class _Item:
    path: str
    label: Text
    purpose: Text
    attribute: Attribute
    required: bool

    @property
    def is_yes_or_no(self) -> bool:
        return is_yes_or_no(self.path)


async def ask_agreement(visit: Visit, pending: Pending) -> Response:
    """Unless there is nothing to ask, or a standing consent has the answer."""
    desk, order, login = visit.broker.desk, pending.order, pending.login
    assert login is not None
    await desk.require(order, login.attributes)
    if not login.attributes:
        return await _release(visit, pending, ())
    if desk.logins.consents and _may_stand(visit, pending):
        standing = await desk.logins.consents.standing(
            person=login.user.person,
            party=order.party,
            service=order.service,
            now=visit.now,
            audience=pending.abroad or "",
        )
        agreed = {path.removeprefix(f"{LOGIN_QUERY}.") for path in standing.paths} if standing else set()
        if standing and agreed.issuperset(path for path, needed in order.attributes.items() if needed):
            return await _release(visit, pending, agreed, standing.id)
    return await visit.go_to(AGREEING, pending.model_copy(update={"step": "agreeing"}))


async def show_items(visit: Visit) -> Response:
    pending = await visit.find("agreeing")
    visit.asked, order, login = pending.request, pending.order, pending.login
    assert login is not None
    service = visit.broker.desk.service(order)
    return visit.page(
        "items",
        f"{AGREEING}/{visit.secret}",
        party=visit.party_name(pending),
        via=order.asked_as.organisation or order.asked_as.provider
        if order.asked_as != order.instance
        else None,
        service=service,
        items=_items(service, pending),
        identifiers=_known_by(service, login),
        acting_for=pending.acting_for,
        passed_on_by=visit.recipient_name(pending) if pending.abroad else None,
        ticked=visit.broker.start_ticked,
        may_stand=_may_stand(visit, pending),
    )


async def answer_items(visit: Visit) -> Response:
    answers, pending = await visit.answers(), await visit.find("agreeing")
    if (answer := answers.get("answer")) not in ("yes", "no", "cancel"):
        raise Stop(400, "malformed")
    await visit.claim(pending)
    if answer == "cancel":
        raise Halt("cancelled", CANCELLED)
    service, ticked = visit.broker.desk.service(pending.order), answers.getlist("item")
    shown = _items(service, pending) if answer == "yes" else []
    agreed = [item.path for item in shown if item.required or item.path in ticked]
    stands = agreed and "standing" in answers and _may_stand(visit, pending)
    return await _release(visit, pending, agreed, await _stand(visit, pending, agreed) if stands else None)


def _items(service: Service, pending: Pending) -> list[_Item]:
    """An attribute that the catalog has lost in the meantime has no purpose to show, and is not asked."""
    assert service.login_scope is not None and pending.login is not None
    listed, offered = service.login_scope[1].fields, pending.login.attributes
    return [
        _Item(path, Text(nl=known.nl, en=known.en), listed[path].purpose, offered[path], required)
        for path, known in ATTRIBUTES_BY_FIELD.items()
        if path in offered and path in listed and (required := pending.order.attributes.get(path)) is not None
    ]


def _may_stand(visit: Visit, pending: Pending) -> bool:
    """Only for oneself. Abroad, a yes to a provider without a name would hold for every such provider."""
    named = pending.abroad is None or bool(pending.abroad.partition(":")[2])
    return named and not pending.acting_for and visit.broker.desk.logins.consents is not None


def _known_by(service: Service, login: Login) -> list[str]:
    """Whatever the service may read that tells who this is, in the answer or later over GraphQL."""
    assert service.login_scope is not None
    kinds = _OF_PERSON | (_OF_ORGANISATION if isinstance(login.represented, Organisation) else {})
    names = (
        path.rpartition(".")[2]
        for path in service.login_scope[1].fields
        if not path.startswith("tussenpartij.")
    )
    return sorted({kinds[name] for name in names if name in kinds})


async def _stand(visit: Visit, pending: Pending, agreed: list[str]) -> str:
    desk, order = visit.broker.desk, pending.order
    assert desk.logins.consents is not None and pending.login is not None
    consent = await asyncio.to_thread(
        desk.logins.consents.give_standing,
        person=pending.login.user.person,
        party=order.party,
        service=desk.service(order),
        fields=[f"{LOGIN_QUERY}.{path}" for path in agreed],
        now=visit.now,
        audience=pending.abroad or "",
        party_name=visit.party_name(pending),
    )
    logbook, trace, now = desk.gate.logbook, Trace.continuing(order.traceparent), visit.now * 1000
    subjects = pending.login.user.subject, logbook.subject("consent", consent.id)
    details = {
        "command": "consent give",
        "consent": consent.id,
        "party": order.party,
        "agreed": consent.fields,
    }
    try:
        await logbook.append(Record("portal", *trace.ids, now, now, order.service, subjects, details))
    except Unavailable:  # No consent holds that the logbook does not know.
        await asyncio.to_thread(desk.logins.consents.revoke, consent.id, visit.now)
        raise
    return consent.id


async def _release(
    visit: Visit, pending: Pending, agreed: Collection[str], standing: str | None = None
) -> Response:
    broker, order = visit.broker, pending.order
    assert pending.login is not None
    given = {path: one for path, one in pending.login.attributes.items() if path in agreed}
    await broker.desk.require(order, given)
    login = replace(
        pending.login,
        attributes=given,
        agreed=tuple(given),
        standing_consent=standing,
        expires_at=visit.now + broker.desk.logins.seconds,
    )
    in_saml = not broker.provider(pending.request.issuer).graphql_only
    statement = await broker.desk.release(order, login, pending.authority, with_attributes=in_saml)
    return await deliver(visit, pending, statement)
