"""Keys that arrive as .p7, or live in a token."""

import base64
import contextlib
import subprocess

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from hypothesis import given
from hypothesis import strategies as st

from bronpoort.keys.token import generate_ec, import_rsa
from bronpoort.pseudonyms import InputError, KeyKind, delivery, key_text, load_key, store_key
from bronpoort.pseudonyms.curve import CURVE
from bronpoort.pseudonyms.derivation import Party
from bronpoort.pseudonyms.keyfiles import format_key
from tests.pseudonyms.support import BANK

KEY = format_key(KeyKind.DIRECT, Party(BANK, 7), 1, 1234, "Role=A,Group=B")
OAEP = "-keyopt rsa_padding_mode:oaep -keyopt rsa_oaep_md:sha256 -keyopt rsa_mgf1_md:sha256"


def openssl(folder, command):
    subprocess.run(["openssl", *command.split()], cwd=folder, capture_output=True, check=True)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("delivery")
    (folder / "key.pem").write_text(KEY)
    openssl(folder, "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -keyout rsa.pem -out cert.pem")
    openssl(
        folder, f"cms -encrypt -binary -in key.pem -outform DER -out key.p7 -aes256 -recip cert.pem {OAEP}"
    )
    return folder


@pytest.fixture(scope="module")
def rsa_key(folder):
    return delivery.load_rsa_key(folder / "rsa.pem")


def test_what_openssl_seals_opens_in_each_spelling(folder):
    openssl(folder, "cms -cmsout -inform DER -in key.p7 -outform PEM -out pem.P7")
    (folder / "base64.p7").write_bytes(base64.encodebytes((folder / "key.p7").read_bytes()))
    for name in ("key.p7", "pem.P7", "base64.p7"):
        assert key_text(folder / name, folder / "rsa.pem") == KEY
    assert load_key(str(folder / "key.p7"), str(folder / "rsa.pem")).diversifier == "Group=B,Role=A"


def test_an_rsa_key_with_a_password(folder):
    openssl(folder, "pkcs12 -export -inkey rsa.pem -in cert.pem -passout pass:geheim -out rsa.p12")
    openssl(folder, "pkey -in rsa.pem -aes256 -passout pass:geheim -out locked.pem")
    for name in ("rsa.p12", "locked.pem"):
        assert key_text(folder / "key.p7", folder / name, "geheim") == KEY
        with pytest.raises(InputError, match="password was not given"):
            key_text(folder / "key.p7", folder / name)


def test_a_delivery_that_does_not_open_says_why(folder):
    other = rsa.generate_private_key(65537, 2048)
    form = serialization.Encoding.DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    (folder / "other.der").write_bytes(other.private_bytes(*form))
    openssl(folder, "cms -encrypt -binary -in key.pem -outform DER -out old.p7 -aes256 -recip cert.pem")
    (folder / "long.p7").write_bytes((folder / "key.p7").read_bytes() + b"\0")
    (folder / "large.p7").write_bytes(bytes(70_000))
    for name, opener, message in [
        ("key.p7", None, "still encrypted"),
        ("key.p7", folder / "other.der", "does not open with this RSA key"),
        ("key.p7", folder / "cert.pem", "holds no RSA private key"),
        ("old.p7", folder / "rsa.pem", "not encrypted with RSA-OAEP"),
        ("long.p7", folder / "rsa.pem", "not CMS enveloped data"),
        ("large.p7", folder / "rsa.pem", "limit of 64 KiB"),
    ]:
        with pytest.raises(InputError, match=message):
            load_key(folder / name, opener)


@given(st.integers(0, 1000), st.integers(0, 2), st.binary(max_size=2))
def test_an_edited_delivery_opens_or_is_refused(folder, rsa_key, place, removed, inserted):
    sealed = (folder / "key.p7").read_bytes()
    with contextlib.suppress(InputError):
        assert delivery.unseal(
            sealed[:place] + inserted + sealed[place + removed :], delivery.unwrapper(rsa_key)
        )


def test_keys_are_sealed_for_rsa_only(folder):
    openssl(folder, "req -x509 -newkey ed25519 -nodes -subj /CN=test -keyout ed.key -out ed.pem")
    with pytest.raises(InputError, match="RSA key of 2048 bits"):
        delivery.seal(KEY, x509.load_pem_x509_certificate((folder / "ed.pem").read_bytes()))


def test_a_token_keeps_the_headers_and_other_keys_in_it_are_named(token, folder, rsa_key):
    store_key(KEY, str(token.named("direct")))
    held, filed = load_key(str(token.named("direct"))), load_key(folder / "key.pem")
    assert (repr(held), held.secret.public) == (repr(filed), filed.secret.public)
    generate_ec(token.named("bare"), CURVE)
    generate_ec(token.named("nist"), ec.SECP256R1())
    for label, message in [
        ("bare", "no BSNk headers"),
        ("nist", "not on the curve"),
        ("absent", "object=absent"),
    ]:
        with pytest.raises(InputError, match=message):
            load_key(token.named(label))
    import_rsa(token.named("rsa"), rsa_key)
    try:
        assert key_text(folder / "key.p7", token.named("rsa")) == KEY
    except InputError as error:
        # SoftHSM 2.6 has OAEP with SHA-1 only.
        assert "cannot do RSA-OAEP with SHA256" in str(error)
