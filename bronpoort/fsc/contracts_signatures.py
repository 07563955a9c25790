"""Signatures that accept, reject or revoke a contract."""

import base64
from dataclasses import dataclass
from typing import Literal, get_args

import orjson
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from joserfc import jws
from joserfc.jwk import ECKey, RSAKey

from bronpoort import base64url
from bronpoort.fsc.contracts import (
    BAD_SIGNATURE,
    OTHER_CONTENT,
    UNKNOWN_ALGORITHM,
    UNKNOWN_HASH,
    ManagerError,
)
from bronpoort.keys.jose import ALGORITHMS, Signer
from bronpoort.keys.signing import MIN_RSA_BITS

Kind = Literal["accept", "reject", "revoke"]
KINDS: tuple[Kind, ...] = get_args(Kind)

MAX_SIGNATURE_CHARACTERS = 16_384

_REGISTRY = jws.JWSRegistry(algorithms=ALGORITHMS, strict_check_header=False)
_REGISTRY.max_header_length = MAX_SIGNATURE_CHARACTERS


@dataclass(frozen=True, slots=True)
class Signature:
    kind: Kind
    peer: str
    compact: str
    thumbprint: str
    chain: str
    """In PEM, the signer's own certificate first."""


def sign(signer: Signer, content_hash: str, kind: Kind, now: int) -> str:
    return signer.sign_claims({"contract_content_hash": content_hash, "type": kind, "signed_at": now}, "JWT")


def claimed_thumbprint(compact: str, content_hash: str, kind: Kind) -> str:
    """Checks all that can be checked without the certificate, and says which certificate that is."""
    try:
        if len(compact) > MAX_SIGNATURE_CHARACTERS:
            raise ValueError
        head, payload, _ = compact.split(".")
        header, claims = (orjson.loads(base64url.decode(part)) for part in (head, payload))
        algorithm, thumbprint = header["alg"], header["x5t#S256"]
        signed_hash, signed_kind = claims["contract_content_hash"], claims["type"]
        if (type(thumbprint), type(signed_hash), type(claims["signed_at"])) != (str, str, int):
            raise ValueError
        # FSC's own examples write a thumbprint in plain base64.
        digest = base64.b64decode(thumbprint.rstrip("=") + "=", altchars=b"-_")
    except (ValueError, KeyError, TypeError):
        problem = (
            "The signature must be a compact JWS with alg and x5t#S256 in its header, "
            "and contract_content_hash, type and signed_at in its payload."
        )
        raise ManagerError(BAD_SIGNATURE, problem) from None
    if algorithm not in ALGORITHMS:
        raise ManagerError(UNKNOWN_ALGORITHM, f"Sign with one of {', '.join(ALGORITHMS)}.")
    if not signed_hash.startswith("$1$"):
        raise ManagerError(UNKNOWN_HASH, "The signed hash must start with $1$, which stands for SHA3-512.")
    if signed_hash != content_hash:
        raise ManagerError(OTHER_CONTENT, f"The signature is not for this content, with hash {content_hash}.")
    if signed_kind != kind:
        raise ManagerError(BAD_SIGNATURE, f"The signature's type must be '{kind}'.")
    return base64url.encode(digest[:33])


def verify(compact: str, certificate: x509.Certificate) -> None:
    key = certificate.public_key()
    pem = key.public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)
    is_rsa = isinstance(key, rsa.RSAPublicKey) and key.key_size >= MIN_RSA_BITS
    if not (is_rsa or isinstance(key, ec.EllipticCurvePublicKey)):
        raise ManagerError(BAD_SIGNATURE, f"Sign with an EC key, or RSA of at least {MIN_RSA_BITS} bits.")
    try:
        jwk = RSAKey.import_key(pem) if is_rsa else ECKey.import_key(pem)
        jws.deserialize_compact(compact, jwk, registry=_REGISTRY)
    except Exception:  # On malformed input joserfc raises built-in errors as well as its own.
        raise ManagerError(BAD_SIGNATURE, "The certificate's key did not make this signature.") from None
