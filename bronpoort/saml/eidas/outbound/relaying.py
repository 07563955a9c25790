"""A request from abroad goes to a broker, whose PEP decides. Its answer goes back in eIDAS's terms."""

import asyncio
import time
from collections.abc import Mapping

from starlette.responses import Response

from bronpoort.catalog.attributes import ATTRIBUTES, ATTRIBUTES_BY_FIELD, LOAS, LOWEST_LOA
from bronpoort.errors import Unavailable
from bronpoort.fsc.tracing import Trace
from bronpoort.logbook.records import Record
from bronpoort.saml.eidas.model import LEGAL, NATURAL, REPRESENTATIVE, Answer, Level, Question, Value
from bronpoort.saml.eidas.outbound.parts import Pending, Visit
from bronpoort.saml.eidas.outbound.services import is_for_company, level_for
from bronpoort.saml.eidas.translation import MANDATORY, field_of, fields_behind, write_set
from bronpoort.saml.etd import model as etd
from bronpoort.saml.etd.browser import arrival
from bronpoort.saml.etd.flow import LOGIN_SECONDS, operator
from bronpoort.saml.etd.requester import Requester, relay_state_in
from bronpoort.saml.etd.statuses import Halt
from bronpoort.xmldoc.document import Rejected


async def sign_on(visit: Visit) -> Response:
    visit.asked, failure = await visit.outbound.proxy.read_request(await arrival(visit))
    if failure:
        return await visit.answer(failure)
    return await _to_broker(visit, Pending(until=visit.now + LOGIN_SECONDS, request=visit.asked))


def _asked(question: Question) -> dict[str, bool]:
    """A whole mandatory set is given, asked or not. For a company, a person's are the representative's."""
    kind = LEGAL if is_for_company(question) else NATURAL
    agent = [NATURAL + name for name in MANDATORY[NATURAL]] if kind == LEGAL else []
    known = {
        uri: required and uri.startswith(kind)
        for uri, required in question.attributes.items()
        if field_of(uri)
    }
    return dict.fromkeys(agent, False) | known | {kind + name: True for name in MANDATORY[kind]}


async def _to_broker(visit: Visit, pending: Pending) -> Response:
    outbound, question = visit.outbound, pending.request.question
    if (broker := await outbound.brokers.next(pending.tried)) is None:
        raise Halt("technical", "No Dutch broker could handle the login.")
    service, asked = outbound.services.chosen_for(question), _asked(question)
    # Not everyone has a voorvoegsel, and an address may be there in part.
    parts = {"persoon.voorvoegsel", "persoon.huisnummer"}
    required = set(fields_behind(uri for uri in asked if asked[uri])) - parts
    url, sent = await Requester(outbound.entity).start(
        broker,
        etd.Question(
            attributes={ATTRIBUTES_BY_FIELD[path].name: path in required for path in fields_behind(asked)},
            level=LOWEST_LOA[level_for(question)],
            force_authn=True,
            provider_name=f"{question.provider_country}:{question.provider_name or ''}",
        ),
        visit.named(),
        as_broker=False,
        service_index=service.index,
    )
    changed = {"tried": (*pending.tried, broker), "sent": sent, "service_id": service.service_id}
    await visit.keep(pending.model_copy(update=changed))
    return visit.redirect(url)


async def from_broker(visit: Visit) -> Response:
    outbound, message = visit.outbound, await arrival(visit)
    visit.secret = relay_state_in(*message) or ""
    pending = await visit.find("away")
    broker = pending.tried[-1]
    try:
        outcome = await Requester(outbound.entity).finish(*message, peer_id=broker, request_id=pending.sent)
    except Unavailable as fault:
        operator.warning("%s: %s", visit.site.name, fault)
        outbound.brokers.failed(broker)
        outcome = etd.Failure("Responder")
    await visit.claim(pending)
    if isinstance(outcome, etd.Statement):
        answer = await asyncio.to_thread(_translated, visit, pending, outcome)
        await _record(visit, pending, answer)
        return await visit.answer(answer)
    if (outcome.code, outcome.reason) == ("Responder", None):
        return await _to_broker(visit, pending)
    if outcome.reason != "AuthnFailed":
        operator.warning(
            "%s: %s answered %s, %s: %a",
            visit.site.name,
            broker,
            outcome.code,
            outcome.reason,
            outcome.message,
        )
    # The broker's own message is about our catalog, which is nothing that the other country can mend.
    return await visit.answer(etd.Failure("Responder", "AuthnFailed", "The person was not logged in."))


def _translated(visit: Visit, pending: Pending, statement: etd.Statement) -> Answer:
    question, ids = pending.request.question, visit.outbound.identifiers
    country, asked, mandate = question.provider_country, _asked(question), statement.representation
    if statement.service_id != pending.service_id:
        raise Rejected("the broker answered for another service")
    if LOAS.index(statement.level) < LOAS.index(LOWEST_LOA[level_for(question)]):
        raise Halt("level", "The person logged in at a lower level than was asked.")
    fields = {
        ATTRIBUTES[name].field: one.value for name, one in statement.attributes.items() if name in ATTRIBUTES
    }
    person = ids.of_person(country, statement.user)
    # An intermediary is passed over: only the party represented and the person count.
    subject = ids.of_company(country, mandate.concerned) if mandate else person
    if subject is None or (mandate is not None) != is_for_company(question) or (mandate and mandate.branch):
        raise Halt("undeliverable_identifier", "The login is not for the kind of party that was asked.")
    attributes = _named(
        LEGAL if mandate else NATURAL, write_set(LEGAL if mandate else NATURAL, subject, fields), asked
    )
    if mandate and person:
        agent = write_set(NATURAL, person, fields)
        if agent.keys() >= set(MANDATORY[NATURAL]):
            attributes |= _named(NATURAL, agent, asked, REPRESENTATIVE)
    if lacking := [uri for uri, required in asked.items() if required and uri not in attributes]:
        raise Halt("required_attribute", f"A required attribute is not available: {lacking[0]}.")
    level: Level = "high" if statement.level == "loa4" else "substantial"
    return Answer(
        level=level, subject=subject, authenticated_at=statement.authenticated_at, attributes=attributes
    )


def _named(
    kind: str, values: Mapping[str, tuple[Value, ...]], asked: Mapping[str, bool], middle: str = ""
) -> dict[str, tuple[Value, ...]]:
    return {kind + middle + name: value for name, value in values.items() if kind + name in asked}


async def _record(visit: Visit, pending: Pending, answer: Answer) -> None:
    """The broker's logbook has the query. This says where the answer went, and comes before it leaves."""
    logbook, trace, now = visit.outbound.logbook, Trace.continuing(None), int(time.time() * 1000)
    details = {
        "command": "eidas answer",
        "country": pending.request.question.provider_country,
        "node": pending.request.issuer,
        "broker": pending.tried[-1],
        "service_id": pending.service_id,
        "attributes": list(answer.attributes),
    }
    subjects = (logbook.subject("eidas", answer.subject),)
    await logbook.append(
        Record("eidas", trace.trace_id, trace.span_id, None, now, now, None, subjects, details)
    )
