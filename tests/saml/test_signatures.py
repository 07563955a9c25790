from copy import deepcopy
from dataclasses import replace
from datetime import timedelta

import pytest
from cryptography import x509

from bronpoort.errors import InputError
from bronpoort.keys.making import import_key
from bronpoort.keys.signing import SigningKey, open_key
from bronpoort.saml.encryption import decrypt, encrypt
from bronpoort.saml.peers import Peer, PeerKey
from bronpoort.saml.signatures import claimed_issuer, verify
from bronpoort.xmldoc.algorithms import EIDAS, ETD
from bronpoort.xmldoc.document import Rejected, add, decode, parse, serialise
from bronpoort.xmldoc.names import DS, SAML, SAMLP
from bronpoort.xmldoc.signing import sign
from tests.support.outside import shared_data
from tests.support.saml import DV, HM, NOW, assert_valid, assertion, key, peer, received, response, xmlsec1

RESPONSE, ASSERTION, SIGNATURE = f"{SAMLP}Response", f"{SAML}Assertion", f"{DS}Signature"
NAME = f"{SAML}Subject/{SAML}NameID"


def signed(element):
    return sign(element, key("hm"), ETD)


def read(element, sender=None, now=NOW):
    return verify(parse(serialise(element)), element.tag, sender or peer(HM, key("hm")), now)


@pytest.mark.parametrize(("kind", "allowed"), [(2048, ETD), ("ec", EIDAS)])
def test_xmlsec1_verifies_ours_and_we_its(tmp_path, kind, allowed):
    own = key("hm", kind)
    wire = serialise(sign(response(sign(assertion(), own, allowed)), own, allowed))
    assert_valid(wire)
    xmlsec1(tmp_path, "--verify", wire, own)
    xmlsec1(tmp_path, "--verify", wire, own, "--node-xpath", "/*/*/*[local-name()='Signature']")
    template = sign(assertion(), own, allowed)
    template.find(NAME).text = "changed"
    theirs = parse(xmlsec1(tmp_path, "--sign", serialise(template), own))
    assert read(theirs, peer(HM, own, allowed=allowed)).element.findtext(NAME) == "changed"


@pytest.mark.parametrize(("kind", "allowed"), [(2048, ETD), (3072, EIDAS), ("ec", EIDAS)])
def test_a_key_in_a_token_signs(token, kind, allowed):
    import_key(key("hm", kind).held, token.named("saml"))
    held = SigningKey(open_key(token.named("saml")), key("hm", kind).certificates)
    assert received(assertion(), held, allowed).element.findtext(NAME) == "alice.example"
    if allowed is ETD:
        message = received(response(encrypt(assertion(), [peer(DV, held)], NOW)))
        assert (
            decrypt(message, message.element[-1], DV, [held], NOW).element.findtext(NAME) == "alice.example"
        )


def test_default_namespaces_and_other_prefixes_are_signed_as_they_stand():
    wire = serialise(assertion()).replace(b"xmlns:saml=", b'xmlns:sig="%s" xmlns=' % DS[1:-1].encode())
    element = parse(wire.replace(b"<saml:", b"<").replace(b"</saml:", b"</"))
    assert received(element).element.findtext(NAME) == "alice.example"


def test_each_edge_refuses_the_others_algorithms_and_weak_keys():
    strong = key("hm", 3072)
    for written, wanted in [(ETD, EIDAS), (EIDAS, ETD)]:
        with pytest.raises(Rejected, match="algorithm is not allowed"):
            read(sign(assertion(), strong, written), peer(HM, strong, allowed=wanted))
    with pytest.raises(InputError, match="3072"):
        sign(assertion(), key("hm"), EIDAS)
    with pytest.raises(Rejected, match="strong enough"):
        read(sign(assertion(), key("hm"), replace(EIDAS, rsa_bits=2048)), peer(HM, key("hm"), allowed=EIDAS))


def test_keys_come_from_metadata_by_name_or_in_turn():
    both, element = peer(HM, key("dv"), key("hm")), signed(assertion())
    assert read(element, both).element.find(SIGNATURE) is None
    element.find(f".//{DS}KeyName").text = both.signing_keys[0].names[0]
    with pytest.raises(Rejected, match="does not verify"):
        read(element, both)
    element[1].remove(element[1][2])
    assert read(element, both).peer is both
    with pytest.raises(Rejected, match="valid"):
        read(element, both, NOW + timedelta(days=2))
    with pytest.raises(Rejected, match="does not verify"):
        read(sign(assertion(), key("dv"), ETD, with_certificate=True))
    with pytest.raises(Rejected, match="Issuer"):
        read(signed(assertion()), peer(DV, key("hm")))


def _twice(element):
    element.addnext(deepcopy(element))


