"""Certificate revocation lists (RFC 5280), from files that the operator keeps fresh."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.x509.oid import NameOID

from bronpoort.errors import InputError
from bronpoort.keys.certificates import PEM_START, public_key_thumbprint, read_pem_or_der

Authority = tuple[x509.Name, str]
"""A name and a key, which stay the same when an authority's certificate is renewed."""

MALFORMED = (
    ValueError,
    TypeError,
    UnsupportedAlgorithm,
    x509.InvalidVersion,
    x509.DuplicateExtension,
    x509.UnsupportedGeneralNameType,
)

_PEM_LIST_START = PEM_START + b"X509 CRL-----"
_PEM_LIST = re.compile(_PEM_LIST_START + rb"[^-]*-----END X509 CRL-----")


@dataclass(frozen=True, slots=True)
class RevocationList:
    path: Path
    authority: Authority
    part: bytes
    """An authority may spread its certificates over several lists."""
    number: int | None
    this_update: datetime
    next_update: datetime
    serials: frozenset[int]

    def followed_by(self, other: "RevocationList") -> "RevocationList":
        """What holds once `other` has been read too. An older list is an `InputError`."""
        if self.number is not None and other.number is not None:
            progress = float((other.number > self.number) - (other.number < self.number))
        else:
            progress = (other.this_update - self.this_update).total_seconds()
        if progress < 0:
            problem = f"this list of {common_name(self.authority[0])} is older than the one read before"
            raise InputError(problem, path=other.path)
        return other if progress else replace(other, serials=self.serials | other.serials)


def authority_of(certificate: x509.Certificate) -> Authority:
    return certificate.subject, public_key_thumbprint(certificate)


def common_name(name: x509.Name) -> str:
    common = name.get_attributes_for_oid(NameOID.COMMON_NAME)
    return repr(common[0].value if common else name.rfc4514_string())


def read_lists(path: Path, authorities: Sequence[x509.Certificate]) -> list[RevocationList]:
    """Every list in the file, each signed by one of the authorities."""
    content = read_pem_or_der(path)
    try:
        if PEM_START not in content:
            return [_checked(x509.load_der_x509_crl(content), path, authorities)]
        blocks = _PEM_LIST.findall(content)
        if blocks and len(blocks) == content.count(_PEM_LIST_START):
            return [_checked(x509.load_pem_x509_crl(block), path, authorities) for block in blocks]
    except MALFORMED:
        pass
    raise InputError("this is not a whole revocation list (CRL) in PEM or DER form", path=path)


def _checked(
    crl: x509.CertificateRevocationList, path: Path, authorities: Sequence[x509.Certificate]
) -> RevocationList:
    issuer = _signer(crl, path, authorities)
    number, part = None, b""
    for extension in crl.extensions:
        match extension.value:
            case x509.CRLNumber():
                number = extension.value.crl_number
            case x509.DeltaCRLIndicator() | x509.IssuingDistributionPoint(indirect_crl=True):
                raise InputError("this is a delta or indirect list; use the authority's full one", path=path)
            case x509.IssuingDistributionPoint():
                part = extension.value.public_bytes()
            case _ if extension.critical:
                raise InputError(f"this list needs the extension {extension.oid.dotted_string}", path=path)
    if crl.next_update_utc is None:
        raise InputError("this list does not say when the next one is due (nextUpdate)", path=path)
    serials = frozenset(entry.serial_number for entry in crl)
    return RevocationList(
        path, authority_of(issuer), part, number, crl.last_update_utc, crl.next_update_utc, serials
    )


def _signer(
    crl: x509.CertificateRevocationList, path: Path, authorities: Sequence[x509.Certificate]
) -> x509.Certificate:
    name = common_name(crl.issuer)
    named = [authority for authority in authorities if authority.subject == crl.issuer]
    if not named:
        problem = f"this list is from {name}; add that authority's certificate to server.client_ca"
        raise InputError(problem, path=path)
    for authority in named:
        if crl.is_signature_valid(authority.public_key()):  # type: ignore[arg-type]
            uses = [one.value for one in authority.extensions if isinstance(one.value, x509.KeyUsage)]
            if uses and not uses[0].crl_sign:
                raise InputError(f"the certificate of {name} does not let it sign lists", path=path)
            return authority
    raise InputError(f"this list does not carry the signature of {name}", path=path)
