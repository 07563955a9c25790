"""From a broker's request to the member state of the person's choice."""

from starlette.responses import Response

from bronpoort.catalog.attributes import EIDAS_LEGAL, PERSON_IDENTIFIERS
from bronpoort.catalog.etd import INBOUND
from bronpoort.pages.countries import country_name
from bronpoort.pages.visit import Stop
from bronpoort.saml.eidas.inbound.identifying import release
from bronpoort.saml.eidas.inbound.parts import AGAIN, COUNTRY, Pending, Visit, party_name
from bronpoort.saml.eidas.model import LEGAL, NATURAL, Question
from bronpoort.saml.eidas.translation import REST_OF_MINIMUM_SET, to_ask
from bronpoort.saml.eidas.wire.handoff import handoff_page
from bronpoort.saml.etd.browser import arrival
from bronpoort.saml.etd.flow import LOGIN_SECONDS
from bronpoort.saml.etd.names import oin_of
from bronpoort.saml.etd.orders import Order
from bronpoort.saml.etd.statuses import CANCELLED, Halt
from bronpoort.xmldoc.document import Rejected

REGISTRATION = "Registratie in de BRP"


async def sign_on(visit: Visit) -> Response:
    inbound, desk = visit.inbound, visit.inbound.desk
    request, failure = await inbound.responder.read_request(*await arrival(visit))
    if request.issuer not in inbound.brokers:
        raise Rejected(f"{request.issuer} is not among the 'brokers' of [eidas.inbound]")
    visit.asked = request
    if failure:
        return await visit.fail(failure)
    # The broker has verified whose request it is.
    found = desk.instances.asked_in(request.question)
    order = await desk.admit(request.question, found[1].provider if found else oin_of(request.issuer) or "")
    named = [one for one in (order.instance.broker, *order.instance.other_brokers) if one]
    if not order.instance.is_classified(INBOUND) or (named and oin_of(request.issuer) not in named):
        problem = "This service is not open to eIDAS, or not through this broker."
        await desk.refuse(order, "unknown_service", "GRANT_INACTIVE", problem)
    if not _kinds(order):
        await desk.refuse_identifiers(order)
    pending = Pending(until=visit.now + LOGIN_SECONDS, request=request, order=order)
    pending.level = "high" if order.level == "loa4" else "substantial"
    return await visit.go_to(COUNTRY, pending)


async def show_countries(visit: Visit) -> Response:
    pending, connector = await visit.find("choosing", "abroad"), visit.inbound.connector
    visit.asked, kinds = pending.request, _kinds(pending.order)
    chosen, countries = (pending.request.question.country or "").upper(), connector.countries()
    if pending.step == "choosing" and chosen in countries and len(kinds) == 1:
        return await _send_abroad(
            visit, pending.model_copy(update={"country": chosen, "for_company": kinds == ["company"]})
        )
    visit.leaves_to += connector.addresses()
    return visit.page(
        "countries",
        f"{COUNTRY}/{visit.secret}",
        party=party_name(pending),
        service=visit.inbound.desk.service(pending.order),
        countries=sorted((country_name(code, visit.language), code) for code in countries),
        chosen=chosen,
        kinds=kinds,
    )


async def choose_country(visit: Visit) -> Response:
    answers, pending = await visit.answers(), await visit.find("choosing", "abroad")
    if answers.get("answer") == "cancel":
        await visit.claim(pending)
        raise Halt("cancelled", CANCELLED)
    kinds = _kinds(pending.order)
    country, kind = answers.get("country", ""), answers.get("kind", kinds[0])
    if country not in visit.inbound.connector.countries() or kind not in kinds:
        raise Stop(400, "malformed")
    visit.asked = pending.request
    return await _send_abroad(
        visit, pending.model_copy(update={"country": country, "for_company": kind == "company"})
    )


async def show_again(visit: Visit) -> Response:
    pending = await visit.find("again")
    visit.leaves_to += visit.inbound.connector.addresses()
    return visit.page(
        "again", f"{AGAIN}/{visit.secret}", party=party_name(pending), needs_bsn=pending.needs_bsn
    )


async def go_again(visit: Visit) -> Response:
    answers, pending = await visit.answers(), await visit.find("again")
    await visit.claim(pending)
    if answers.get("answer") == "cancel":
        raise Halt("cancelled", CANCELLED)
    if answers.get("answer") == "without":
        return await release(visit, pending)
    return await _send_abroad(visit, pending)


def _kinds(order: Order) -> list[str]:
    """For whom someone from abroad can log in at this service."""
    sets = order.identifiers or ((),)
    fits = {
        "person": any(PERSON_IDENTIFIERS.keys() >= set(one) for one in sets),
        "company": any(set(one) == {EIDAS_LEGAL} for one in sets),
    }
    return [kind for kind in fits if fits[kind]]


async def _send_abroad(visit: Visit, pending: Pending) -> Response:
    order = pending.order
    wanted = [*order.attributes, *(REST_OF_MINIMUM_SET if pending.full_set else ())]
    question = Question(
        citizen_country=pending.country,
        provider_country="NL",
        level=pending.level,
        is_public=pending.full_set or order.instance.public,
        attributes=to_ask(LEGAL if pending.for_company else NATURAL, wanted),
        provider_name=REGISTRATION if pending.full_set else party_name(pending),
        requester_id=order.instance.id,
    )
    handoff, sent = await visit.inbound.connector.start(question, visit.named())
    # The answer is a POST from another site, which comes without a cookie.
    await visit.keep(
        pending.model_copy(update={"step": "abroad", "sent": sent, "browser": None, "parties": None})
    )
    return handoff_page(visit, handoff)
