import base64
import json
import re
import zlib
from unicodedata import normalize
from urllib.parse import quote, urlencode

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bronpoort.errors import InputError
from bronpoort.saml.artifacts import Artifact
from bronpoort.saml.bindings import artifact_url, redirect_url, soap_envelope
from bronpoort.saml.encryption import encrypt
from bronpoort.saml.inspection.report import inspect as inspect_bytes
from bronpoort.saml.inspection.trust import Keys
from bronpoort.xmldoc.algorithms import EIDAS, ETD
from bronpoort.xmldoc.document import encode, new, parse, serialise
from bronpoort.xmldoc.names import DS, SAML, SAMLP
from bronpoort.xmldoc.signing import sign
from tests.etd_catalog.support import key_files, run
from tests.support.outside import shared_data
from tests.support.saml import DV, NOW, SSO, assertion, key, peer, request, response

COMPANY = "urn:etoegang:1.11:attribute-represented:CompanyName"


def sample(name):
    return shared_data(f"identity/{name}")


def inspect(given, *options, status=0):
    piped = isinstance(given, bytes)
    return json.loads(
        run(
            "saml",
            "inspect",
            "-" if piped else given,
            *options,
            status=status,
            input=given if piped else None,
        )
    )


def values_in(found):
    return {one["name"].rpartition("/")[2].rpartition(":")[2]: one["values"] for one in found["attributes"]}


def test_every_sample_is_read_and_no_attribute_or_signature_is_missed():
    # The attribute registry is a Java properties file, not a message.
    paths = [path for path in sample("").rglob("*.xml") if path.name != "attribute-registry.xml"]
    assert len(paths) >= 36
    for path in paths:
        found, root = inspect_bytes(path.read_bytes().lstrip(), Keys(), None, NOW), parse(path.read_bytes())
        told = json.dumps(found, ensure_ascii=False)
        assert found["kind"] in root.tag + "".join(child.tag for child in root.iterfind("*/*")), path
        assert found["verified"] is False and "No trust is checked" in found["trust"]
        names = root.xpath(
            "//*[contains(local-name(), 'Attribute')]/@*[name() = 'Name' or name() = 'AttributeId'] | //*[local-name() = 'definition']/text()"
        )
        assert [name for name in names if name.strip() not in told] == [], path
        assert len(re.findall('"status": "(?:not checked|empty)"', told)) == len(
            [*root.iter(f"{DS}Signature")]
        ), path


def test_a_brokers_answer_keeps_its_advice_apart():
    [own] = inspect(sample("etd/messages/hm-artifact-response-ad-mr-advice-2023.xml"))["messages"][0][
        "assertions"
    ]
    assert own["level"] == "urn:etoegang:core:assurance-class:loa3"
    assert [(one["field"], one["value"]) for one in values_in(own)["LegalSubjectID"]] == [
        ("kvkNummer", "9876543210")
    ]
    assert "Representation" not in values_in(own)
    by_ad, by_mr = own["advice"]
    assert values_in(by_ad)["ActingSubjectID"][0]["encryption"]["status"] == "not decrypted"
    assert (by_mr["decisions"][0]["decision"], by_mr["advice_references"]) == ("Permit", [by_ad["id"]])


def test_eidas_attributes_are_translated():
    light = inspect(sample("eidas/light/HappyFlow-4_connectorLightResponse.xml"))
    assert values_in(light)["BirthName"] == ["Onases", "Ωνάσης"]
    assert "PostName" in values_in(light)["CurrentAddress"][0]["address"]
    name = inspect(sample("eidas/responses/assertion-spec-example.xml"))["attributes"][1]
    assert (name["field"], name["etd_name"]) == (
        "persoon.achternaam",
        "urn:etoegang:1.9:attribute:FamilyName",
    )
    greek, latin = name["values"]
    assert (normalize("NFC", greek["value"]), greek["latin_script"], latin) == ("Ωνάσης", False, "Onasis")
    asked = inspect(sample("eidas/requests/estonia-sp-request.xml"))["graphql"]["query"]
    assert "persoon { achternaam voornamen geboortedatum }" in asked
    assert inspect(sample("eidas/responses/cz-failed.xml"))["status"]["codes"][1].endswith("RequestDenied")


