from datetime import UTC, datetime, timedelta

import pytest
from cryptography.hazmat.primitives.serialization import Encoding
from saml2 import BINDING_HTTP_ARTIFACT, md, samlp

from bronpoort.saml import bindings, metadata
from bronpoort.saml.checks import check_assertion, check_message
from bronpoort.xmldoc.algorithms import EIDAS, ETD
from bronpoort.xmldoc.document import Rejected, add, encode, instant, new, parse, serialise
from bronpoort.xmldoc.names import DS, MD, SAML, SAMLP
from tests.support.outside import shared_data
from tests.support.saml import ACS, DV, NOW, assert_valid, key, peer, xmlsec1

LONG_AGO, HOUR = datetime(2000, 1, 1, tzinfo=UTC), timedelta(hours=1)


def sample(name, role, allowed=ETD):
    content = shared_data(f"identity/{name}").read_bytes()
    [entity] = metadata.read_trusted(content, LONG_AGO).values()
    return content, metadata.peer_of(entity, role, allowed, LONG_AGO)


@pytest.mark.parametrize(
    ("name", "role"),
    [
        ("etd/metadata/broker-iwelcome-preprod-1.13.xml", "idpsso"),
        ("etd/metadata/broker-signicat-simulator.xml", "idpsso"),
        ("etd/client-output/dv-metadata.xml", "spsso"),
    ],
)
def test_real_etd_metadata_verifies(name, role):
    content, party = sample(name, role)
    then = party.signing_keys[0].certificate.not_valid_before_utc
    entity = metadata.read_signed(content, party.signing_keys, ETD, then)[party.entity_id]
    [described] = getattr(entity, f"{role}_descriptor")
    endpoints = described.artifact_resolution_service or described.assertion_consumer_service
    assert endpoints[0].location.startswith("https://")
    with pytest.raises(Rejected, match="does not verify"):
        metadata.read_signed(
            content.replace(b'Location="https', b'Location="http'), party.signing_keys, ETD, then
        )


@pytest.mark.parametrize(
    ("name", "role"),
    [
        ("ServiceMetadata", "idpsso"),
        ("ServiceMetadataWithRequesterId", "idpsso"),
        ("ConnectorMetadata", "spsso"),
    ],
)
def test_eidas_metadata_is_read(name, role):
    _, party = sample(f"eidas/metadata/{name}.xml", role, EIDAS)
    assert (len(party.signing_keys), len(party.encryption_keys)) == (1, 1)


def test_a_real_answer_is_accepted_with_the_key_from_real_metadata():
    _, broker = sample("etd/metadata/broker-signicat-simulator.xml", "idpsso")
    content = shared_data("identity/etd/messages/signicat-simulator/login-artifact-response.xml").read_bytes()
    then, acs = datetime(2025, 9, 22, 10, 49, tzinfo=UTC), "https://localhost:8000/eherkenning/acs/"
    asked = {"in_response_to": "ONELOGIN_123456", "now": then}
    outer = bindings.read_soap(content, f"{SAMLP}ArtifactResponse", {broker.entity_id: broker}, then)
    check_message(outer, destination=acs, back_channel=True, **asked)
    answer = outer.inner(f"{SAMLP}Response", then, signed=False)
    check_message(answer, destination=acs, **asked)
    assertion = answer.inner(f"{SAML}Assertion", then)
    check_assertion(assertion, audience="https://localhost:8000/eherkenning", recipient=acs, **asked)
    assert "24444001" in [value.text for value in assertion.element.iter(f"{SAML}AttributeValue")]


def ours(*keys):
    role = md.SPSSODescriptor(
        protocol_support_enumeration=samlp.NAMESPACE,
        key_descriptor=[metadata.key_descriptor(each.certificates[0], use) for each, use in keys],
        assertion_consumer_service=[
            md.AssertionConsumerService(binding=BINDING_HTTP_ARTIFACT, location=ACS, index="0")
        ],
    )
    return metadata.write_signed(
        md.EntityDescriptor(entity_id=DV, spsso_descriptor=[role]), key("dv"), ETD, NOW + HOUR
    )


def test_ours_is_valid_signed_and_read_back(tmp_path):
    content = ours((key("dv"), "signing"), (key("hm"), "signing"), (key("hm"), "encryption"))
    assert_valid(content)
    xmlsec1(tmp_path, "--verify", content, key("dv"), "--enabled-key-data", "key-name")
    signers = peer(DV, key("dv")).signing_keys
    entity = metadata.read_signed(content, signers, ETD, NOW)[DV]
    party = metadata.peer_of(entity, "spsso", ETD, NOW)
    assert party.signing_keys == peer(DV, key("dv"), key("hm")).signing_keys
    assert party.encryption_keys == peer(DV, key("hm")).encryption_keys
    with pytest.raises(Rejected, match="IDPSSODescriptor"):
        metadata.peer_of(entity, "idpsso", ETD, NOW)
    with pytest.raises(Rejected, match="expired"):
        metadata.read_trusted(content, NOW + HOUR)
    with pytest.raises(Rejected, match="still valid"):
        metadata.peer_of(entity, "spsso", ETD, NOW + HOUR)
    with pytest.raises(Rejected, match="does not verify"):
        metadata.read_signed(content, peer(DV, key("hm")).signing_keys, ETD, NOW)


def test_an_authority_in_a_chain_is_not_the_peers_key():
    own = key("leaf", "ec", issuer="hm")
    root = parse(ours((own, "signing")))
    authority = encode(key("hm").certificates[0].public_bytes(Encoding.DER))
    add(root.findall(f".//{DS}X509Data")[-1], f"{DS}X509Certificate", authority)
    party = metadata.peer_of(metadata.read_trusted(serialise(root), NOW)[DV], "spsso", EIDAS, NOW)
    assert [each.certificate for each in party.signing_keys] == own.certificates


def test_an_entity_ends_with_its_group():
    group = new(f"{MD}EntitiesDescriptor", validUntil=instant(NOW + HOUR / 2))
    group.append(parse(ours((key("dv"), "signing"))))
    entity = metadata.read_trusted(serialise(group), NOW)[DV]
    with pytest.raises(Rejected, match="still valid"):
        metadata.peer_of(entity, "spsso", ETD, NOW + HOUR / 2)
