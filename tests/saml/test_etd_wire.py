"""A requester and a responder, over mutual TLS, and what outside judges make of their messages."""

import time
from dataclasses import replace
from urllib.parse import urlencode

import pytest
from lxml import etree

from bronpoort.catalog.attributes import BSN, INTERMEDIATE_KVK, KVK, PSEUDO_113, RSIN
from bronpoort.errors import InputError
from bronpoort.keys.making import import_key
from bronpoort.keys.signing import SigningKey, open_key
from bronpoort.logins.model import Attribute
from bronpoort.saml import bindings
from bronpoort.saml.etd import names, paths
from bronpoort.saml.etd.directory import Directory
from bronpoort.saml.etd.model import Failure, Logout, Question, Representation, Statement
from bronpoort.saml.etd.questions import write_request
from bronpoort.saml.etd.requester import Requester, relay_state_in
from bronpoort.saml.etd.responder import Responder
from bronpoort.saml.etd.wire import Wire
from bronpoort.xmldoc.document import Rejected, parse, serialise
from bronpoort.xmldoc.names import DS, SAML, XENC
from tests.support.etd_wire import (
    AD,
    BIRTH,
    DV,
    FIRST_NAME,
    HM,
    OTHER,
    SECOND_SERVICE,
    SERVICE,
    arriving,
    running_network,
)
from tests.support.saml import NOW, assert_valid, key, xmlsec1

pytestmark = pytest.mark.anyio

COMPANY = "urn:etoegang:1.11:attribute-represented:CompanyName"
PERSON = Statement(
    name_id="_transient",
    authority=AD,
    level="loa3",
    authenticated_at=int(time.time()) - 60,
    service_id=SERVICE,
    service_uuid="b0000000-0000-4000-8000-000000000001",
    user={PSEUDO_113: "secret-pseudonym", BSN: "c2VjcmV0"},
    attributes={
        FIRST_NAME: Attribute("Zoë <secret> & co", "Test-BRP 100%", "2026-01-05"),
        BIRTH: Attribute("1968-00-00", "urn:example:brp", "2026-01-05T10:00:00+01:00"),
    },
    plain={"urn:example:login": "open"},
)
AGENT = replace(
    PERSON,
    representation=Representation(
        register=AD,
        concerned={KVK: "secret-kvk", RSIN: "secret-rsin"},
        intermediary={INTERMEDIATE_KVK: "secret-between"},
        branch="000099999999",
    ),
    attributes={**PERSON.attributes, COMPANY: Attribute("secret B.V.", "Test-HR", "2026-01-06")},
)
FOR_SERVICE = Question(
    service_id=SERVICE,
    service_uuid=PERSON.service_uuid,
    attributes={FIRST_NAME: True, BIRTH: False},
    level="loa2plus",
    force_authn=True,
    provider_name="Gemeente <Voorbeeld>",
    preselected=(AD,),
    audience=DV,
    country="BE",
)


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    with running_network(tmp_path_factory.mktemp("etd")) as network:
        yield network


async def exchange(asker, answerer, outcome, readers, *, question=FOR_SERVICE, **options):
    as_broker = asker.entity_id == HM
    url, request_id = await Requester(asker).start(answerer.entity_id, question, "a b&é", as_broker=as_broker)
    request, failure = await Responder(answerer).read_request(*arriving(url))
    assert failure is None
    recipients = [answerer.directory.peer(each, "spsso") for each in readers]
    role = "service" if as_broker else "broker"
    back = arriving(await Responder(answerer).answer(request, outcome, recipients=recipients, role=role))
    assert relay_state_in(*back) == "a b&é"
    finish = Requester(asker).finish
    return request, await finish(*back, peer_id=answerer.entity_id, request_id=request_id, **options)


@pytest.mark.parametrize("statement", [PERSON, AGENT], ids=["person", "representation"])
async def test_a_statement_arrives_as_it_was_made(net, statement):
    request, from_broker = await exchange(net.dv, net.hm, statement, [DV])
    assert request.question == replace(FOR_SERVICE, service_uuid=None, audience=None)
    assert replace(from_broker, advice=()) == statement
    assert b"secret" not in net.seen[-1]

    if statement.representation:
        statement = replace(
            statement, representation=replace(statement.representation, required_level="loa2")
        )
    request, from_service = await exchange(net.hm, net.ad, statement, [HM])
    assert (request.issuer, request.question) == (HM, FOR_SERVICE)
    assert replace(from_service, advice=()) == statement
    assert len(from_service.advice) == 1 + bool(statement.representation)
    assert b"secret" not in net.seen[-1]


