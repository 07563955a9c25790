"""What a proxy in front says about its caller: a certificate, or another Manager's token."""

import base64
import re
import ssl
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from urllib.parse import unquote_to_bytes

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from joserfc.jwk import ECKey, RSAKey

from bronpoort.errors import InputError
from bronpoort.fsc import errors
from bronpoort.fsc.errors import FscError
from bronpoort.fsc.grants import Grant
from bronpoort.fsc.inway import CLOCK_SKEW_SECONDS, Signatory, Token, TokenReader
from bronpoort.fsc.peers import Peer
from bronpoort.identifiers import is_oin
from bronpoort.keys.signing import CURVE_ALGORITHMS, MIN_RSA_BITS

MAX_CERTIFICATE_CHARACTERS = 16_384

_RFC_9440 = re.compile(rb":([A-Za-z0-9+/=]+):")
_ONE_PEM = re.compile(rb"-----BEGIN CERTIFICATE-----([A-Za-z0-9+/=\s]+)-----END CERTIFICATE-----\s*")


def forwarded_certificate(values: Sequence[bytes]) -> str:
    """The PEM in a header's one value, written as RFC 9440 or nginx does. It is not verified here."""
    if not any(values):
        raise FscError(errors.CERTIFICATE_REFUSED, "The proxy forwarded no client certificate.")
    # A second value may be the caller's own, which the proxy failed to remove.
    pem = len(values) == 1 and len(values[0]) <= MAX_CERTIFICATE_CHARACTERS and _pem_in(values[0])
    if not pem:
        problem = "The proxy must forward exactly one certificate, by RFC 9440 or as URL-escaped PEM."
        raise FscError(errors.CERTIFICATE_REFUSED, problem)
    return pem


@lru_cache(maxsize=1024)
def _pem_in(value: bytes) -> str | None:
    found = _RFC_9440.fullmatch(value.strip()) or _ONE_PEM.fullmatch(unquote_to_bytes(value.strip()))
    try:
        return found and ssl.DER_cert_to_PEM_cert(base64.b64decode(found[1] + b"=="))
    except ValueError:
        return None


@dataclass(frozen=True, slots=True)
class Vouched:
    """A caller that another Inway has let in. Its certificate and its contract are not seen here."""

    peer: Peer
    token: Token
    grant: Grant
    manager_certificate: str


class OtherInway:
    """`services` maps that Inway's names to `source.service`."""

    def __init__(
        self, managers: Sequence[Signatory], *, group: str, audience: str, services: Mapping[str, str]
    ) -> None:
        self._reader = TokenReader(managers, group=group, audience=audience, own_name=services.get)

    def admit(self, authorization: str | None, now: int) -> Vouched:
        verified = self._reader.read(authorization)
        verified.require_current(now)
        if now > verified.signatory.not_after:
            raise FscError(errors.TOKEN_INVALID, "The certificate of the token's Manager has expired.")
        # Which sectors a party is in is not for another Manager to say.
        token = replace(verified.token, sectors=())
        holder, delegator = token.actor or token.subject, token.subject if token.actor else None
        if not (is_oin(holder) and is_oin(token.subject)):
            raise FscError(errors.TOKEN_INVALID, "The access token must name its parties by OIN.")
        period = verified.not_before - CLOCK_SKEW_SECONDS, token.expires_at
        grant = Grant(token.grant_hash, holder, "", token.source, token.service, *period, False, delegator)
        peer = Peer(holder, holder, verified.certificate_thumbprint, "", token.expires_at)
        return Vouched(peer, token, grant, verified.signatory.certificate)


def manager_of(certificate: x509.Certificate) -> Signatory:
    try:
        peer = Peer.from_certificate(certificate)
    except FscError:
        raise InputError("a Manager's certificate has its OIN as the subject's serialNumber") from None
    key = certificate.public_key()
    pem = key.public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)
    known = peer.certificate, peer.not_after
    if isinstance(key, rsa.RSAPublicKey) and key.key_size >= MIN_RSA_BITS:
        return Signatory(peer.oin, RSAKey.import_key(pem), ("RS256", "RS384", "RS512"), *known)
    if isinstance(key, ec.EllipticCurvePublicKey) and key.curve.name in CURVE_ALGORITHMS:
        return Signatory(peer.oin, ECKey.import_key(pem), (CURVE_ALGORITHMS[key.curve.name],), *known)
    raise InputError(f"the key must be RSA of at least {MIN_RSA_BITS} bits, or EC on P-256, P-384 or P-521")
