"""What a known party can send in eTD and eIDAS. Each input is signed after it was changed."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from bronpoort.catalog.attributes import INTERMEDIATE_KVK, KVK, PSEUDO_113
from bronpoort.logins.model import Attribute
from bronpoort.saml.checks import check_assertion, check_message
from bronpoort.saml.eidas import model as eidas
from bronpoort.saml.eidas.addresses import write_address
from bronpoort.saml.eidas.wire import light_messages, saml_requests, saml_responses
from bronpoort.saml.eidas.wire.light_token import Tokens
from bronpoort.saml.eidas.wire.names import MANDATORY
from bronpoort.saml.eidas.wire.nodes import Node
from bronpoort.saml.eidas.wire.own import OwnNode
from bronpoort.saml.encryption import decrypt
from bronpoort.saml.etd import questions
from bronpoort.saml.etd.answer_reader import AnswerReader, check_answer
from bronpoort.saml.etd.answer_writer import AnswerWriter
from bronpoort.saml.etd.listings import Listing, read_party
from bronpoort.saml.etd.messages import failure_in
from bronpoort.saml.etd.model import Failure, Logout, Representation, Request, Statement
from bronpoort.saml.metadata import read_trusted
from bronpoort.saml.signatures import Verified, verify
from bronpoort.xmldoc.algorithms import EIDAS, ETD, Allowlist
from bronpoort.xmldoc.document import decode, encode, one, parse, serialise
from bronpoort.xmldoc.names import SAML, SAMLP
from fuzz import mutation
from fuzz.parties import NOW, certified
from fuzz.saml_parties import (
    DV,
    FIRST_NAME,
    HM,
    QUESTION,
    RETURN,
    SERVICE,
    SIGN_ON,
    WIRE,
    etd_metadata,
    opened,
    peer,
    request,
    sealed,
    unsigned,
)
from fuzz.target import Parser, Target

_ASKED = "_asked"
_FAILURE = Failure("Responder", "AuthnFailed", "Cancelled.")
_PERSON = Statement(
    name_id="_transient",
    authority=HM,
    level="loa3",
    authenticated_at=int(NOW.timestamp()),
    service_id=SERVICE,
    user={PSEUDO_113: "pseudonym"},
    attributes={FIRST_NAME: Attribute("Zoë", "Test-BRP", "2026-01-05")},
)
_MANDATE = Representation(register=HM, concerned={KVK: "1"}, intermediary={INTERMEDIATE_KVK: "2"}, branch="3")
_NODE = OwnNode("https://xa.example", "XA", certified("ec"))
_TOKENS = Tokens("issuer", "a secret for tests alone")
_ABROAD = eidas.Question(
    citizen_country="XA",
    provider_country="NL",
    level="substantial",
    is_public=True,
    attributes={eidas.NATURAL + word: True for word in MANDATORY[eidas.NATURAL]},
    provider_name="Zoë",
    requester_id="urn:example:gemeente",
)
_FROM_ABROAD = eidas.Request(id=_ASKED, issuer=DV, return_url=RETURN, relay_state="a", question=_ABROAD)
_VALUES = {
    "PersonIdentifier": "XA/NL/1",
    "CurrentFamilyName": "d'Été",
    "CurrentGivenName": "Eleni",
    "DateOfBirth": "1985-03-25",
    "Gender": "Female",
    "CurrentAddress": write_address({"PostName": "Stad"}),
}
_FOREIGNER = eidas.Answer(
    level="high",
    subject="XA/NL/1",
    authenticated_at=int(NOW.timestamp()),
    attributes={eidas.NATURAL + word: (eidas.Value(text),) for word, text in _VALUES.items()},
)


@cache
def _sender() -> Listing:
    return read_party(read_trusted(etd_metadata(), NOW)[DV]).roles["spsso"]


def _received(content: bytes, name: str, issuer: str, allowed: Allowlist = ETD) -> Verified:
    kind = "rsa" if allowed is ETD else "ec"
    return verify(parse(sealed(content, allowed, kind)), SAMLP + name, peer(issuer, allowed, kind), NOW)


def _read_etd_request(content: bytes) -> None:
    message = _received(content, "AuthnRequest", DV)
    questions.return_url(message.element, _sender())
    for from_broker in (False, True):
        WIRE.in_our_words(
            questions.read_question(message.element, _sender(), WIRE, from_broker=from_broker)[0]
        )
    check_message(message, destination=SIGN_ON, in_response_to=None, now=NOW)


def etd_answers() -> Iterator[bytes]:
    asked = Request(id=_ASKED, issuer=DV, return_url=RETURN, relay_state=None, question=QUESTION)
    writer = AnswerWriter(HM, certified(), WIRE, asked, [peer(DV)], NOW)
    yield unsigned(writer.write(_FAILURE, "broker"))
    yield unsigned(writer.write(_PERSON, "broker"))
    yield opened(unsigned(writer.write(_PERSON, "broker")))
    agent = replace(_PERSON, representation=_MANDATE)
    yield opened(unsigned(writer.write(agent, "broker")))
    yield opened(unsigned(writer.write(agent, "service")))


def _read_etd_answer(content: bytes) -> None:
    response = _received(content, "Response", HM)
    outcome, _ = check_answer(response, audience=DV, return_url=RETURN, request_id=_ASKED, now=NOW)
    if not isinstance(outcome, Failure):
        WIRE.in_our_words(AnswerReader(DV, [certified()], WIRE, NOW).read(outcome))


def _read_eidas_request(content: bytes) -> None:
    message = _received(content, "AuthnRequest", _NODE.entity_id, EIDAS)
    saml_requests.read_question(message.element, Node("NL", _sender(), message.peer, (), "high"), "XA")
    check_message(message, destination=SIGN_ON, in_response_to=None, now=NOW)


def eidas_answers() -> Iterator[bytes]:
    recipient = peer(DV, EIDAS, "ec")
    root = saml_responses.write_response(_NODE, _FROM_ABROAD, _FOREIGNER, recipient, NOW)
    yield unsigned(root)
    one(root, f"{SAML}EncryptedAssertion")[:] = [
        saml_responses.write_assertion(_NODE, _FROM_ABROAD, _FOREIGNER, NOW)
    ]
    yield serialise(root)


def _read_eidas_answer(content: bytes) -> None:
    response = _received(content, "Response", _NODE.entity_id, EIDAS)
    check_message(response, destination=RETURN, in_response_to=_ASKED, now=NOW)
    if failure_in(response.element) is None:
        container = one(response.element, f"{SAML}EncryptedAssertion")
        assertion = decrypt(response, container, DV, [certified("ec")], NOW)
        check_assertion(assertion, audience=DV, recipient=RETURN, in_response_to=_ASKED, now=NOW)
        saml_responses.read_assertion(assertion.element, "XA")


TARGET = Target(
    {
        "etd-request": Parser(
            _read_etd_request,
            lambda: [serialise(request(as_broker=each)) for each in (False, True)],
            mutation.xml,
        ),
        "etd-logout": Parser(
            lambda content: questions.read_logout(_received(content, "LogoutRequest", DV), WIRE),
            lambda: [
                serialise(
                    questions.write_logout(
                        SIGN_ON, Logout(issuer=DV, name_id="_a", provider_name="b"), WIRE, NOW
                    )
                )
            ],
            mutation.xml,
        ),
        "etd-answer": Parser(_read_etd_answer, etd_answers, mutation.xml),
        "eidas-request": Parser(
            _read_eidas_request,
            lambda: [serialise(saml_requests.write_request(_NODE, SIGN_ON, _ABROAD, NOW))],
            mutation.xml,
        ),
        "eidas-answer": Parser(_read_eidas_answer, eidas_answers, mutation.xml),
        "light-request": Parser(
            lambda content: light_messages.read_request(content, "XA", RETURN),
            lambda: [light_messages.write_request(_ABROAD, _ASKED, "issuer", "a")],
            mutation.xml,
        ),
        "light-answer": Parser(
            lambda content: light_messages.read_response(content, "XA", _ASKED, int(NOW.timestamp())),
            lambda: [
                light_messages.write_response(_FROM_ABROAD, each, "a") for each in (_FOREIGNER, _FAILURE)
            ],
            mutation.xml,
        ),
        "light-token": Parser(
            lambda content: _TOKENS.read(encode(content), NOW),
            lambda: [decode(_TOKENS.write("key", NOW), "the seed")],
            mutation.words,
        ),
    }
)
