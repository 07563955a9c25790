"""Sealed answers: signed over their exact bytes, and encrypted to the dienstverlener."""

import re
import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from joserfc import jwe
from joserfc.jwk import ECKey, RSAKey

from bronpoort import base64url
from bronpoort.errors import InputError, Unavailable
from bronpoort.keys.certificates import certificate_thumbprint
from bronpoort.keys.jose import BadSignature, Jwk, Signer, verify
from bronpoort.keys.jose_decryption import decryption_jwk
from bronpoort.keys.signing import CURVE_ALGORITHMS, MIN_RSA_BITS, SigningKey

ASKING_HEADER = "bronpoort-seal"
SIGNATURE_HEADER = "bronpoort-signature"
ENCRYPTED = "application/jose"

_TYPE = "bronpoort-answer+jose"
_RSA, _EC, _CONTENT = "RSA-OAEP-256", "ECDH-ES+A256KW", "A256GCM"
_VALUE_BYTES = 128
_TEXT = rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"'
# In compact JSON: a member's name, or in group 1 a value that is neither an object nor a list.
_TOKENS = re.compile(rb'%s:|(%s|[^\[\]{},"]+)' % (_TEXT, _TEXT))

_REGISTRY = jwe.JWERegistry(algorithms=[_RSA, _EC, _CONTENT])
_REGISTRY.max_ciphertext_length = 128 << 20


@dataclass(frozen=True, slots=True)
class Recipient:
    key: Jwk
    algorithm: str
    thumbprint: str
    not_after: float

    def encrypt(self, signed: str) -> bytes:
        header = {"alg": self.algorithm, "enc": _CONTENT, "cty": "jose", "x5t#S256": self.thumbprint}
        return jwe.encrypt_compact(header, signed, self.key, registry=_REGISTRY).encode()


@lru_cache(maxsize=1024)
def recipient_of(pem: str) -> Recipient:
    try:
        certificate = x509.load_pem_x509_certificate(pem.encode())
        key = certificate.public_key()
    except (ValueError, UnsupportedAlgorithm):
        raise InputError("this is not a certificate with a known kind of key") from None
    public = key.public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)
    named = certificate_thumbprint(certificate), certificate.not_valid_after_utc.timestamp()
    if isinstance(key, rsa.RSAPublicKey) and key.key_size >= MIN_RSA_BITS:
        return Recipient(RSAKey.import_key(public), _RSA, *named)
    if isinstance(key, ec.EllipticCurvePublicKey) and key.curve.name in CURVE_ALGORITHMS:
        return Recipient(ECKey.import_key(public), _EC, *named)
    raise InputError(f"its key must be RSA of at least {MIN_RSA_BITS} bits, or EC on P-256, P-384 or P-521")


def _padded(body: bytes) -> bytes:
    """Each value takes the same room. Rounding the whole would not do: whoever relays writes the query too,
    and can repeat a field until one more digit crosses the boundary."""
    room = sum(-len(found[1]) % _VALUE_BYTES for found in _TOKENS.finditer(body) if found[1])
    return body + b" " * room


class Sealer:
    """`about` ties an answer to its question, so that no other signed answer can stand in for it."""

    def __init__(self, signer: Signer, oin: str) -> None:
        self._signer, self._oin, self.key = signer, oin, signer.key

    def encrypted(self, body: bytes, about: Mapping[str, Any], recipient: Recipient) -> bytes:
        """Signed inside: beside the ciphertext, a signature over the answer would let anyone test guesses."""
        return recipient.encrypt(self._signed(_padded(body), about))

    def detached(self, body: bytes, about: Mapping[str, Any]) -> str:
        header, _, signature = self._signed(body, about).split(".")
        return f"{header}..{signature}"

    def _signed(self, body: bytes, about: Mapping[str, Any]) -> str:
        return self._signer.sign(body, _TYPE, {**about, "iss": self._oin, "iat": int(time.time())})


def check_detached(signature: str, body: bytes, jwks: Mapping[str, Any]) -> dict[str, Any]:
    """What the signer says about these bytes. The caller compares it with what it asked."""
    header, dots, rest = signature.partition("..")
    if not dots:
        raise BadSignature("the answer has no detached signature")
    return verify(f"{header}.{base64url.encode(body)}.{rest}", jwks, _TYPE, "the answer")[0]


def decrypt(body: bytes, key: SigningKey) -> str:
    """The signed answer inside, for `check_signed`."""
    try:
        return (jwe.decrypt_compact(body, decryption_jwk(key), registry=_REGISTRY).plaintext or b"").decode()
    except Unavailable:
        raise
    except Exception:  # On malformed input joserfc raises built-in errors as well as its own.
        raise BadSignature("the answer was altered, or is encrypted to another key than this one") from None


def check_signed(signed: str, jwks: Mapping[str, Any]) -> tuple[dict[str, Any], bytes]:
    return verify(signed, jwks, _TYPE, "the answer")