def test_a_request_is_completed_from_metadata_and_catalog(policy):
    policy.take(sample("etd/client-output/service-catalog.xml").read_bytes())
    command = (
        sample("etd/client-output/authn-request.xml"),
        "--metadata",
        sample("etd/client-output/dv-metadata.xml"),
        "--policy",
        policy.folder,
    )
    found = inspect(*command)
    assert found["verified"] and found["requested_attributes"] == [
        {"name": COMPANY, "field": "organisatie.naam", "required": True}
    ]
    assert "belanghebbende { rsin kvkNummer vestigingsnummer }" in found["graphql"]["query"]
    assert "organisatie { naam }" in found["graphql"]["query"]
    for path, text in policy.files.items():
        path.write_text(text.replace("organisatie.naam", "organisatie.btwNummer"))
    after = inspect(*command)["graphql"]
    assert "organisatie" not in after["query"] and after["not_in_service"] == ["organisatie.naam"]


def test_a_real_answer_verifies_with_its_issuers_metadata_alone():
    answer = sample("etd/messages/signicat-simulator/login-artifact-response.xml").read_bytes()
    own = "--metadata", sample("etd/metadata/broker-signicat-simulator.xml")
    found = inspect(answer, *own)
    assert (found["signature"]["status"], found["messages"][0]["assertions"][0]["signature"]["status"]) == (
        "verified",
        "verified",
    )
    assert (
        inspect(answer.replace(b"loa4", b"loa2").replace(b"loa3", b"loa2"), *own, status=1)["signature"][
            "status"
        ]
        == "failed"
    )
    other = inspect(answer, "--metadata", sample("etd/metadata/broker-iwelcome-preprod-1.13.xml"), status=1)
    assert other["signature"]["status"] == "not checked" and other["trust"].startswith("NOT VERIFIED")


@pytest.mark.parametrize(
    ("name", "place", "rules"),
    [
        ("eidas/requests/estonia-sp-request.xml", f"{DS}Signature", "eIDAS"),
        ("etd/metadata/broker-iwelcome-preprod-1.13.xml", ".//{*}KeyDescriptor", "eTD"),
    ],
)
def test_a_real_signature_verifies_even_after_its_certificate_expired(tmp_path, name, place, rules):
    signer = base64.b64decode(parse(sample(name).read_bytes()).findtext(f"{place}//{DS}X509Certificate"))
    (tmp_path / "signer.der").write_bytes(signer)
    found = inspect(sample(name), "--certificate", tmp_path / "signer.der")["signature"]
    assert (found["status"], found["rules"]) == ("verified", rules)
    assert found["certificate_valid_now"] == (found["certificate"]["not_after"] > NOW.isoformat())


def test_a_signed_part_does_not_vouch_for_the_whole(tmp_path):
    named = "--certificate", key_files(tmp_path, key("hm"))[1]
    wrapped = response(assertion("mallory.example"), sign(assertion(), key("hm"), ETD))
    found = inspect(serialise(wrapped), *named, status=1)
    assert [one["signature"]["status"] for one in found["assertions"]] == ["absent", "verified"]
    forged = sign(response(sign(assertion(), key("dv"), ETD)), key("hm"), ETD)
    assert inspect(serialise(forged), *named, status=1)["verified"] is False


def test_whatever_is_pasted_is_unwrapped(tmp_path):
    message = request()
    xml, url = serialise(message), redirect_url(SSO, message, key("dv"), ETD, "terug naar start")
    packed = encode(zlib.compress(xml, wbits=-15))
    for pasted in (
        xml.decode(),
        encode(xml),
        base64.encodebytes(xml).decode(),
        base64.urlsafe_b64encode(xml).decode().rstrip("="),
        packed,
        quote(packed),
        urlencode({"SAMLRequest": encode(xml)}),
        f"'{url}'",
        url.replace("&", "&amp;"),
        soap_envelope(message),
        xml.decode().encode("utf-16"),
    ):
        found = inspect(pasted)
        assert (found["kind"], found["id"], found["issuer"]) == ("AuthnRequest", message.get("ID"), DV)
    named = "--certificate", key_files(tmp_path, key("dv"))[1]
    found = inspect(url, *named)
    assert (found["verified"], found["relay_state"], found["wrapped_in"]) == (
        True,
        "terug naar start",
        ["SAMLRequest", "base64", "deflate"],
    )
    assert inspect(url.replace("start", "elders"), *named, status=1)["query_signature"]["status"] == "failed"


