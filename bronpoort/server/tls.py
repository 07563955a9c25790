"""TLS for a listener, and for calls to another installation."""

import secrets
import ssl
import tempfile
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, Encoding, PrivateFormat

from bronpoort.errors import InputError
from bronpoort.keys.certificates import load_certificates
from bronpoort.keys.signing import SigningKey
from bronpoort.server.renewal import Renewable
from bronpoort.textfiles import write_file

# For TLS 1.2; every suite of TLS 1.3 has forward secrecy.
_CIPHERS = "ECDHE+AESGCM:ECDHE+CHACHA20"


def server_context(certificate: Path, key: Path, *, client_ca: Path | None) -> ssl.SSLContext:
    """With `client_ca`, a client must show a certificate that chains to one in that file."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.set_ciphers(_CIPHERS)
    context.set_alpn_protocols(["http/1.1"])
    # The client's certificate is read once for a connection, so it must not change.
    context.options |= ssl.OP_NO_RENEGOTIATION
    identity = SigningKey.load(key, certificate)
    _require_current(identity.certificates[0], certificate)
    try:
        _present(context, identity)
    except ssl.SSLError as error:
        raise InputError(f"TLS cannot use this certificate: {error.reason}", path=certificate) from None
    if client_ca is not None:
        context.verify_mode = ssl.CERT_REQUIRED
        # Lets an issuing CA be trusted without the rest of what its root has signed.
        context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
        try:
            context.load_verify_locations(cadata=_pem(load_certificates(client_ca)).decode())
        except ssl.SSLError as error:
            raise InputError(f"TLS cannot use this certificate: {error.reason}", path=client_ca) from None
        if not context.cert_store_stats()["x509_ca"]:
            raise InputError("this file holds no certificate of a certificate authority", path=client_ca)
    return context


def listener_context(certificate: Path, key: Path, *, client_ca: Path | None) -> Renewable:
    """A `server_context` that follows its files."""
    return Renewable(
        partial(server_context, certificate, key, client_ca=client_ca), certificate, key, client_ca
    )


def outgoing_context(ca: Path | None, certificate: Path | None, key: Path | None) -> ssl.SSLContext:
    """For calling any other service. Without `ca` it trusts the system's authorities."""
    from bronpoort.resolvers import upstream  # aiohttp is slow to import.

    return Renewable(partial(upstream.client_context, ca, certificate, key), certificate, key, ca)


def client_context(certificate: Path, key: Path, *, ca: Path) -> ssl.SSLContext:
    """For calling another installation. It trusts the authorities in `ca` alone."""
    return Renewable(partial(_client_context, certificate, key, ca), certificate, key, ca)


def _client_context(certificate: Path, key: Path, ca: Path) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cadata=_pem(load_certificates(ca)).decode())
        context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
        _present(context, SigningKey.load(key, certificate))
    except ssl.SSLError as error:
        raise InputError(
            f"TLS cannot use this certificate or {ca}: {error.reason}", path=certificate
        ) from None
    return context


def _require_current(certificate: x509.Certificate, path: Path) -> None:
    start, end = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    if datetime.now(UTC) > end:
        raise InputError(f"this certificate expired on {end:%Y-%m-%d %H:%M} UTC", path=path)
    if datetime.now(UTC) < start:
        raise InputError(f"this certificate is not valid before {start:%Y-%m-%d %H:%M} UTC", path=path)


def _present(context: ssl.SSLContext, identity: SigningKey) -> None:
    # The ssl module reads keys from clean PEM files only. The copy is useless without the password.
    password = secrets.token_hex().encode()
    key = identity.private_key.private_bytes(
        Encoding.PEM, PrivateFormat.PKCS8, BestAvailableEncryption(password)
    )
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "identity.pem")
        write_file(copy, key + _pem(identity.certificates), secret=True)
        context.load_cert_chain(copy, password=password)


def _pem(certificates: list[x509.Certificate]) -> bytes:
    return b"".join(certificate.public_bytes(Encoding.PEM) for certificate in certificates)
