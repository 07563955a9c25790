"""The wire: against the plugin's own schemas, captured traffic, and zeep as another party's client."""

import asyncio
import base64
from contextlib import suppress
from dataclasses import replace
from datetime import UTC
from functools import cache
from pathlib import Path

import httpx
import pytest
import requests
import zeep
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree
from pydantic import ValidationError
from starlette.applications import Starlette
from starlette.responses import Response

from bronpoort.demo.access_point import AccessPoint
from bronpoort.errors import Unavailable
from bronpoort.keys.development import DevelopmentCA
from bronpoort.oots.domibus import ebms, push, soap
from bronpoort.oots.domibus.ebms import Header, Identifier, Message, Part
from bronpoort.oots.domibus.plugin import Fault, TooLarge
from bronpoort.server.oots_domibus import open_plugin, push_routes
from bronpoort.server.oots_domibus_settings import DomibusSettings
from bronpoort.server.tls import server_context
from bronpoort.xmldoc.document import Rejected
from bronpoort.xmldoc.names import EBMS, SOAP12
from tests.oots.captured import captured, replay, request_envelope, request_message
from tests.oots.transport import CREDENTIALS, connected, serving
from tests.support.outside import shared_data

pytestmark = pytest.mark.anyio

CAPTURED_ID = "45fa5345-5a18-4691-945f-531f9568729f@oots.eu"
PUSH_PASSWORD = "alleen-voor-het-duwen-1"


@cache
def plugin_schema():
    folder = shared_data("eu/domibus/ws-plugin").resolve()
    files = {
        "http://www.w3.org/XML/1998/namespace": "xml.xsd",
        "http://www.w3.org/2005/05/xmlmime": "xmlmime.xsd",
        SOAP12[1:-1]: "envelope.xsd",
        soap.PLUGIN[1:-1]: "webservicePlugin-body.xsd",
        EBMS[1:-1]: "webservicePlugin-header.xsd",
    }
    imports = "".join(
        f'<import namespace="{name}" schemaLocation="{(folder / file).as_uri()}"/>'
        for name, file in files.items()
    )
    return etree.XMLSchema(
        etree.fromstring(f'<schema xmlns="http://www.w3.org/2001/XMLSchema">{imports}</schema>')
    )


def validate(envelope):
    """The envelope's schema passes over what it does not know, so each element inside is judged alone too."""
    root = etree.fromstring(envelope)
    for element in (root, *root.iterfind("*/*")):
        plugin_schema().assertValid(element)


def answering(content, status=200, media_type=soap.MEDIA_TYPE, **headers):
    return Response(content, status, headers, media_type)


def configured(base, **given):
    return DomibusSettings.model_validate(given, context={"base": base})


def test_the_captured_request():
    message = ebms.read(captured("from-gateway/requete.xml"))
    gateway = Identifier("blue_gw", "urn:oasis:names:tc:ebcore:partyid-type:unregistered:oots")
    assert replace(message.header, timestamp=None) == Header(
        message_id=CAPTURED_ID,
        action=ebms.REQUEST,
        conversation_id="1589c463-ccb7-4c0e-8044-c7198d844c16",
        sender=gateway,
        receiver=gateway,
        original_sender=Identifier("00000000000002", "urn:cef.eu:names:identifier:EAS:0009"),
        final_recipient=gateway,
        exchange_id="1647038b-7eaf-4711-b738-d5d83f96fa7b",
        specification="oots-edm:v2.0",
    )
    assert message.header.timestamp.isoformat() == "2026-08-11T09:22:22+00:00"
    assert etree.QName(etree.fromstring(message.document)).localname == "QueryRequest"


