"""CBOR within limits, and the part of COSE that an mdoc needs."""

import io
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import cbor2
from cryptography import x509

from bronpoort import base64url
from bronpoort.credentials import signed
from bronpoort.credentials.model import MAX_BYTES, MAX_DEPTH, Rejected
from bronpoort.credentials.trusted import read_chain
from bronpoort.errors import InputError
from bronpoort.keys.jose import HASHES, published_chain
from bronpoort.keys.signing import SigningKey

ALGORITHMS = {"ES256": -7, "ES384": -35, "ES512": -36}
TYP, X5CHAIN = 16, 33

_ALG, _CRIT, _EMBEDDED = 1, 2, 24
_CURVES = {"P-256": 1, "P-384": 2, "P-521": 3}
# The second set are the fully specified numbers of the same three.
NAMES = {number: name for name, number in ALGORITHMS.items()} | {-9: "ES256", -51: "ES384", -52: "ES512"}


class _OnlyPlainTags(dict[int, Any]):
    """cbor2 would compile patterns, parse mail and build cycles for other tags: these stay as they are."""

    def __missing__(self, tag: int) -> Any:
        if tag in (0, 1004):
            raise KeyError(tag)
        return lambda content, _immutable: cbor2.CBORTag(tag, content)


def read(content: object, what: str) -> Any:
    if not isinstance(content, bytes) or len(content) > MAX_BYTES:
        raise Rejected("malformed", f"{what} must be CBOR of at most {MAX_BYTES >> 20} MiB")
    stream = io.BytesIO(content)
    try:
        value = cbor2.load(
            stream, semantic_decoders=_OnlyPlainTags(), max_depth=MAX_DEPTH + 2, allow_duplicate_keys=False
        )
    except (cbor2.CBORError, ValueError, TypeError, OverflowError):
        raise Rejected("malformed", f"{what} is not CBOR, or is over {MAX_DEPTH} levels deep") from None
    if stream.tell() != len(content):
        raise Rejected("malformed", f"{what} goes on after its end")
    return value


def wrap(value: Any) -> cbor2.CBORTag:
    return cbor2.CBORTag(_EMBEDDED, cbor2.dumps(value))


def unwrap(wrapped: object, what: str) -> Any:
    if not isinstance(wrapped, cbor2.CBORTag) or wrapped.tag != _EMBEDDED:
        raise Rejected("malformed", f"{what} is not embedded CBOR (tag 24)")
    return read(wrapped.value, what)


def key_of(jwk: Mapping[str, Any]) -> dict[int, Any]:
    signed.public_key_of(jwk, "the holder's key")
    x, y = (signed.decode(jwk[name], "the holder's key") for name in "xy")
    return {1: 2, -1: _CURVES[jwk["crv"]], -2: x, -3: y}


def jwk_of(key: object) -> dict[str, Any]:
    match key:
        case {1: 2, -1: 1 | 2 | 3 as curve, -2: bytes(x), -3: bytes(y)}:
            name = next(name for name, number in _CURVES.items() if number == curve)
            return {"kty": "EC", "crv": name, "x": base64url.encode(x), "y": base64url.encode(y)}
    raise Rejected("malformed", "the holder's key is not a public key on P-256, P-384 or P-521")


def sign(key: SigningKey, payload: bytes, *, detached: bool = False) -> list[Any]:
    """An untagged COSE_Sign1, with the key's certificates if it has any."""
    if key.algorithm not in ALGORITHMS:
        raise InputError("an mdoc is signed with an EC key, and this is an RSA key")
    protected = cbor2.dumps({_ALG: ALGORITHMS[key.algorithm]})
    chain = published_chain(key.certificates) if key.certificates else []
    signature = key.sign(_message(protected, payload), HASHES[key.algorithm[2:]])
    unprotected = {X5CHAIN: chain[0] if len(chain) == 1 else chain} if chain else {}
    return [protected, unprotected, None if detached else payload, signature]


def sign_token(key: SigningKey, typ: str, claims: Mapping[int, Any]) -> bytes:
    """A CWT, whose certificates are under the signature."""
    chain = published_chain(key.certificates)
    header = {_ALG: ALGORITHMS[key.algorithm], TYP: typ, X5CHAIN: chain[0] if len(chain) == 1 else chain}
    protected, payload = cbor2.dumps(header), cbor2.dumps(claims)
    signature = key.sign(_message(protected, payload), HASHES[key.algorithm[2:]])
    return cbor2.dumps(cbor2.CBORTag(18, [protected, {}, payload, signature]))


def _message(protected: bytes, payload: bytes) -> bytes:
    return cbor2.dumps(["Signature1", protected, b"", payload])


@dataclass(frozen=True, slots=True)
class Sign1:
    what: str
    protected: bytes
    header: Mapping[Any, Any]
    unprotected: Mapping[Any, Any]
    payload: bytes | None
    signature: bytes

    @classmethod
    def of(cls, value: object, what: str) -> "Sign1":
        match value.value if isinstance(value, cbor2.CBORTag) and value.tag == 18 else value:
            case [bytes(protected), Mapping() as unprotected, bytes() | None as payload, bytes(signature)]:
                header = read(protected, f"the header of {what}")
                if isinstance(header, Mapping) and _CRIT not in header:
                    return cls(what, protected, header, unprotected, payload, signature)
        raise Rejected("malformed", f"{what} is not a COSE_Sign1 that can be read here")

    @property
    def certificates(self) -> list[x509.Certificate]:
        found = self.header.get(X5CHAIN, self.unprotected.get(X5CHAIN, []))
        return read_chain(found if isinstance(found, list | tuple) else [found], self.what)

    def verify_with(self, key: object, detached: bytes | None = None) -> None:
        if (payload := self.payload if detached is None else detached) is None:
            raise Rejected("malformed", f"{self.what} has no content")
        number = self.header.get(_ALG)
        algorithm = NAMES.get(number) if isinstance(number, int) else None
        signed.verify_signature(key, algorithm, _message(self.protected, payload), self.signature, self.what)