def test_an_artifact_names_its_issuer_if_the_metadata_has_it():
    metadata = sample("etd/client-output/dv-metadata.xml")
    issuer = parse(metadata.read_bytes()).get("entityID")
    artifact = Artifact.new(issuer, 258)
    assert inspect(artifact.encoded())["endpoint_index"] == 258
    assert inspect(artifact_url(SSO, artifact), "--metadata", metadata, status=1)["issuer"] == issuer


def test_a_key_decrypts_what_is_for_it(tmp_path):
    sealed = encrypt(
        new(f"{SAML}NameID", "12345678"), [peer("urn:other", key("hm")), peer(DV, key("dv"))], NOW
    )
    inner = assertion()
    inner.find(f".//{SAML}AttributeValue").append(sealed)
    outer = encrypt(inner, [peer(DV, key("node", 3072), allowed=EIDAS)], NOW, inline=True)
    content = serialise(response(outer))
    node, dv = (("--key", key_files(tmp_path, each)[0]) for each in (key("node", 3072), key("dv")))
    assert inspect(content, *dv)["assertions"][0]["encryption"]["why"] == "no key that you named fits"
    assert "12345678" not in str(inspect(content, *node))
    found = inspect(content, *node, *dv)
    assert values_in(found["assertions"][0])["name"][0]["value"] == "12345678" and not found["verified"]


def test_a_document_cannot_write_the_verdict_or_steer_the_terminal():
    message = request()
    message.attrib.update({"verified": "true", "trust": "fine", "ProviderName": "\x9b2J\u202e"})
    printed = run("saml", "inspect", "-", "--json", input=serialise(message))
    assert printed.isascii() and printed.count("\n") == 1
    assert (json.loads(printed)["verified"], json.loads(printed)["provider_name"]) == (False, "\x9b2J\u202e")


@pytest.mark.parametrize(
    ("given", "why"),
    [
        ("absent.xml", "absent.xml: cannot be read"),
        (b"hello", "not XML, nor base64"),
        (b"<a>", "not well-formed"),
        (b"<html/>", "not a SAML message"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><a/>', "DTD"),
        (encode(zlib.compress(b"<a>" + b" " * 2**20, wbits=-15)), "inflates to more than"),
        (encode(zlib.compress(serialise(assertion()), wbits=-15)[:-20]), "cut short"),
        ("SAMLRequest=a&SAMLart=b", "exactly one"),
        (b"A" * 2**21, "at most"),
    ],
    ids=range(9),
)
def test_bad_input_gets_its_reason(given, why):
    with pytest.raises(InputError, match=why):
        inspect(given)


@settings(max_examples=100)
@given(st.data())
def test_a_damaged_message_is_still_read(data):
    names = [
        "etd/messages/hm-artifact-response-ad-mr-advice-2023.xml",
        "eidas/metadata/ConnectorMetadata.xml",
        "etd/client-output/service-catalog.xml",
        "eidas/requests/cz-request.xml",
    ]
    root = parse(sample(data.draw(st.sampled_from(names))).read_bytes())
    inside = list(root.iterdescendants())
    for place, harm in data.draw(
        st.lists(st.tuples(st.integers(0, len(inside) - 1), st.integers(0, 2)), min_size=1, max_size=20)
    ):
        if harm == 0:
            inside[place].clear()
        elif harm == 1:
            inside[place].attrib.clear()
        else:
            inside[place].tag = f"{SAMLP}Response"
    found = inspect_bytes(serialise(root), Keys(key("hm").certificates, private=[key("dv")]), None, NOW)
    assert json.loads(json.dumps(found))["verified"] is False
