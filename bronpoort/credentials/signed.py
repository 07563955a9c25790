"""JWTs as wallets use them: signed with a key that is named by `x5c` or given as a JWK."""

import base64
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import orjson
from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa, utils
from joserfc.jwk import ECKey

from bronpoort import base64url
from bronpoort.credentials.model import MAX_BYTES, MAX_DEPTH, Rejected, require_current
from bronpoort.credentials.trusted import TrustedList, read_chain
from bronpoort.keys.jose import HASHES, sign_compact, x5c
from bronpoort.keys.signing import CURVE_ALGORITHMS, MIN_RSA_BITS, SigningKey

CURVES = {"P-256": ec.SECP256R1(), "P-384": ec.SECP384R1(), "P-521": ec.SECP521R1()}

_EC_ALGORITHMS = list(CURVE_ALGORITHMS.items())
_RSA_ALGORITHMS = [kind + bits for kind in ("RS", "PS") for bits in HASHES]
_LAST_SECOND = 253_402_300_799


def decode(text: object, what: str) -> bytes:
    """Only the one spelling of base64url, so that equal bytes are equal text."""
    if isinstance(text, str):
        try:
            content = base64url.decode(text)
            if base64url.encode(content) == text:
                return content
        except ValueError:
            pass
    raise Rejected("malformed", f"{what} is not base64url")


def read_json(content: bytes, what: str) -> Any:
    try:
        value = orjson.loads(content)
    except ValueError:
        raise Rejected("malformed", f"{what} is not JSON") from None
    level = [value]
    for _ in range(MAX_DEPTH + 1):
        nested = (
            one.values() if isinstance(one, dict) else one for one in level if type(one) in (dict, list)
        )
        if not (level := [inner for one in nested for inner in one]):
            return value
    raise Rejected("malformed", f"{what} is nested more than {MAX_DEPTH} levels deep")


def sign(key: SigningKey, typ: str, claims: Mapping[str, Any]) -> str:
    """A JWT with `x5c`. With a key in a token this blocks: on an event loop, go through `key.use`."""
    return sign_compact(
        key, {"alg": key.algorithm, "typ": typ, "x5c": x5c(key.certificates)}, orjson.dumps(claims)
    )


def public_key_of(jwk: object, what: str) -> ec.EllipticCurvePublicKey:
    match jwk:
        case {"d": _}:
            raise Rejected("malformed", f"{what} holds a private key")
        case {"kty": "EC", "crv": str(name), "x": x, "y": y} if name in CURVES:
            first, second = decode(x, what), decode(y, what)
            try:
                if len(first) == len(second):
                    return ec.EllipticCurvePublicKey.from_encoded_point(CURVES[name], b"\4" + first + second)
            except ValueError:
                pass
    raise Rejected("malformed", f"{what} is not a public key on P-256, P-384 or P-521")


def jwk_of(key: ec.EllipticCurvePublicKey) -> dict[str, Any]:
    return dict(ECKey(key, key).as_dict())


def thumbprint(jwk: Mapping[str, Any]) -> str:
    """RFC 7638, of an EC key."""
    return base64url.sha256(orjson.dumps({name: jwk[name] for name in ("crv", "kty", "x", "y")}))


def verify_signature(key: object, algorithm: object, message: bytes, signature: bytes, what: str) -> None:
    """`algorithm` is a JOSE name, and must fit the key."""
    try:
        if isinstance(key, ec.EllipticCurvePublicKey) and (key.curve.name, algorithm) in _EC_ALGORITHMS:
            size = (key.key_size + 7) // 8
            if len(signature) != 2 * size:
                raise InvalidSignature
            der = utils.encode_dss_signature(
                int.from_bytes(signature[:size]), int.from_bytes(signature[size:])
            )
            key.verify(der, message, ec.ECDSA(HASHES[str(algorithm)[2:]]))
        elif (
            isinstance(key, rsa.RSAPublicKey)
            and key.key_size >= MIN_RSA_BITS
            and algorithm in _RSA_ALGORITHMS
        ):
            how = HASHES[str(algorithm)[2:]]
            pss = padding.PSS(padding.MGF1(how), how.digest_size)
            key.verify(signature, message, pss if str(algorithm)[0] == "P" else padding.PKCS1v15(), how)
        else:
            raise Rejected("bad_signature", f"{what} is signed with an algorithm or key that is not accepted")
    except InvalidSignature:
        raise Rejected("bad_signature", f"{what} was altered, or is signed with another key") from None


@dataclass(frozen=True, slots=True)
class Jwt:
    """Nothing in it is to be believed before one of the `verify` methods has passed."""

    what: str
    header: dict[str, Any]
    claims: dict[str, Any] = field(repr=False)
    message: bytes = field(repr=False)
    signature: bytes = field(repr=False)

    @classmethod
    def read(cls, compact: object, typ: str | None, what: str) -> "Jwt":
        """`what` names it in errors, as in "the key proof". Without a `typ`, any will do."""
        if not isinstance(compact, str) or compact.count(".") != 2:
            raise Rejected("malformed", f"{what} is not a signed JWT")
        if len(compact) > MAX_BYTES:
            raise Rejected("malformed", f"{what} is larger than {MAX_BYTES >> 20} MiB")
        *parts, signature = (decode(part, what) for part in compact.split("."))
        header, claims = (read_json(part, what) for part in parts)
        if not isinstance(header, dict) or not isinstance(claims, dict):
            raise Rejected("malformed", f"the header and the claims of {what} must be JSON objects")
        if "crit" in header:
            raise Rejected("malformed", f"{what} needs an extension (crit) that is not known here")
        if typ is not None and header.get("typ") != typ:
            raise Rejected("malformed", f"{what} must have the typ {typ}")
        return cls(what, header, claims, compact.rpartition(".")[0].encode(), signature)

    @property
    def certificates(self) -> list[x509.Certificate]:
        chain = self.header.get("x5c", [])
        try:
            encoded = [base64.b64decode(one, validate=True) for one in chain] if type(chain) is list else []
        except (ValueError, TypeError):
            raise Rejected("malformed", f"the x5c of {self.what} is not a list of base64") from None
        return read_chain(encoded, self.what)

    def time(self, name: str) -> float | None:
        value = self.claims.get(name)
        if name in self.claims and not (
            type(value) in (int, float) and 0 <= self.claims[name] <= _LAST_SECOND
        ):
            raise Rejected("malformed", f"the {name} of {self.what} is not a time")
        return value

    def verify_with(self, key: object, now: float | None = None) -> None:
        """The signature by this public key, and `exp`, `nbf` and `iat` where they are present."""
        verify_signature(key, self.header.get("alg"), self.message, self.signature, self.what)
        start = max(self.time("nbf") or 0, self.time("iat") or 0)
        require_current(self.what, time.time() if now is None else now, start, self.time("exp"))

    def verify_listed(self, trusted: TrustedList) -> list[x509.Certificate]:
        """As `verify_with`, by the key in `x5c`, which the list must vouch for. Gives that chain."""
        chain = trusted.verify(self.certificates, self.what)
        self.verify_with(chain[0].public_key())
        return chain


def verify(compact: object, trusted: TrustedList, typ: str | None, what: str) -> Jwt:
    """A current JWT by a signer on the list, or `Rejected`."""
    jwt = Jwt.read(compact, typ, what)
    jwt.verify_listed(trusted)
    return jwt