def test_every_captured_message_and_sample_header_is_read_and_answered_validly():
    files = [
        file for folder in ("domibus/samples", "oots") for file in shared_data(f"eu/{folder}").rglob("*.xml")
    ]
    messages = [ebms.read(content) for file in files if b":UserMessage" in (content := file.read_bytes())]
    assert len(messages) >= 14
    assert sum(part.content.startswith(b"%PDF") for one in messages for part in one.parts) == 2
    assert {one.header.specification for one in messages} == {None, "oots-edm:v2.0"}
    for message in messages:
        assert message.document is not None and ebms.read(ebms.write(message)) == message
        asked = message.header
        written = ebms.write(ebms.answer(asked, ebms.RESPONSE, b"<a/>", Part.of(b"<b/>", "application/xml")))
        validate(written)
        told = ebms.read(written).header
        assert (told.sender, told.receiver) == (asked.receiver, asked.sender)
        assert (told.original_sender, told.final_recipient) == (asked.final_recipient, asked.original_sender)
        assert (told.conversation_id, told.exchange_id) == (asked.conversation_id, asked.exchange_id)
        assert len(etree.fromstring(written).find(f".//{EBMS}MessageProperties")) == (
            4 if asked.specification else 2
        )


def test_an_answers_id_follows_from_the_request_and_never_changes():
    header = ebms.read(request_envelope()).header
    ids = {ebms.answer_header(header, action).message_id for action in (ebms.RESPONSE, ebms.EXCEPTION)}
    assert ids == {"a797ede4-8826-5285-b1f9-c36c2053f00d@bronpoort.oots"}
    for other in (replace(header, message_id="b@c"), replace(header, sender=Identifier("red_gw"))):
        assert ebms.answer_header(other, ebms.RESPONSE).message_id not in ids


words = st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=12)
identifiers = st.builds(Identifier, words, st.none() | words)
headers = st.builds(
    Header,
    message_id=words,
    timestamp=st.none() | st.datetimes(timezones=st.just(UTC)),
    action=words,
    **dict.fromkeys(["conversation_id", "exchange_id", "specification"], st.none() | words),
    **dict.fromkeys(["sender", "receiver", "service"], identifiers),
    **dict.fromkeys(["original_sender", "final_recipient", "agreement"], st.none() | identifiers),
)


@settings(max_examples=40)
@given(headers, st.lists(st.tuples(st.binary(), words), max_size=3))
def test_what_is_written_is_valid_and_reads_back(header, parts):
    message = Message(header, tuple(Part.of(*part) for part in parts))
    validate(ebms.write(message))
    assert ebms.read(ebms.write(message)) == message


def test_with_any_element_gone_empty_or_doubled_a_message_is_rejected_or_can_be_answered():
    whole, read = request_envelope(), 0
    changes = (
        lambda one: one.getparent().remove(one),
        lambda one: one.clear(),
        lambda one: one.addnext(one.__copy__()),
    )
    for place in range(1, len(list(etree.fromstring(whole).iter()))):
        for change in changes:
            change(list((root := etree.fromstring(whole)).iter())[place])
            with suppress(Rejected):
                validate(
                    ebms.write(ebms.answer(ebms.read(etree.tostring(root)).header, ebms.EXCEPTION, b"x"))
                )
                read += 1
    assert 10 < read < 60


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("<soap:Envelope", "<!DOCTYPE a><soap:Envelope", "DTD"),
        ("2003/05/soap-envelope", "other", "not a SOAP 1.2 envelope"),
        ('name="ExchangeId"', 'name="OriginalSender"', "more than one property originalSender"),
        ('payloadId="cid:c', 'payloadId="cid:x', "exactly one payload"),
        ("<value>", "<value>*", "not base64"),
        (CAPTURED_ID, "x" * 256, "MessageId or its type is too long"),
        ("</ns5:PayloadInfo>", "<ns5:PartInfo/>" * 100 + "</ns5:PayloadInfo>", "more than 100 parts"),
        ("</ns5:PayloadInfo>", "<ns5:PartInfo/>" * 2 + "</ns5:PayloadInfo>", "the same href"),
    ],
    ids=range(8),
)
def test_a_bad_envelope_is_rejected(old, new, problem):
    with pytest.raises(Rejected, match=problem):
        ebms.read(request_envelope().replace(old.encode(), new.encode()))


