import base64
import hashlib
import os
import time

import pytest

from bronpoort.errors import InputError
from bronpoort.fsc.errors import FscError
from bronpoort.fsc.peers import peer_of
from bronpoort.keys.certificates import load_certificates
from bronpoort.keys.development import DevelopmentCA
from bronpoort.keys.signing import SigningKey
from bronpoort.server.tls import server_context
from tests.fsc.openssl import openssl, self_signed

OIN = "00000001000000000002"
SAVED_AS = {
    "bom and crlf": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "indented": lambda text: text.replace("\n", " \n\n    ").encode(),
    "titled": lambda text: f"Certificaat van één partij\n{text}".encode("cp1252"),
    "der": lambda text: base64.b64decode("".join(text.splitlines()[1:-1])),
}


def scope_with(certificate, **more):
    return {"extensions": {"tls": {"client_cert_chain": [certificate.read_text()], **more}}}


@pytest.mark.parametrize("form", SAVED_AS)
def test_files_read_the_same_however_they_were_saved(issued, form):
    certificate, key = issued
    clean = load_certificates(certificate)
    for path in issued:
        path.write_bytes(SAVED_AS[form](path.read_text()))
    assert SigningKey.load(key, certificate).certificates == clean
    server_context(certificate, key, client_ca=None)


def test_a_wrong_file_is_named_for_what_it_is(issued, tmp_path):
    certificate, key = issued
    cut, empty, locked, request = (tmp_path / name for name in ("cut", "empty", "locked", "request"))
    cut.write_text(certificate.read_text()[:300])
    empty.touch()
    archive = tmp_path / "archive"
    openssl("pkcs12", "-export", "-in", certificate, "-inkey", key, "-passout", "pass:", "-out", archive)
    openssl("pkey", "-in", key, "-aes256", "-passout", "pass:geheim", "-out", locked)
    openssl("req", "-new", "-key", key, "-subj", "/O=Voorbeeld", "-out", request)
    for key_path, certificate_path, message in [
        (key, key, "key.pem: this is a private key"),
        (certificate, certificate, "cert.pem: this is a certificate"),
        (key, cut, "cut: .* cut short"),
        (key, empty, "empty: this file is empty"),
        (key, archive, "archive: this is not a certificate"),
        (archive, certificate, "archive: this is not a private key"),
        (key, request, "CSR"),
        (locked, certificate, "passphrase"),
        (tmp_path / "absent", certificate, "absent: cannot be read"),
        (key, self_signed(tmp_path)[0], "does not belong"),
    ]:
        with pytest.raises(InputError, match=message):
            SigningKey.load(key_path, certificate_path)


@pytest.mark.parametrize("kind", ["rsa:1024", "ed25519", "secp256k1"])
def test_keys_that_fsc_cannot_sign_with_are_refused(tmp_path, kind):
    certificate, key = self_signed(tmp_path, kind)
    with pytest.raises(InputError, match="must be RSA of at least 2048"):
        SigningKey.load(key, certificate)


def test_the_keys_own_certificate_comes_first(issued, tmp_path):
    certificate, key = issued
    other, _ = self_signed(tmp_path)
    both = tmp_path / "both.pem"
    both.write_text(other.read_text() + key.read_text() + certificate.read_text())
    assert SigningKey.load(both, both).certificates == load_certificates(certificate) + load_certificates(
        other
    )


def test_a_saved_ca_issues_certificates_that_pass_strict_checks(tmp_path):
    ca, ca_key, certificate, key = (tmp_path / name for name in ("ca.pem", "ca.key", "a.pem", "a.key"))
    DevelopmentCA.create("Test CA").save(ca, ca_key)
    DevelopmentCA.load(ca, ca_key).issue(
        certificate, key, name="Één " * 15, oin=OIN, hosts=["localhost", "::1"]
    )
    for purpose in ("sslclient", "sslserver"):
        checks = ["-x509_strict", "-purpose", purpose, "-verify_ip", "::1"]
        assert openssl("verify", *checks, "-CAfile", ca, certificate).strip().endswith(b"OK")
    if os.name == "posix":
        assert {path.stat().st_mode & 0o777 for path in (ca_key, key)} == {0o600}
    with pytest.raises(InputError, match="not the certificate of a Bronpoort test CA"):
        DevelopmentCA.load(certificate, key)
    with pytest.raises(InputError, match="20 digits"):
        DevelopmentCA.load(ca, ca_key).issue(certificate, key, name="Voorbeeld", oin="123")


def test_a_peer_has_the_thumbprints_that_openssl_computes(issued):
    certificate, key = issued
    peer = peer_of(scope_with(certificate))
    assert (peer.oin, peer.name) == (OIN, "Voorbeeld B.V.")
    fingerprint = openssl("x509", "-in", certificate, "-noout", "-fingerprint", "-sha256", text=True)
    digest = bytes.fromhex(fingerprint.split("=")[1].replace(":", ""))
    assert peer.certificate_thumbprint + "=" == base64.urlsafe_b64encode(digest).decode()
    public_key = openssl("pkey", "-in", key, "-pubout", "-outform", "DER")
    assert peer.public_key_thumbprint == hashlib.sha256(public_key).hexdigest()


@pytest.mark.parametrize(
    "subject", [f"/CN={OIN}", "/serialNumber=123", f"/serialNumber={OIN}/serialNumber={OIN[::-1]}"]
)
def test_a_peer_needs_exactly_one_oin(tmp_path, subject):
    with pytest.raises(FscError, match="one serialNumber"):
        peer_of(scope_with(self_signed(tmp_path, subject=subject)[0]))


def test_no_verified_certificate_is_no_peer(issued):
    certificate, key = issued
    unverified = scope_with(certificate, client_cert_error="unknown CA")
    for scope in ({}, {"extensions": {"tls": {"client_cert_chain": ()}}}, unverified, scope_with(key)):
        with pytest.raises(FscError) as refusal:
            peer_of(scope)
        assert refusal.value.code == "ERROR_CODE_PEER_CERTIFICATE_VERIFICATION_FAILED"


def test_a_remembered_peer_still_expires(issued, monkeypatch):
    scope = scope_with(issued[0])
    end = peer_of(scope).not_after
    monkeypatch.setattr(time, "time", lambda: end + 1)
    with pytest.raises(FscError, match="expired"):
        peer_of(scope)
