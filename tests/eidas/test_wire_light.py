import base64
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from urllib.parse import parse_qsl

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree
from starlette.responses import JSONResponse
from starlette.routing import Route, Router

from bronpoort.errors import InputError, Unavailable
from bronpoort.saml.eidas.model import NATURAL, Handoff, Request
from bronpoort.saml.eidas.wire import light_messages as messages
from bronpoort.saml.eidas.wire.light_stores import IgniteStore
from bronpoort.saml.eidas.wire.light_token import Tokens
from bronpoort.saml.eidas.wire.nodes import Node
from bronpoort.saml.eidas.wire.own import OwnNode
from bronpoort.saml.eidas.wire.rules import is_latin
from bronpoort.saml.eidas.wire.saml_requests import read_question, write_request
from bronpoort.saml.eidas.wire.saml_responses import read_assertion, write_assertion
from bronpoort.saml.etd.model import Failure
from bronpoort.server.eidas_node import open_proxy
from bronpoort.server.listeners import Listener
from bronpoort.xmldoc.document import Rejected, parse, serialise
from tests.support import eidas_wire
from tests.support.eidas_wire import ANSWER, PROXY, QUESTION, SECRET, LightPair, answer_with, arrival, now
from tests.support.etd_wire import serving
from tests.support.outside import free_port, shared_data
from tests.support.saml import NOW, key

pytestmark = pytest.mark.anyio
database, light = eidas_wire.database, eidas_wire.light

TOKENS = Tokens("asker", SECRET)
REQUEST = Request(id="_1", issuer="urn:a", return_url="urn:b", relay_state="state", question=QUESTION)


def timeless(answer):
    return replace(answer, authenticated_at=ANSWER.authenticated_at)


async def test_a_login_arrives_whole_and_once(light):
    assert (light.connector.countries(), light.connector.addresses()) == (
        ["XA"],
        ["https://node.example/light"],
    )
    handoff, sent = await light.connector.start(QUESTION, "state")
    request, failure = await light.proxy.read_request(arrival(handoff))
    assert (request.id, request.question, failure) == (sent, QUESTION, None)
    with pytest.raises(Rejected, match="unknown, used or expired"):
        await light.proxy.read_request(arrival(handoff))
    came = arrival(await light.proxy.answer(request, ANSWER))
    assert [await light.connector.relay_state_in(came) for _ in range(2)] == ["state", "state"]
    with pytest.raises(Rejected, match="does not name our request"):
        await light.connector.finish(came, country="XA", request_id="_other")
    with pytest.raises(Rejected, match="another country"):
        await light.connector.finish(came, country="XB", request_id=sent)
    assert timeless(await light.finish(came, request)) == ANSWER
    for again in (came, arrival(await light.proxy.answer(request, ANSWER))):
        with pytest.raises(Rejected, match="used"):
            await light.finish(again, request)


async def test_a_status_that_the_schema_lacks_becomes_denied(light):
    told = await light.login(Failure("Requester", "RequestUnsupported", "No."))
    assert told == Failure("Requester", "RequestDenied", "No.")


async def test_bad_tokens_spend_nothing(light):
    handoff, _ = await light.connector.start(QUESTION, "state")
    own_id = TOKENS.read(handoff.fields["token"], now()).id
    for token, words in [
        (Tokens("asker", "another secret").write(own_id, now()), "agreed issuer and secret"),
        (Tokens("answerer", SECRET).write(own_id, now()), "agreed issuer and secret"),
        (TOKENS.write(own_id, now() - timedelta(minutes=6)), "expired"),
        (TOKENS.write(own_id, now() + timedelta(hours=1)), "UTC"),
        ("A" * 1028, "longer than 1024"),
        ("YXxi", "not an issuer"),
    ]:
        came = arrival(Handoff("", {"token": token}))
        with pytest.raises(Rejected, match=words):
            await light.proxy.read_request(came)
    assert await light.connector.relay_state_in(arrival(handoff)) is None
    assert (await light.proxy.read_request(arrival(handoff)))[1] is None


def test_settings_that_do_not_serve(tmp_path, database):
    (tmp_path / "short").write_text("secret")
    link = {"url": "https://node.example", "request_secret": "short", "response_secret": "short"}
    for given_light, words in [({"proxy": link}, "short.*at least 16"), ({}, "eidas.node.light.proxy")]:
        with pytest.raises(InputError, match=words):
            open_proxy(eidas_wire.settings(tmp_path, light=given_light), None, PROXY, database)
    with pytest.raises(ValueError, match="either the table"):
        eidas_wire.settings(tmp_path)


@pytest.mark.parametrize(
    ("schema", "content"),
    [
        ("lightRequest", messages.write_request(QUESTION, "_1", "urn:a", "state")),
        ("lightResponse", messages.write_response(REQUEST, ANSWER, "urn:b")),
        ("lightResponse", messages.write_response(REQUEST, Failure("Responder", "Other", "No."), "urn:b")),
    ],
    ids=["request", "answer", "failure"],
)
def test_our_messages_are_valid(schema, content):
    etree.XMLSchema(etree.parse(shared_data(f"identity/eidas/xsd/{schema}.xsd"))).assertValid(parse(content))


