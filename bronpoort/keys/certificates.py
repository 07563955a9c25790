"""Reading X.509 certificates, and the two thumbprints that FSC knows."""

import hashlib
import ipaddress
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from bronpoort import base64url
from bronpoort.errors import InputError
from bronpoort.textfiles import read_bytes, read_text

PEM_START = b"-----BEGIN "


def read_pem_or_der(path: Path) -> bytes:
    """DER as it is, or PEM as plain ASCII, however an editor saved it."""
    content = read_bytes(path)
    if not content.strip():
        raise InputError("this file is empty", path=path)
    # Without its zeros, UTF-16 shows the marker too.
    if PEM_START not in content.replace(b"\0", b""):
        return content
    lines = (line.strip(" \t\ufeff") for line in read_text(path).split("\n"))
    return "".join(f"{line}\n" for line in lines if line).encode("ascii", "replace")


def load_certificates(path: Path) -> list[x509.Certificate]:
    """Every certificate in the file, in the file's order: at least one."""
    content = read_pem_or_der(path)
    try:
        if PEM_START in content:
            return x509.load_pem_x509_certificates(content)
        return [x509.load_der_x509_certificate(content)]
    except (ValueError, x509.InvalidVersion):
        raise InputError(_why_no_certificate(content), path=path) from None


def _why_no_certificate(content: bytes) -> str:
    if PEM_START + b"CERTIFICATE-----" in content:
        return "a certificate in this file is damaged or cut short"
    if b"CERTIFICATE REQUEST-----" in content:
        return "this is a request for a certificate (CSR), not the certificate itself"
    if b"PRIVATE KEY-----" in content:
        return "this is a private key, where a certificate is expected"
    return "this is not a certificate in PEM or DER form; convert a .p12, .pfx or .p7b file to PEM first"


def host_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        pass
    try:
        return x509.DNSName(host.encode("idna").decode())
    except ValueError:
        raise InputError(f"{host!r} is neither a host name nor an IP address") from None


def certificate_thumbprint(certificate: x509.Certificate) -> str:
    """The `x5t#S256` of RFC 7515, which binds a token to one certificate."""
    digest = hashlib.sha256(certificate.public_bytes(Encoding.DER)).digest()
    return base64url.encode(digest)


def public_key_thumbprint(certificate: x509.Certificate) -> str:
    """SHA-256 of the SubjectPublicKeyInfo, in hex. It survives a renewal with the same key."""
    key = certificate.public_key().public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)
    return hashlib.sha256(key).hexdigest()
