"""Who is calling, according to the certificate that TLS has verified."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import NameOID

from bronpoort.fsc.errors import CERTIFICATE_REFUSED, FscError
from bronpoort.identifiers import is_oin
from bronpoort.keys.certificates import certificate_thumbprint, public_key_thumbprint


@dataclass(frozen=True, slots=True)
class Peer:
    oin: str
    name: str
    certificate_thumbprint: str
    public_key_thumbprint: str
    not_after: int
    certificate: str = field(default="", repr=False)
    """In PEM."""

    @classmethod
    def from_certificate(cls, certificate: x509.Certificate) -> "Peer":
        """Reads the certificate; whether to trust it is not judged here."""
        numbers = _subject_values(certificate, NameOID.SERIAL_NUMBER)
        if len(numbers) != 1 or not is_oin(numbers[0]):
            raise FscError(
                CERTIFICATE_REFUSED,
                "The certificate's subject must have one serialNumber, holding an OIN of 20 digits.",
            )
        names = _subject_values(certificate, NameOID.ORGANIZATION_NAME)
        return cls(
            oin=numbers[0],
            name=names[0] if names else numbers[0],
            certificate_thumbprint=certificate_thumbprint(certificate),
            public_key_thumbprint=public_key_thumbprint(certificate),
            not_after=int(certificate.not_valid_after_utc.timestamp()),
            certificate=certificate.public_bytes(Encoding.PEM).decode(),
        )


def verified_pem(scope: Mapping[str, Any]) -> str | None:
    """The client certificate of an ASGI request, if TLS has verified one."""
    tls = (scope.get("extensions") or {}).get("tls") or {}
    chain = tls.get("client_cert_chain")
    return chain[0] if chain and not tls.get("client_cert_error") else None


def peer_of(scope: Mapping[str, Any]) -> Peer:
    """The caller of an ASGI request."""
    if (pem := verified_pem(scope)) is None:
        raise FscError(CERTIFICATE_REFUSED, "Connect with a client certificate that this group trusts.")
    peer = read_peer(pem)
    # A kept-alive connection or a resumed TLS session can outlast the certificate.
    if time.time() > peer.not_after:
        raise FscError(CERTIFICATE_REFUSED, "The client certificate has expired.")
    return peer


@lru_cache(maxsize=4096)
def read_peer(pem: str) -> Peer:
    try:
        return Peer.from_certificate(x509.load_pem_x509_certificate(pem.encode()))
    except (ValueError, TypeError, UnsupportedAlgorithm, x509.InvalidVersion):
        raise FscError(CERTIFICATE_REFUSED, "The client certificate is not well-formed X.509.") from None


def _subject_values(certificate: x509.Certificate, oid: x509.ObjectIdentifier) -> list[str]:
    return [str(attribute.value) for attribute in certificate.subject.get_attributes_for_oid(oid)]