async def test_every_call_is_valid_and_is_the_wsdls():
    class Watched(AccessPoint):
        def answer(self, request):
            calls.append(request)
            answers.append(super().answer(request))
            return answers[-1]

    calls, answers, access_point = [], [], Watched(CREDENTIALS)
    replay(access_point, request_envelope())
    async with connected(access_point) as plugin:
        message = await plugin.retrieve(CAPTURED_ID)
        assert await plugin.pending() == [CAPTURED_ID]
        await plugin.mark(CAPTURED_ID)
        await plugin.mark(CAPTURED_ID)
        assert await plugin.pending() == []
        answer = ebms.answer(message.header, ebms.RESPONSE, b"<a/>")
        assert await plugin.status(answer.header.message_id) == "NOT_FOUND"
        await plugin.submit(answer)
        await plugin.submit(answer)
        assert access_point.submitted == [answer]
        access_point.statuses[answer.header.message_id] = "SEND_FAILURE"
        assert "EBMS_0005" in (await plugin.errors(answer.header.message_id))[0]
    for envelope in (*calls, *(one for one in answers if b"messageEntityID" not in one)):
        validate(envelope)
    wsdl = etree.parse(shared_data("eu/domibus/ws-plugin/WebServicePlugin.wsdl"))
    inputs = {
        part.get("element").replace("tns:", soap.PLUGIN)
        for part in wsdl.iterfind("{*}message/{*}part[@element]")
    }
    used = {soap.opened(etree.fromstring(one)).body.tag for one in calls}
    assert len(used) == 6 and used <= inputs


async def test_the_captured_answers_are_understood():
    async with connected(answering(captured("from-gateway/listeMessagesEnAttente.xml"))) as plugin:
        assert await plugin.pending() == [CAPTURED_ID]
    async with connected(answering(captured("from-gateway/listeMessagesEnAttente.vide.xml"))) as plugin:
        assert await plugin.pending() == []
    async with connected(answering(captured("from-gateway/soumissionMessage.xml"))) as plugin:
        await plugin.submit(request_message())
        with pytest.raises(Unavailable, match="no listPendingMessagesResponse"):
            await plugin.pending()
    async with connected(answering(request_envelope())) as plugin:
        with pytest.raises(Rejected, match="another message"):
            await plugin.retrieve("other@oots.eu")


def test_the_stand_in_takes_frances_own_calls():
    access_point = AccessPoint()
    replay(access_point, b"as given", "1a2b3c4d-0000-4000-8000-000000009999@oots.eu")
    assert b"9999@oots.eu" in access_point.answer(captured("to-gateway/listeMessagesEnAttente.xml"))
    assert access_point.answer(captured("to-gateway/recuperationMessage.xml")) == b"as given"
    access_point.answer(captured("to-gateway/requete.soumission.xml"))
    assert not access_point.pending and access_point.submitted[0].header.action == ebms.REQUEST


@pytest.mark.parametrize(
    ("app", "problem"),
    [
        (AccessPoint(("bronpoort", "another")), "refused the user name or password"),
        (answering(b"<html>", 502, "text/html"), "status 502 is not the plugin's"),
        (answering(b"", 307, location="/elsewhere"), "status 307"),
        (answering(b"--a", 200, "multipart/related; boundary=a"), "wsplugin.mtom.enabled=false"),
        (
            answering(soap.fault(soap.PLUGIN + "FaultDetail", "EBMS:0003", "no\nleg 999991772"), 500),
            r"EBMS:0003 no\\nleg \D+$",
        ),
    ],
    ids=["password", "proxy", "redirect", "mtom", "fault"],
)
async def test_trouble_at_the_access_point_is_named_and_is_not_blamed_on_a_message(app, problem):
    async with connected(app) as plugin:
        for call in (
            plugin.pending(),
            plugin.retrieve("a"),
            plugin.mark("a"),
            plugin.submit(request_message()),
        ):
            with pytest.raises(Unavailable, match=problem):
                await call


