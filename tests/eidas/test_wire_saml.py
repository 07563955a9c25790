import re
from dataclasses import replace
from datetime import timedelta

import pytest
from lxml import etree

from bronpoort.errors import InputError
from bronpoort.saml.eidas.model import LEGAL, NATURAL, REPRESENTATIVE, Value
from bronpoort.saml.eidas.wire.names import DEFINITIONS, LEVEL_PREFIX, TRANSIENT
from bronpoort.saml.eidas.wire.nodes import Node, Nodes
from bronpoort.saml.eidas.wire.saml_requests import read_question
from bronpoort.saml.eidas.wire.saml_responses import read_assertion, write_assertion
from bronpoort.saml.encryption import encrypt
from bronpoort.saml.etd.messages import with_status
from bronpoort.saml.etd.model import Failure
from bronpoort.server.eidas_node import node_metadata, open_connector
from bronpoort.xmldoc.algorithms import EIDAS, ETD, OAEP_MGF1P
from bronpoort.xmldoc.document import Rejected, add, instant, new, new_id, parse, serialise
from bronpoort.xmldoc.names import EXTENSIONS, MD, SAML, SAMLP
from bronpoort.xmldoc.signing import sign
from tests.etd_catalog.support import key_files
from tests.support import eidas_wire
from tests.support.eidas_wire import (
    ANSWER,
    CONNECTOR,
    PROXY,
    QUESTION,
    Pair,
    answer_with,
    arrival,
    authority,
    message,
    now,
    posted,
    settings,
    unsigned,
)
from tests.support.outside import shared_data
from tests.support.saml import assert_valid, key

pytestmark = pytest.mark.anyio
database, pair = eidas_wire.database, eidas_wire.pair

LONG_AGO = instant(now() - timedelta(minutes=10))


def setting(path, name, value):
    return lambda root: root.find(path).set(name, value)


def saying(path, value):
    return lambda root: setattr(root.find(path), "text", value)


def without(path):
    return lambda root: (found := root.find(path)).getparent().remove(found)


@pytest.mark.parametrize("binding", ["post", "redirect"])
@pytest.mark.parametrize("kind", ["ec", 3072])
async def test_a_login_arrives_whole_and_is_valid(tmp_path, database, kind, binding):
    pair = Pair(tmp_path, database, kind, binding=binding)
    assert (pair.connector.countries(), pair.connector.addresses()) == (["XA"], [f"{PROXY}/sso"])
    handoff, sent = await pair.connector.start(QUESTION, "state")
    assert bool(handoff.fields) == (binding == "post")
    request, failure = await pair.proxy.read_request(arrival(handoff))
    assert (request.id, request.question, failure) == (sent, QUESTION, None)
    back = await pair.proxy.answer(request, ANSWER)
    assert back.url == f"{CONNECTOR}/acs" and b"Eleni" not in message(back)
    assert await pair.connector.relay_state_in(arrival(back)) == "state"
    assert await pair.finish(arrival(back), request) == ANSWER
    metadata = [(tmp_path / name).read_bytes() for name in ("proxy.xml", "connector.xml")]
    for content in (*metadata, message(back), *([message(handoff)] if handoff.fields else [])):
        assert_valid(content)


@pytest.mark.parametrize("bits", [None, 3072])
async def test_keys_in_a_token(tmp_path, database, module_token, bits):
    # One RSA key, since a token is slow to make them.
    sizes = {"nl": None, "nl-encryption": bits, "xa": None}
    keys = {name: (module_token.named(f"{name}{bits}"), tmp_path / f"held-{name}.pem") for name in sizes}
    for name, (place, certificate) in keys.items():
        authority().issue(certificate, place, name=name, oin=None, rsa_bits=sizes[name])
    pair = Pair(tmp_path, database, keys=keys)
    assert await pair.login() == ANSWER
    # SoftHSM has no OAEP with SHA-256, so the metadata asks for the other kind.
    assert (OAEP_MGF1P in (tmp_path / "connector.xml").read_text()) == bool(bits)


async def test_every_attribute_has_its_schemas_type(pair):
    special = {"DateOfBirth": "1985-03-25", "Gender": "Male"}
    values = {
        name: (Value("XA/NL/1" if kind.is_identifier else special.get(kind.word, "XA")),)
        + (Value("Δ", is_latin=False),) * kind.has_scripts
        for name, kind in DEFINITIONS.items()
    }
    answer = replace(ANSWER, attributes=values | {"urn:example:other": (Value("x"),)})
    assert_valid(serialise(write_assertion(pair.proxy.own, await pair.asked(), answer, now())))
    assert await pair.login(answer) == answer