CHANGES = {
    "not signed": lambda a: a.remove(a[1]),
    "does not verify": lambda a: setattr(a.find(NAME), "text", "mallory"),
    "more than one Signature": lambda a: _twice(a[1]),
    "SignedInfo must hold": lambda a: _twice(a.find(f".//{DS}Reference")),
    "Transforms must hold": lambda a: _twice(a.find(f".//{DS}Transform")),
    "Signature must hold": lambda a: add(a[1], f"{DS}Object"),
    "DigestValue must hold": lambda a: add(a.find(f".//{DS}DigestValue"), f"{DS}Object"),
    "must be enveloped": lambda a: a.find(f".//{DS}Transform").set(
        "Algorithm", "http://www.w3.org/TR/1999/REC-xslt-19991116"
    ),
    "not about the element": lambda a: a.find(f".//{DS}Reference").set("URI", ""),
    "digest algorithm": lambda a: a.find(f".//{DS}DigestMethod").set("Algorithm", f"{DS[1:-1]}sha1"),
}


@pytest.mark.parametrize("reason", CHANGES)
def test_a_changed_message_is_refused(reason):
    CHANGES[reason](element := signed(assertion()))
    with pytest.raises(Rejected, match=reason):
        read(element)


def test_the_meaning_of_a_type_is_signed():
    wire = serialise(signed(assertion())).replace(b'"http://www.w3.org/2001/XMLSchema"', b'"urn:other"')
    with pytest.raises(Rejected, match="does not verify"):
        read(parse(wire))


@pytest.mark.parametrize(("same_id", "reason"), [(True, "used twice"), (False, "not about the element")])
def test_a_signature_moved_to_a_wrapper_is_refused(same_id, reason):
    real, forged = signed(assertion()), assertion("mallory")
    forged.insert(1, real[1])
    add(forged, f"{SAML}Advice").append(real)
    if same_id:
        forged.set("ID", real.get("ID"))
    with pytest.raises(Rejected, match=reason):
        read(forged)


def test_advice_and_look_alikes_are_never_read():
    advice = f"<saml:Advice>{serialise(signed(assertion('other'))).decode()}</saml:Advice>"
    outer = signed(response(signed(assertion(advice=advice))))
    outer[1][2].append(assertion("mallory"))  # KeyInfo is not signed.
    message = read(outer)
    for view in (message.element, message.inner(ASSERTION, NOW).element):
        assert [name.text for name in view.iter(f"{SAML}NameID")] == ["alice.example"]
    with pytest.raises(Rejected, match="wrapped"):
        verify(outer.find(f".//{SAML}Advice")[0], ASSERTION, message.peer, NOW)
    with pytest.raises(Rejected, match="expected Response"):
        verify(parse(b'<Response xmlns="urn:other"/>'), RESPONSE, message.peer, NOW)
    with pytest.raises(Rejected, match="more than one Assertion"):
        received(response(signed(assertion()), assertion())).inner(ASSERTION, NOW)


def test_an_inner_signature_may_be_optional_but_never_wrong():
    message = received(response(assertion()))
    assert message.inner(ASSERTION, NOW, signed=False).element.findtext(NAME) == "alice.example"
    with pytest.raises(Rejected, match="not signed"):
        message.inner(ASSERTION, NOW)
    with pytest.raises(Rejected, match="does not verify"):
        received(response(sign(assertion(), key("dv"), ETD, with_certificate=True))).inner(
            ASSERTION, NOW, signed=False
        )


def test_a_comment_put_in_after_signing_does_not_cut_the_name_short():
    wire = serialise(signed(assertion())).replace(b"alice.example", b"alice<!---->.example")
    assert verify(parse(wire), ASSERTION, peer(HM, key("hm")), NOW).element.findtext(NAME) == "alice.example"


@pytest.mark.parametrize(
    ("sample", "allowed"),
    [
        ("etd/client-output/authn-request.xml", ETD),
        ("etd/client-output/artifact-resolve.xml", ETD),
        ("etd/messages/signicat-simulator/login-authn-request.xml", ETD),
        ("etd/messages/signicat-simulator/login-artifact-resolve.xml", ETD),
        ("eidas/requests/estonia-sp-request.xml", EIDAS),
        # These two were made with keys that are too short today.
        ("eidas/requests/EidasSamlRequest_13062017.xml", replace(EIDAS, rsa_bits=2048)),
        ("eidas/requests/EidasSamlRequestWithoutNameIDPolicy.xml", replace(EIDAS, rsa_bits=2048)),
    ],
)
def test_real_requests_verify(sample, allowed):
    root = parse(shared_data(f"identity/{sample}").read_bytes())
    element = root.find(f".//{SIGNATURE}").getparent()
    certificate = x509.load_der_x509_certificate(decode(root.findtext(f".//{DS}X509Certificate"), "it"))
    sender = Peer(claimed_issuer(element), allowed, [PeerKey(certificate)])
    assert verify(element, element.tag, sender, certificate.not_valid_before_utc).element.get(
        "ID"
    ) == element.get("ID")