@pytest.mark.parametrize("keep_advice", [True, False])
async def test_a_broker_passes_on_what_it_cannot_read(net, keep_advice):
    _, closed = await exchange(net.hm, net.ad, AGENT, [DV])
    assert (closed.user, closed.attributes, closed.representation.concerned) == ({}, {}, {})
    assert [name for name, _ in closed.sealed].count(names.ACTING) == len(AGENT.user)
    _, opened = await exchange(net.dv, net.hm, closed if keep_advice else replace(closed, advice=()), [])
    assert replace(opened, advice=()) == AGENT


async def test_only_recipients_can_read(net):
    _, intermediary = await exchange(net.dv, net.hm, PERSON, [OTHER])
    assert (intermediary.user, intermediary.attributes, len(intermediary.sealed)) == ({}, {}, 4)
    _, unopened = await exchange(net.hm, net.ad, PERSON, [HM, DV], open_sealed=False)
    assert (unopened.user, len(unopened.sealed)) == ({}, 4)
    with pytest.raises(InputError, match="recipients"):
        await exchange(net.dv, net.hm, PERSON, [])


async def test_without_identifiers_there_is_no_subject_id(net):
    _, anonymous = await exchange(net.dv, net.hm, replace(PERSON, user={}), [DV])
    assert anonymous.attributes == PERSON.attributes
    assert b"SubjectID" not in net.seen[-1]


async def test_a_value_that_xml_cannot_carry(net):
    with pytest.raises(InputError, match="XML cannot carry"):
        await exchange(net.dv, net.hm, replace(PERSON, user={KVK: "a\0"}), [DV])


async def test_outside_judges_accept_every_message(net, tmp_path):
    net.seen.clear()
    _, closed = await exchange(net.hm, net.ad, AGENT, [DV])
    await exchange(net.dv, net.hm, closed, [])
    _, failure = await exchange(net.dv, net.hm, cancelled := Failure("Responder", "AuthnFailed", "No."), [])
    assert failure == cancelled
    url = await Requester(net.hm).logout_url(AD, "_transient", "Gemeente")
    logout = await Responder(net.ad).read_logout(*arriving(url))
    assert logout == Logout(issuer=HM, name_id="_transient", provider_name="Gemeente")
    with pytest.raises(Rejected, match="used"):
        await Responder(net.ad).read_logout(*arriving(url))
    await exchange(net.dv, net.hm, AGENT, [DV, OTHER])

    messages = [serialise(parse(envelope)[0][0]) for envelope in net.seen]
    messages += [file.read_bytes() for file in (net.folder / "metadata").iterdir()]
    kinds = ("ArtifactResolve", "ArtifactResponse", "AuthnRequest", "LogoutRequest")
    ids = [part for kind in kinds for part in ("--id-attr:ID", kind)]
    keys = {entity.entity_id: entity.signing_key for entity in net.entities}
    judged, plain = set(), b""
    for message in messages:
        assert_valid(message)
        for number, signature in enumerate(parse(message).iter(f"{DS}Signature"), 1):
            signed = signature.getparent()
            issuer = signed.get("entityID") or signed.findtext(f"{SAML}Issuer")
            # The program is slow to start, so it sees each shape once.
            if (shape := (issuer, *(each.tag for each in signed.iter()))) not in judged:
                judged.add(shape)
                where = ["--node-xpath", f"(//*[local-name()='Signature'])[{number}]"]
                trusted = ["--enabled-key-data", "key-name,rsa"]
                xmlsec1(tmp_path, "--verify", message, keys[issuer], *ids, *where, *trusted)
    passed_on = messages[7]
    count = len(list(parse(passed_on).iter(f"{XENC}EncryptedData")))
    for number in (count - 1, count - 4):
        where = ["--node-xpath", f"(//*[local-name()='EncryptedData'])[{number}]"]
        plain += xmlsec1(tmp_path, "--decrypt", passed_on, key("dv"), *where)
    assert b">1968-00-00<" in plain
    assert b">secret-rsin<" in plain