def test_our_attributes_are_those_of_the_nodes_registry():
    entries = {
        e.get("key"): e.text
        for e in etree.parse(shared_data("identity/eidas/attribute-registry.xml")).iter("entry")
    }
    facts = ("FriendlyName", "Required", "XmlType.NamespaceUri", "XmlType.LocalPart")
    theirs = {
        uri: tuple(entries[name.replace("NameUri", fact)] for fact in facts)
        for name, uri in entries.items()
        if name.endswith(".NameUri")
    }
    assert theirs == {
        name: (kind.friendly_name, str(kind.is_mandatory).lower(), kind.namespace, f"{kind.word}Type")
        for name, kind in DEFINITIONS.items()
    }


async def test_a_failure_arrives_and_a_transient_name_is_new(pair):
    failure = Failure("Responder", "AuthnFailed", "Cancelled & gone")
    assert await pair.login(failure) == failure
    request = await pair.asked(replace(QUESTION, name_id_format=TRANSIENT))
    answer = await pair.finish(arrival(await pair.proxy.answer(request, ANSWER)), request)
    assert re.fullmatch("_[0-9a-f]{40}", answer.subject)


async def test_sp_type_may_be_in_metadata_instead(tmp_path, database):
    pair, private = Pair(tmp_path, database, sp_type="private"), replace(QUESTION, is_public=False)
    assert b"SPType" not in message((await pair.connector.start(private, "s"))[0])
    assert (await pair.asked(private)).question == private
    with pytest.raises(InputError, match="a public provider cannot ask"):
        await pair.connector.start(QUESTION, "s")


def naming_country(code):
    return lambda root: add(root.find(f"{SAMLP}Extensions"), f"{EXTENSIONS}SPCountry", code)


async def test_a_foreign_node_cannot_choose_its_country(pair):
    request, failure = await pair.request_after(naming_country("DE"))
    assert (request.question.provider_country, failure) == ("NL", None)


async def test_national_nodes_stand_for_other_countries(tmp_path, database):
    pair = Pair(tmp_path, database, homes=("NL", "NL"), countries=["XA", "xb"])
    assert pair.connector.countries() == ["XA", "XB"]
    assert (await pair.connector.start(QUESTION, "s"))[0].fields["country"] == "XA"
    assert "provider's country" in (await pair.request_after(lambda _: None))[1].message
    request, failure = await pair.request_after(naming_country("DE"))
    assert (request.question.provider_country, failure) == ("DE", None)
    came = arrival(await pair.proxy.answer(request, ANSWER))
    with pytest.raises(Rejected, match="another country"):
        await pair.connector.finish(came, country="XB", request_id=request.id)
    assert await pair.finish(came, request) == ANSWER


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (setting(".", "IssueInstant", LONG_AGO), "expired"),
        (setting(".", "IsPassive", "true"), "passive"),
        (setting(".", "ProviderName", "x" * 1025), "at most 1024"),
        (saying(f".//{SAML}AuthnContextClassRef", "http://eidas.europa.eu/NotNotified/LoA/high"), "notified"),
        (setting(f"{SAMLP}RequestedAuthnContext", "Comparison", "exact"), "as a minimum"),
        (without(f".//{EXTENSIONS}SPType"), "SPType"),
        (without(f".//{EXTENSIONS}RequestedAttribute"), "whole mandatory"),
        (setting(f"{SAMLP}NameIDPolicy", "Format", "urn:other"), "NameID"),
    ],
)
async def test_a_request_that_cannot_be_met_is_answered(pair, change, words):
    request, failure = await pair.request_after(change)
    assert failure.code == "Requester" and words in failure.message
    assert await pair.finish(arrival(await pair.proxy.answer(request, failure)), request) == failure


async def test_requests_that_are_refused(pair):
    for change, words in [
        (setting(".", "Destination", "https://other.example/sso"), "Destination"),
        (setting(".", "AssertionConsumerServiceURL", "https://other.example/acs"), "return address"),
        (saying(f"{SAML}Issuer", "https://other.example"), "not a known party"),
    ]:
        with pytest.raises(Rejected, match=words):
            await pair.request_after(change)
    good = message((await pair.connector.start(QUESTION, "s"))[0])
    for bad, words in [
        (serialise(unsigned(good)), "not signed"),
        (good.replace(b"LoA/substantial", b"LoA/low"), "does not verify"),
        (serialise(sign(unsigned(good), key("nl"), ETD)), "not allowed for eIDAS"),
    ]:
        with pytest.raises(Rejected, match=words):
            await pair.proxy.read_request(posted(bad))
    await pair.proxy.read_request(posted(good))
    with pytest.raises(Rejected, match="used before"):
        await pair.proxy.read_request(posted(good))