@pytest.mark.parametrize("code", ["WS_PLUGIN:0009", "WS_PLUGIN_0009", "DOMIBUS:WS_PLUGIN:0009"])
async def test_a_message_that_is_gone_counts_as_marked_and_never_as_submitted(code):
    async with connected(answering(soap.fault(soap.PLUGIN + "FaultDetail", code, "gone"), 500)) as plugin:
        await plugin.mark("a")
        with pytest.raises(Fault, match=code):
            await plugin.submit(request_message())


async def test_limits_of_size_and_time():
    async with connected(answering(b" " * (soap.MAX_BYTES + 1))) as plugin:
        with pytest.raises(TooLarge, match="8 MiB"):
            await plugin.retrieve("a")

    async def silent(scope, receive, send):
        while (await receive())["type"] != "http.disconnect":
            pass

    async with connected(silent, timeout=0.05) as plugin:
        with pytest.raises(Unavailable, match=r"within 0\.05 seconds"):
            await plugin.pending()


async def test_mutual_tls(tmp_path):
    authority = DevelopmentCA.create("Test")
    authority.save(tmp_path / "ca.pem", tmp_path / "ca.key")
    authority.issue(
        tmp_path / "server.pem", tmp_path / "server.key", name="Server", oin=None, hosts=["127.0.0.1"]
    )
    authority.issue(tmp_path / "own.pem", tmp_path / "own.key", name="Own", oin=None)
    DevelopmentCA.create("Other").save(tmp_path / "other.pem", tmp_path / "other.key")
    context = server_context(tmp_path / "server.pem", tmp_path / "server.key", client_ca=tmp_path / "ca.pem")

    async def pending(**files):
        plugin = open_plugin(
            configured(tmp_path, url=url, username=CREDENTIALS[0], password=CREDENTIALS[1], **files)
        )
        try:
            return await plugin.pending()
        finally:
            await plugin.close()

    async with serving(AccessPoint(CREDENTIALS), context) as url:
        assert await pending(ca="ca.pem", certificate="own.pem", key="own.key") == []
        with pytest.raises(Unavailable, match="certificate is not trusted"):
            await pending(ca="other.pem", certificate="own.pem", key="own.key")
        with pytest.raises(Unavailable, match="connect") as refused:
            await pending(ca="ca.pem")
    assert not isinstance(refused.value, Fault)


@pytest.mark.parametrize(
    ("given", "problem"),
    [
        ({"url": "http://domibus.example/"}, "loopback"),
        ({"username": "a"}, "with its 'password'"),
        ({"username": "a:b", "password": "c"}, "no colon"),
        ({"key": "a.key"}, "client 'certificate'"),
        ({"push_password": "short"}, "20 or more"),
        ({"push_password": "é" * 20}, "ASCII"),
        ({"username": "a", "password": PUSH_PASSWORD, "push_password": PUSH_PASSWORD}, "must differ"),
    ],
)
def test_settings_that_are_refused(tmp_path, given, problem):
    with pytest.raises(ValidationError, match=problem):
        configured(tmp_path, **{"url": "https://domibus.example/"} | given)


class Recipient:
    def __init__(self):
        self.heard, self.trouble = [], None

    async def accept(self, message):
        if self.trouble:
            raise self.trouble
        self.heard.append(message)

    async def look_at(self, message_id):
        self.heard.append(message_id)

    def wake(self):
        self.heard.append("wake")


class FromFiles(zeep.Transport):
    def load(self, url):
        """zeep would fetch a schema from any host that a WSDL names."""
        return Path(url).read_bytes()


def push_app(recipient, base):
    assert push_routes(configured(base, url="https://domibus.example/"), recipient) == []
    return Starlette(
        routes=push_routes(
            configured(base, url="https://domibus.example/", push_password=PUSH_PASSWORD), recipient
        )
    )


