"""Another party's keys, as its metadata gives them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from cryptography import x509
from cryptography.hazmat.primitives import hashes

from bronpoort.saml.algorithms import Allowlist


@dataclass(frozen=True, slots=True)
class PeerKey:
    certificate: x509.Certificate
    names: tuple[str, ...] = ()

    def is_usable(self, allowed: Allowlist, now: datetime) -> bool:
        certificate = self.certificate
        in_force = certificate.not_valid_before_utc <= now <= certificate.not_valid_after_utc
        return in_force and allowed.is_strong(certificate.public_key())


@dataclass(frozen=True, slots=True)
class Peer:
    entity_id: str
    allowed: Allowlist
    signing_keys: Sequence[PeerKey] = ()
    encryption_keys: Sequence[PeerKey] = ()


def key_name(certificate: x509.Certificate) -> str:
    """The name that we give a key of our own. Other parties' names are opaque."""
    return certificate.fingerprint(hashes.SHA256()).hex()