def response_to(pair, request, change=lambda _: None, allowed=EIDAS):
    """Signed by the right node, around an unsigned assertion. Without `allowed` that is not encrypted."""
    own = pair.proxy.own
    change(assertion := write_assertion(own, request, ANSWER, now()))
    root = own.issued(f"{SAMLP}Response", now(), Destination=request.return_url, InResponseTo=request.id)
    reader = replace(pair.proxy.nodes.in_role("spsso")[request.issuer].recipient, allowed=allowed)
    with_status(root).append(encrypt(assertion, [reader], now(), inline=True) if allowed else assertion)
    return posted(serialise(own.signed(root)))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (saying(f".//{SAML}Audience", "https://other.example"), "another Audience"),
        (setting(f".//{SAML}SubjectConfirmationData", "Recipient", "https://other.example"), "Recipient"),
        (setting(f".//{SAML}SubjectConfirmationData", "InResponseTo", "_other"), "InResponseTo"),
        (setting(f"{SAML}Conditions", "NotOnOrAfter", LONG_AGO), "expired"),
        (saying(f"{SAML}Issuer", "https://other.example"), "cannot be decrypted"),
        (saying(f".//{SAML}AuthnContextClassRef", "urn:etoegang:core:assurance-class:loa4"), "notified"),
        (saying(f".//{SAML}AttributeValue", " "), "empty"),
        (saying(f".//{SAML}AttributeValue", "XB/NL/1"), "another country"),
        (saying(f".//{SAML}NameID", "XB/NL/1"), "another country"),
        (saying(f".//{SAML}AttributeValue", "XA/NL/1 2"), "XX/YY/value"),
        (without(f".//{SAML}Attribute"), "no identifier"),
        (setting(f".//{SAML}Attribute", "Name", NATURAL + "DateOfBirth"), "twice"),
        (
            lambda a: add(a.find(f"{SAML}AttributeStatement"), f"{SAML}EncryptedAttribute"),
            "EncryptedAttribute",
        ),
    ],
)
async def test_assertions_that_are_refused(pair, change, words):
    request = await pair.asked()
    with pytest.raises(Rejected, match=words):
        await pair.finish(response_to(pair, request, change), request)
    assert await pair.finish(response_to(pair, request), request) == ANSWER


async def test_responses_that_are_refused(pair):
    request, other = await pair.asked(), await pair.asked()
    good = message(await pair.proxy.answer(request, ANSWER))
    wrapper = unsigned(good)
    wrapper.set("ID", new_id())
    wrapper.remove(wrapper[-1])
    wrapper.insert(1, parse(good)[1])
    wrapper.append(extensions := new(f"{SAMLP}Extensions"))
    extensions.append(unsigned(good))

    def resigned(change):
        change(root := unsigned(good))
        return posted(serialise(pair.proxy.own.signed(root)))

    for came, words in [
        (posted(serialise(unsigned(good))), "not signed"),
        (posted(serialise(wrapper)), "not about the element"),
        (("GET", posted(good)[2], b""), "POST only"),
        (posted(serialise(sign(unsigned(good), key("xa"), ETD))), "not allowed for eIDAS"),
        (posted(serialise(pair.connector.own.signed(unsigned(good)))), "does not verify"),
        (resigned(lambda root: root.attrib.pop("InResponseTo")), "InResponseTo"),
        (resigned(setting(".", "Destination", "https://other.example")), "Destination"),
        (resigned(setting(".", "IssueInstant", LONG_AGO)), "expired"),
        (response_to(pair, request, allowed=None), "not encrypted"),
        (response_to(pair, request, allowed=replace(EIDAS, ciphers=ETD.ciphers)), "cipher is not allowed"),
        (response_to(pair, other), "InResponseTo"),
    ]:
        with pytest.raises(Rejected, match=words):
            await pair.finish(came, request)
    with pytest.raises(Rejected, match="not a known party"):
        await pair.connector.finish(posted(good), country="XB", request_id=request.id)
    assert await pair.finish(posted(good), request) == ANSWER
    for again in (posted(good), response_to(pair, request)):
        with pytest.raises(Rejected, match="used before"):
            await pair.finish(again, request)


async def test_a_representative_is_of_the_chosen_country_too(pair):
    stranger = {NATURAL + REPRESENTATIVE + "PersonIdentifier": (Value("XB/NL/2"),)}
    with pytest.raises(Rejected, match="another country"):
        await pair.login(replace(ANSWER, attributes=ANSWER.attributes | stranger))