def test_the_nodes_samples_are_understood():
    def sample(name):
        return shared_data(f"identity/eidas/light/{name}.xml").read_bytes()

    def outcome(name):
        return messages.read_response(
            sample(name), "CA", parse(sample(name)).findtext("{*}inResponseToId"), 0
        )

    request, failure = messages.read_request(sample("HappyFlow-2_serviceLightRequest"), "CA", "")
    assert (request.question.level, len(request.question.attributes)) == ("low", 18)
    assert "provider's country" in failure.message
    assert outcome("FailureFlow-3_serviceLightResponse") == Failure(
        "Responder", "AuthnFailed", "authenticationFailed"
    )
    assert NATURAL + "DateOfBirth" in outcome("HappyFlow-4_connectorLightResponse").attributes


async def test_through_a_stand_in_for_ignite(tmp_path, database):
    caches, port = {}, free_port()

    async def rest(request):
        form = dict(parse_qsl((await request.body()).decode()))
        if form["cacheName"] == "absent":
            return JSONResponse({"successStatus": 1, "error": form["val"], "response": None})
        place = form["cacheName"], form["key"]
        found = (
            caches.pop(place, None)
            if form["cmd"] == "getrmv"
            else bool(caches.setdefault(place, form["val"]))
        )
        return JSONResponse({"successStatus": 0, "error": None, "response": found})

    url = f"http://127.0.0.1:{port}/ignite"
    with serving([Listener(Router([Route("/ignite", rest, methods=["POST"])]), "127.0.0.1", port, None)]):
        assert timeless(await LightPair(tmp_path, database, ignite=url).login()) == ANSWER
        assert caches == {} and await IgniteStore(url).take("asked", "unknown") is None
        for store in (IgniteStore(url), IgniteStore(f"{url}/other")):
            with pytest.raises(Unavailable) as raised:
                await store.put("absent", "key", b"Eleni")
            assert "Eleni" not in raised.value.detail


@settings(max_examples=60)
@given(st.text(st.characters(codec="utf-8", exclude_characters="|"), max_size=60), st.data())
def test_a_token_reads_back_and_no_changed_one_does(own_id, data):
    token = TOKENS.write(own_id, NOW)
    assert TOKENS.read(token, NOW).id == own_id
    plain = bytearray(base64.b64decode(token))
    plain[data.draw(st.integers(0, len(plain) - 1))] ^= data.draw(st.integers(1, 255))
    with pytest.raises(Rejected):
        TOKENS.read(base64.b64encode(plain).decode(), NOW)


@settings(max_examples=40)
@given(st.text(st.characters(categories=["L", "P", "S", "N"]), min_size=1, max_size=30))
def test_any_name_stays_text(name):
    content = messages.write_response(REQUEST, answer_with(BirthName=name), "urn:b")
    [value] = messages.read_response(content, "XA", "_1", 0).attributes[NATURAL + "BirthName"]
    assert value.text == name


def test_scripts_are_told_apart():
    assert all(map(is_latin, ["Ĳsbrand Þór-Łukasz", "O\u02bcNeill", "Nguyễn", "Mª", "1985-03-25"]))
    assert not any(map(is_latin, ["Δοκιμή", "Иванов", "de 李"]))


OWN = OwnNode(PROXY, "XA", key("xa", "ec"))
READERS = [
    (messages.write_request(QUESTION, "_1", "urn:a", "s"), lambda c: messages.read_request(c, "XA", "")),
    (messages.write_response(REQUEST, ANSWER, "urn:b"), lambda c: messages.read_response(c, "XA", "_1", 0)),
    (serialise(write_assertion(OWN, REQUEST, ANSWER, NOW)), lambda c: read_assertion(parse(c), "XA")),
    (
        serialise(write_request(OWN, "urn:b", QUESTION, NOW)),
        lambda c: read_question(parse(c), Node("NL", None, None, [], "high"), "XA"),
    ),
]


@settings(max_examples=200)
@given(st.sampled_from(READERS), st.data())
def test_a_damaged_message_is_read_or_rejected_and_nothing_else(reader, data):
    root, read = parse(reader[0]), reader[1]
    node = data.draw(st.sampled_from(list(root.iterdescendants())))
    junk = data.draw(st.sampled_from(["", " ", "XB/NL/1", "0001-01-01T00:00:00+14:00", "é" * 5000]))
    match data.draw(st.integers(0, 3)):
        case 0:
            node.getparent().remove(node)
        case 1:
            data.draw(st.sampled_from(list(root.iter()))).append(parse(serialise(node)))
        case 2:
            node.text = junk
        case 3:
            node.attrib.update(dict.fromkeys(node.attrib, junk))
    with suppress(Rejected):
        outcome = read(serialise(root))
        assert "XB/NL/1" not in getattr(outcome, "subject", "")
