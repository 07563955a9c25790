"""Our keys as JOSE has them: signing, publishing what verifies it, and verifying."""

import base64
from collections.abc import Mapping
from typing import Any

import orjson
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat, PublicFormat
from joserfc import jws
from joserfc.jwk import ECKey, RSAKey, import_key

from bronpoort.errors import BronpoortError
from bronpoort.keys.certificates import certificate_thumbprint
from bronpoort.keys.signing import SigningKey

Jwk = RSAKey | ECKey

ALGORITHMS = ("RS256", "RS384", "RS512", "ES256", "ES384", "ES512")


_REGISTRY = jws.JWSRegistry(algorithms=ALGORITHMS, strict_check_header=False)
_REGISTRY.max_payload_length = 64 << 20
_REGISTRY.max_header_length = 8192


class BadSignature(BronpoortError):
    """Something signed or encrypted is not what it should be, and must not be used."""


class UnknownKey(BadSignature):
    """The signer may have a new key: worth fetching its keys once more."""


def public_jwk(key: SigningKey) -> Jwk:
    public_key = key.private_key.public_key()
    return _jwk(key, public_key.public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo))


def private_jwk(key: SigningKey) -> Jwk:
    return _jwk(key, key.private_key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()))


def _jwk(key: SigningKey, pem: bytes) -> Jwk:
    return RSAKey.import_key(pem) if key.algorithm.startswith("RS") else ECKey.import_key(pem)


class Signer:
    """One key signs several kinds of thing, so each says in `typ` what it is."""

    def __init__(self, key: SigningKey) -> None:
        self._key, self._jwk = key, private_jwk(key)
        self._thumbprint = certificate_thumbprint(key.certificates[0])

    def sign(self, payload: bytes, typ: str, header: Mapping[str, Any] | None = None) -> str:
        """A compact JWS."""
        algorithm, thumbprint = self._key.algorithm, self._thumbprint
        protected = {
            **(header or {}),
            "typ": typ,
            "alg": algorithm,
            "kid": thumbprint,
            "x5t#S256": thumbprint,
        }
        return jws.serialize_compact(protected, payload, self._jwk, registry=_REGISTRY)

    def sign_claims(self, claims: Mapping[str, Any], typ: str) -> str:
        return self.sign(orjson.dumps(claims), typ)

    def jwks(self) -> dict[str, Any]:
        own, *chain = self._key.certificates
        without_root = [own, *(link for link in chain if link.issuer != link.subject)]
        jwk = {
            **public_jwk(self._key).as_dict(),
            "use": "sig",
            "alg": self._key.algorithm,
            "kid": self._thumbprint,
            "x5c": [base64.b64encode(link.public_bytes(Encoding.DER)).decode() for link in without_root],
            # RFC 7517 spells this member one way, and the FSC Manager's OpenAPI document the other.
            "x5t#S256": self._thumbprint,
            "x5t#s256": self._thumbprint,
        }
        return {"keys": [jwk]}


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