@pytest.mark.parametrize(("text", "words"), [(" ", "without a value"), ("a\x00", "XML cannot carry")])
async def test_what_eidas_cannot_carry_is_not_sent(pair, text, words):
    with pytest.raises(InputError, match=words):
        await pair.login(answer_with(Gender=text))


@pytest.mark.parametrize("mark", ["LatinScript", f"{{{NATURAL[:-1]}}}LatinScript"])
async def test_latin_script_in_both_spellings(pair, mark):
    assertion = write_assertion(pair.proxy.own, await pair.asked(), ANSWER, now())
    assertion.find(f".//{SAML}Attribute[3]/*").set(mark, "false")
    assert read_assertion(assertion, "XA").attributes[NATURAL + "CurrentGivenName"] == (
        Value("Eleni", False),
    )


def republished(pair, change):
    change(root := unsigned((pair.folder / "proxy.xml").read_bytes()))
    (pair.folder / "proxy.xml").write_bytes(serialise(pair.proxy.own.signed(root)))
    return open_connector(pair.asking, None, CONNECTOR, pair.database)


async def test_metadata_bounds_the_level_and_the_time(tmp_path, database):
    pair = Pair(tmp_path, database)
    pair.connector = republished(pair, without(f".//{SAML}AttributeValue[.='{LEVEL_PREFIX}high']"))
    with pytest.raises(Rejected, match="higher than the node's metadata"):
        await pair.login()
    connector = republished(pair, setting(".", "validUntil", LONG_AGO))
    assert connector.countries() == []
    with pytest.raises(Rejected, match="has expired"):
        await connector.start(QUESTION, "s")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (saying(f".//{EXTENSIONS}NodeCountry", "XB"), "does not verify with a key from 'signers.XB'"),
        (saying(f".//{EXTENSIONS}NodeCountry", "XC"), "no certificate for its NodeCountry"),
        (without(f"{MD}IDPSSODescriptor/{MD}Extensions"), "must have a NodeCountry"),
        (lambda root: root.attrib.pop("validUntil"), "no validUntil"),
    ],
)
def test_a_signer_vouches_for_its_own_country_alone(pair, tmp_path, change, words):
    change(root := unsigned((pair.folder / "proxy.xml").read_bytes()))
    (tmp_path / "node.xml").write_bytes(serialise(pair.proxy.own.signed(root)))
    with pytest.raises(InputError, match=f"node.xml.*{words}"):
        Nodes([tmp_path], {"XA": key("xa", "ec").certificates, "XB": key("nl", "ec").certificates})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_metadata_as_an_editor_saves_it(pair, tmp_path, encoding):
    (tmp_path / "NODE.XML").write_text(f"\r\n{(pair.folder / 'proxy.xml').read_text()}\r\n", encoding)
    assert list(Nodes([tmp_path], {"XA": key("xa", "ec").certificates}).in_role("idpsso")) == [
        f"{PROXY}/metadata"
    ]


def test_keys_that_do_not_serve(tmp_path):
    def pair_of(own):
        return dict(zip(("key", "certificate"), map(str, key_files(tmp_path, own)), strict=True))

    good, weak = pair_of(key("nl", "ec")), pair_of(key("dv"))
    for given, words in [
        (good | {"encryption": good}, "nl.pem.*another for encryption"),
        (good | {"encryption": weak}, "dv.pem.*at least 3072"),
        (weak | {"encryption": good}, "dv.pem.*at least 3072"),
        (good, "need 'encryption'"),
    ]:
        saml = given | {"metadata": "absent", "signers": {"XA": "absent"}}
        with pytest.raises(InputError, match=words):
            node_metadata(settings(tmp_path, saml=saml), CONNECTOR, "connector")


def test_other_nodes_samples_are_understood():
    folder = shared_data("identity/eidas")
    for path in (folder / "requests").iterdir():
        sender = Node("EE", None, None, [] if b"SPType" in path.read_bytes() else ["public"], "high")
        question, failure = read_question(parse(path.read_bytes().strip()), sender, "NL")
        # That one leaves DateOfBirth out of the mandatory set.
        assert (failure is None) == ("WithoutNameIDPolicy" not in path.name), path
        assert question.attributes.keys() & {NATURAL + "PersonIdentifier", LEGAL + "LegalName"}
    assertion = parse((folder / "responses/node-plain-natural-and-legal.xml").read_bytes().strip())
    answer = read_assertion(assertion.find(f".//{SAML}Assertion"), "CA")
    assert answer.attributes[NATURAL + "PersonIdentifier"][0].text.startswith("CA/")
