"""Our keys as JOSE has them: signing, publishing what verifies it, and verifying."""

import base64
import json
from collections.abc import Mapping, Sequence
from typing import Any

import orjson
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat, PublicFormat
from joserfc import jws
from joserfc.jwk import ECKey, RSAKey, import_key

from bronpoort import base64url
from bronpoort.errors import BronpoortError
from bronpoort.keys.certificates import certificate_thumbprint
from bronpoort.keys.signing import SigningKey, algorithm_of

Jwk = RSAKey | ECKey

ALGORITHMS = ("RS256", "RS384", "RS512", "ES256", "ES384", "ES512")
HASHES = {"256": hashes.SHA256(), "384": hashes.SHA384(), "512": hashes.SHA512()}
_REGISTRY = jws.JWSRegistry(algorithms=ALGORITHMS, strict_check_header=False)
_REGISTRY.max_payload_length = 64 << 20
_REGISTRY.max_header_length = 8192


class BadSignature(BronpoortError):
    """Something signed or encrypted is not what it should be, and must not be used."""


class UnknownKey(BadSignature):
    """The signer may have a new key: worth fetching its keys once more."""


def public_jwk(key: SigningKey | x509.Certificate) -> Jwk:
    public = key.public_key if isinstance(key, SigningKey) else key.public_key()
    return _jwk(algorithm_of(public), public.public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo))


def private_jwk(key: SigningKey) -> Jwk:
    pem = key.private_key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    return _jwk(key.algorithm, pem)


def _jwk(algorithm: str, pem: bytes) -> Jwk:
    return RSAKey.import_key(pem) if algorithm.startswith("RS") else ECKey.import_key(pem)


def sign_compact(key: SigningKey, header: Mapping[str, Any], payload: bytes) -> str:
    """A compact JWS. The header's `alg` is the key's algorithm."""
    signed = ".".join(map(base64url.encode, (json.dumps(header, separators=(",", ":")).encode(), payload)))
    return f"{signed}.{base64url.encode(key.sign(signed.encode(), HASHES[header['alg'][2:]]))}"


def published_chain(certificates: Sequence[x509.Certificate]) -> list[bytes]:
    """DER, the key's own certificate first, and without the trust anchor."""
    own, *above = certificates
    links = [own, *(link for link in above if link.issuer != link.subject)]
    return [link.public_bytes(Encoding.DER) for link in links]


def x5c(certificates: Sequence[x509.Certificate]) -> list[str]:
    return [base64.b64encode(der).decode() for der in published_chain(certificates)]


class Signer:
    """One key signs several kinds of thing, so each says in `typ` what it is."""

    def __init__(self, key: SigningKey) -> None:
        self.key, self._algorithm = key, key.algorithm
        self._thumbprint = certificate_thumbprint(key.certificates[0])

    def sign(self, payload: bytes, typ: str, header: Mapping[str, Any] | None = None) -> str:
        """A compact JWS."""
        algorithm, thumbprint = self._algorithm, self._thumbprint
        protected = {
            **(header or {}),
            "typ": typ,
            "alg": algorithm,
            "kid": thumbprint,
            "x5t#S256": thumbprint,
        }
        return sign_compact(self.key, protected, payload)

    def sign_claims(self, claims: Mapping[str, Any], typ: str) -> str:
        return self.sign(orjson.dumps(claims), typ)

    def jwks(self) -> dict[str, Any]:
        """The present key first. Earlier ones follow, so that what they signed can still be verified."""
        chains = {chain[0]: chain for chain in (self.key.certificates, *self.key.earlier)}
        return {"keys": [_published(chain) for chain in chains.values()]}


def _published(chain: Sequence[x509.Certificate]) -> dict[str, Any]:
    own = chain[0]
    thumbprint = certificate_thumbprint(own)
    return {
        **public_jwk(own).as_dict(),
        "use": "sig",
        "alg": algorithm_of(own.public_key()),
        "kid": thumbprint,
        "x5c": x5c(chain),
        # RFC 7517 spells this member one way, and the FSC Manager's OpenAPI document the other.
        "x5t#S256": thumbprint,
        "x5t#s256": thumbprint,
    }


def verify(compact: str, jwks: Mapping[str, Any], typ: str, what: str) -> tuple[dict[str, Any], bytes]:
    """The protected header and the payload of a JWS that one of these keys signed as a `typ`."""
    try:
        signed = jws.extract_compact(compact.encode(), registry=_REGISTRY)
        header = dict(signed.protected)
        named = [key for key in jwks["keys"] if key.get("kid") == header["kid"]]
        holds = named and jws.validate_compact(signed, import_key(named[0]), registry=_REGISTRY)
    except Exception:  # On malformed input joserfc raises built-in errors as well as its own.
        raise BadSignature(f"{what} is not a well-formed signature") from None
    if not named:
        raise UnknownKey(f"{what} was signed with a key that the signer does not publish")
    if not holds:
        raise BadSignature(f"{what} was altered after it was signed")
    if header.get("typ") != typ:
        raise BadSignature(f"{what} was signed as something else")
    return header, signed.payload
