import base64
from dataclasses import replace
from datetime import timedelta

import pytest
import xmlsec
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from hypothesis import given, settings
from hypothesis import strategies as st

from bronpoort.errors import InputError
from bronpoort.keys.signing import SigningKey
from bronpoort.saml.agreement import unwrap
from bronpoort.saml.encryption import Undecryptable, encrypt, unverified_plaintext
from bronpoort.xmldoc.algorithms import EIDAS, ETD, SHA1
from bronpoort.xmldoc.document import Rejected, add, encode, new, parse, serialise
from bronpoort.xmldoc.names import DS, DS11, SAML, XENC, XENC11
from tests.etd_catalog.support import key_files, run
from tests.support.outside import shared_data
from tests.support.saml import DV, NOW, assertion, key, peer, response


def on(curve):
    private, name, day = ec.generate_private_key(curve), x509.Name.from_rfc4514_string("CN=ec"), timedelta(1)
    draft = x509.CertificateBuilder(name, name, private.public_key(), 1, NOW - day, NOW + day)
    return SigningKey(private, [draft.sign(private, hashes.SHA256())])


OWN = key("ec", "ec")


def sealed(own=OWN, allowed=EIDAS):
    return encrypt(new(f"{SAML}NameID", "secret"), [peer(DV, own, allowed=allowed)], NOW, inline=True)


def opened(container, *keys):
    return unverified_plaintext(container, DV, keys or [OWN], EIDAS).text


@pytest.mark.parametrize("wrap", EIDAS.wraps)
@pytest.mark.parametrize("curve", [ec.SECP256R1, ec.SECP384R1, ec.SECP521R1, ec.BrainpoolP256R1])
def test_each_curve_and_wrap(curve, wrap):
    container = sealed(own := on(curve()), replace(EIDAS, wraps=(wrap,)))
    assert opened(container, key("dv"), OWN, own) == "secret"
    with pytest.raises(Undecryptable):
        opened(container)


def test_etd_has_no_key_agreement():
    with pytest.raises(InputError, match="no valid RSA key"):
        sealed(allowed=ETD)


@pytest.mark.parametrize("party", ["0000", "00123456", ""])
def test_we_open_a_key_that_libxmlsec_wraps(party):
    """It takes both keys by name, so the ephemeral one is put inline afterwards."""
    ephemeral, manager = on(ec.SECP256R1()), xmlsec.KeysManager()
    wrapped = (container := sealed()).find(f".//{XENC}EncryptedKey")
    value = wrapped.find(f".//{XENC}CipherValue")
    secret = unwrap(wrapped, base64.b64decode(value.text), [OWN], EIDAS)
    container.find(f".//{XENC11}ConcatKDFParams").set("PartyUInfo", party)
    inline = container.find(f".//{DS}KeyValue")
    for holder, own in (("OriginatorKeyInfo", ephemeral), ("RecipientKeyInfo", OWN)):
        pem = own.held.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
        (loaded := xmlsec.Key.from_memory(pem, xmlsec.constants.KeyDataFormatPem)).name = holder
        manager.add_key(loaded)
        (info := container.find(f".//{XENC}{holder}")).clear()
        add(info, f"{DS}KeyName", holder)
    value.text, wrapped.tag = None, f"{XENC}EncryptedData"  # Its Python binding fills no other element.
    xmlsec.EncryptionContext(manager).encrypt_binary(wrapped, secret)
    wrapped.tag = f"{XENC}EncryptedKey"
    point = ephemeral.public_key.public_numbers()
    inline.find(f".//{DS11}PublicKey").text = encode(b"\4" + point.x.to_bytes(32) + point.y.to_bytes(32))
    container.find(f".//{XENC}OriginatorKeyInfo").append(inline)
    assert opened(container) == "secret"


def test_a_nodes_key_agreement_is_read_as_far_as_the_key():
    """The samples' private keys are not published."""
    folder = shared_data("identity/eidas/responses")
    for name in ("saml_ec_NistCurve_kw-aes256_encrypted_response", "saml_response_key_agreement_kw_aes256"):
        container = parse((folder / f"{name}.xml").read_bytes().strip()).find(f"{SAML}EncryptedAssertion")
        with pytest.raises(Undecryptable):
            opened(container, OWN, on(ec.BrainpoolP256R1()))


@settings(max_examples=40)
@given(st.integers(8, 65 * 8 - 1))
def test_a_point_off_the_curve_is_refused(bit):
    container = sealed()
    holder = container.find(f".//{DS11}PublicKey")
    point = bytearray(base64.b64decode(holder.text))
    point[bit // 8] ^= 1 << bit % 8
    holder.text = encode(point)
    with pytest.raises(Rejected, match="not a point on its curve"):
        opened(container)


@pytest.mark.parametrize(
    ("tag", "name", "value"),
    [
        (f"{DS}DigestMethod", "Algorithm", SHA1),
        (f"{XENC}AgreementMethod", "Algorithm", "urn:other"),
        (f"{XENC11}ConcatKDFParams", "PartyUInfo", "03D8"),
        (f"{XENC11}ConcatKDFParams", "AlgorithmID", "zz"),
    ],
)
def test_other_agreements_are_refused(tag, name, value):
    (container := sealed()).find(f".//{tag}").set(name, value)
    with pytest.raises(Rejected, match="agreement is not allowed"):
        opened(container)


def test_inspect_decrypts_it(tmp_path):
    content = serialise(response(encrypt(assertion(), [peer(DV, OWN, allowed=EIDAS)], NOW, inline=True)))
    assert "alice.example" not in run("saml", "inspect", "-", input=content)
    assert "alice.example" in run("saml", "inspect", "-", "--key", key_files(tmp_path, OWN)[0], input=content)
