"""The Response, and the encrypted assertion in it."""

from collections.abc import Sequence
from datetime import UTC, datetime

from lxml import etree

from bronpoort.saml.checks import CLOCK_SKEW, MAX_AGE
from bronpoort.saml.eidas.model import Answer, Request, Value
from bronpoort.saml.eidas.wire import names, rules
from bronpoort.saml.eidas.wire.own import OwnNode
from bronpoort.saml.encryption import encrypt
from bronpoort.saml.etd.messages import fill_attribute, with_status
from bronpoort.saml.etd.model import Failure
from bronpoort.saml.etd.names import is_true
from bronpoort.saml.peers import Peer
from bronpoort.xmldoc.document import Element, Rejected, add, instant, local, one, read_instant, text
from bronpoort.xmldoc.names import BEARER, SAML, SAMLP, XSI

RESPONSE = f"{SAMLP}Response"


@rules.writing()
def write_response(
    own: OwnNode, request: Request, outcome: Answer | Failure, recipient: Peer, now: datetime
) -> Element:
    """Signed. It blocks for a key in a token."""
    response = own.issued(RESPONSE, now, Destination=request.return_url, InResponseTo=request.id)
    if isinstance(outcome, Failure):
        return own.signed(with_status(response, outcome))
    assertion = own.signed(write_assertion(own, request, outcome, now))
    with_status(response).append(encrypt(assertion, [recipient], now, inline=True))
    return own.signed(response)


def write_assertion(own: OwnNode, request: Request, answer: Answer, now: datetime) -> Element:
    assertion, end = own.issued(f"{SAML}Assertion", now), instant(now + MAX_AGE)
    subject, (form, name_id) = add(assertion, f"{SAML}Subject"), rules.name_id(request.question, answer)
    add(subject, f"{SAML}NameID", name_id, Format=form, NameQualifier=own.entity_id)
    address = {"InResponseTo": request.id, "Recipient": request.return_url, "NotOnOrAfter": end}
    confirmation = add(subject, f"{SAML}SubjectConfirmation", Method=BEARER)
    add(confirmation, f"{SAML}SubjectConfirmationData", None, **address)
    conditions = add(assertion, f"{SAML}Conditions", NotBefore=instant(now - CLOCK_SKEW), NotOnOrAfter=end)
    add(add(conditions, f"{SAML}AudienceRestriction"), f"{SAML}Audience", request.issuer)
    moment = instant(datetime.fromtimestamp(answer.authenticated_at, UTC))
    context = add(add(assertion, f"{SAML}AuthnStatement", AuthnInstant=moment), f"{SAML}AuthnContext")
    add(context, f"{SAML}AuthnContextClassRef", names.LEVEL_PREFIX + answer.level)
    statement = add(assertion, f"{SAML}AttributeStatement")
    for name, values in rules.values_to_send(answer).items():
        _add_values(add(statement, f"{SAML}Attribute", None, **names.naming(name)), name, values)
    return assertion


def _add_values(attribute: Element, name: str, values: Sequence[Value]) -> None:
    for value in values:
        if (kind := names.DEFINITIONS.get(name)) is None:
            fill_attribute(attribute, value.text)
            continue
        marks = {f"{XSI}type": f"{kind.prefix}:{kind.word}Type"}
        if kind.has_scripts and not value.is_latin:
            marks[f"{{{kind.namespace}}}LatinScript"] = "false"
        prefixes = {"xsi": XSI[1:-1], kind.prefix: kind.namespace}
        etree.SubElement(attribute, f"{SAML}AttributeValue", marks, prefixes).text = value.text


def read_assertion(assertion: Element, country: str) -> Answer:
    login, statement = one(assertion, f"{SAML}AuthnStatement"), one(assertion, f"{SAML}AttributeStatement")
    if any(each.tag != f"{SAML}Attribute" for each in statement):
        raise Rejected("eIDAS allows only Attribute in an AttributeStatement, and no EncryptedAttribute")
    listed = [
        (each.get("Name", "").strip(), list(map(_value, each.iterchildren(f"{SAML}AttributeValue"))))
        for each in statement
    ]
    return rules.checked_answer(
        text(one(one(login, f"{SAML}AuthnContext"), f"{SAML}AuthnContextClassRef")),
        text(one(one(assertion, f"{SAML}Subject"), f"{SAML}NameID")),
        int(read_instant(login.get("AuthnInstant"), "AuthnInstant").timestamp()),
        listed,
        country,
    )


def _value(element: Element) -> Value:
    """The specification writes LatinScript without a namespace, and its schema with one."""
    marks = [is_true(mark) for name, mark in element.items() if local(name) == "LatinScript"]
    return Value(text(element), all(marks) if marks else rules.is_latin(text(element)))