async def test_the_index_picks_a_service_from_the_metadata(net):
    for index, expected, failure in [
        (2, SECOND_SERVICE, None),
        (None, SERVICE, None),
        (7, None, "Requester"),
    ]:
        url, _ = await Requester(net.dv).start(HM, Question(), None, as_broker=False, service_index=index)
        request, refused = await Responder(net.hm).read_request(*arriving(url))
        assert (request.question.service_id, refused and refused.code) == (expected, failure)


async def test_a_dienstverlener_cannot_ask_as_a_broker(net):
    question = replace(FOR_SERVICE, audience=OTHER, attributes={COMPANY: True})
    url, _ = await Requester(net.dv).start(HM, question, None, as_broker=True, service_index=2)
    asked = (await Responder(net.hm).read_request(*arriving(url)))[0].question
    assert (asked.service_id, asked.attributes, asked.audience) == (SECOND_SERVICE, {}, None)


async def test_every_binding_on_one_endpoint(net, tmp_path):
    url, _ = await Requester(net.dv).start(HM, Question(), "back", as_broker=False)
    options = {"as_broker": False, "service_index": None}
    request = write_request(DV, net.hm.address(paths.SIGN_ON), Question(), Wire(), NOW, **options)
    request.set("IssueInstant", time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()))
    form = urlencode(bindings.post_fields(await net.dv.signed(request), "back")).encode()

    metadata = parse((net.folder / "metadata/hm.xml").read_bytes())
    for endpoint in metadata.findall(f".//*[@Binding='{names.BY_ARTIFACT}']"):
        endpoint.getparent().remove(endpoint)
    (tmp_path / "hm.xml").write_bytes(etree.tostring(metadata))
    plain = Requester(replace(net.dv, directory=Directory([tmp_path])))
    redirect, _ = await plain.start(HM, Question(), "back", as_broker=False)
    assert "SAMLRequest=" in redirect
    with pytest.raises(Rejected, match="binding"):
        await plain.start(HM, Question(), "back", as_broker=True)

    for arrival in (("POST", b"", form), arriving(redirect)):
        with pytest.raises(Rejected, match="artifact only"):
            await Responder(net.hm, artifact_only=True).read_request(*arrival)
    for arrival in (("POST", b"", arriving(url)[1]), ("POST", b"", form), arriving(redirect)):
        read, failure = await Responder(net.hm).read_request(*arrival)
        assert (read.relay_state, read.return_url, failure) == ("back", net.dv.address(paths.RETURN), None)
        with pytest.raises(Rejected, match="used"):
            await Responder(net.hm).read_request(*arrival)
    logout = await Responder(net.hm).read_logout(*arriving(await plain.logout_url(HM, "_name", None)))
    assert logout == Logout(issuer=DV, name_id="_name")
    assert await plain.logout_url(AD, "_name", None) is None


async def test_unconfirmed_names_are_settings(net):
    wire = Wire(audience_name="urn:example:for", intermediary_name="urn:example:via")
    request, read = await exchange(replace(net.hm, wire=wire), replace(net.ad, wire=wire), AGENT, [HM])
    assert (request.question, read.representation) == (FOR_SERVICE, AGENT.representation)
    assert b"urn:example:for" in net.seen[-3]
    assert b"urn:example:via" in net.seen[-1]
    assert Wire(unknown_service="Responder").failure("unknown_service") == Failure("Responder")


async def test_keys_in_a_token(net, token):
    import_key(key("hm").held, token.named("saml"))
    held = SigningKey(open_key(token.named("saml")), key("hm").certificates)
    broker = replace(net.hm, signing_key=held, decryption_keys=[key("other"), held])
    assert (await exchange(broker, net.ad, PERSON, [HM]))[1].user == PERSON.user
    assert (await exchange(net.dv, broker, PERSON, [DV]))[1].user == PERSON.user
    with pytest.raises(Rejected, match="lacks its type"):
        await exchange(broker, net.ad, replace(PERSON, user={"": "nameless"}), [HM])