async def test_zeep_pushes_every_operation_of_the_wsdl(tmp_path, caplog):
    recipient = Recipient()
    party = {"PartyId": {"_value_1": "AP_FR_01", "type": "urn:t"}, "Role": "r"}

    def properties(**each):
        return {"Property": [{"_value_1": value, "name": name} for name, value in each.items()]}

    user_message = {
        "MessageInfo": {"MessageId": "whole@oots.eu"},
        "PartyInfo": {"From": party, "To": party},
        "CollaborationInfo": {
            "Service": {"_value_1": "QueryManager"},
            "Action": ebms.REQUEST,
            "ConversationId": "c",
        },
        "MessageProperties": properties(originalSender="C1", finalRecipient="C4"),
        "PayloadInfo": {
            "PartInfo": [{"href": "cid:a@b", "PartProperties": properties(MimeType=ebms.EDM_TYPE)}]
        },
    }
    whole = {
        "payload": [{"value": b"<a/>", "payloadId": "cid:a@b"}],
        "_soapheaders": {"headerInfo": {"UserMessage": user_message}},
    }

    def as_domibus():
        with requests.Session() as session:
            session.auth, session.trust_env = (push.USERNAME, PUSH_PASSWORD), False
            wsdl = str(shared_data("eu/domibus/backend-push/BackendService.wsdl"))
            client = zeep.Client(wsdl, transport=FromFiles(session=session))
            service = client.create_service("{eu.domibus}BackendServiceSoapBinding", url + push.PATH)
            service.submitRequest(**whole)
            for name in ("receiveSuccess", "receiveFailure", "sendSuccess", "sendFailure", "delete"):
                service[name](messageID=name)
            service.messageStatusChange(messageID="changed", messageStatus="ACKNOWLEDGED")
            service.deleteBatch(messageIds=["a", "b"])
            recipient.trouble = Unavailable("the database", "a secret place is full")
            with pytest.raises(zeep.exceptions.Fault, match=r"^It could not be stored; try again\.$"):
                service.submitRequest(**whole)

    async with serving(push_app(recipient, tmp_path)) as url:
        await asyncio.to_thread(as_domibus)
    message, *news = recipient.heard
    assert (message.header.message_id, message.header.final_recipient, message.document) == (
        "whole@oots.eu",
        Identifier("C4"),
        b"<a/>",
    )
    assert news == ["wake", "sendSuccess", "sendFailure", "changed"]
    assert (
        "could not receive message 'receiveFailure'" in caplog.text
        and "a secret place is full" in caplog.text
    )


async def test_pushes_that_are_refused(tmp_path):
    recipient, right = Recipient(), soap.basic(push.USERNAME, PUSH_PASSWORD)
    notice = soap.envelope(soap.operation(soap.BACKEND + "sendSuccess", messageID="a"))
    transport = httpx.ASGITransport(push_app(recipient, tmp_path))
    async with httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1") as client:

        async def status(content=notice, authorization=right, method="POST"):
            response = await client.request(
                method, push.PATH, content=content, headers={"authorization": authorization}
            )
            root = etree.fromstring(response.content)
            plugin_schema().assertValid(root if response.is_success else root.find(f"*/{SOAP12}Fault"))
            return response.status_code

        for wrong in (
            "",
            soap.basic(push.USERNAME, ""),
            soap.basic("other", PUSH_PASSWORD),
            right + "A",
            b"Basic \xe9",
        ):
            assert await status(authorization=wrong) == 401
        assert await status(method="GET") == 405
        assert recipient.heard == []
        assert await status(b" " * (soap.MAX_BYTES + 1)) == 413
        for name in ("submitMessage", "submitRequest", "sendSuccess"):
            assert await status(soap.envelope(soap.operation(soap.BACKEND + name))) == 400
        assert await status(b"{}") == await status(notice.replace(b"eu.domibus", b"other")) == 400
        assert set(recipient.heard) == {"wake"}
        assert (
            await status(
                authorization="basic " + base64.b64encode(f"domibus:{PUSH_PASSWORD}".encode()).decode()
            )
            == 200
        )
