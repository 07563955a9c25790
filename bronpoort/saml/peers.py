"""Another party's keys, as its metadata gives them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from cryptography import x509

from bronpoort.xmldoc.algorithms import Allowlist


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
