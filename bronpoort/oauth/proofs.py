"""The JWTs with which a client shows that it holds a key."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import orjson
from joserfc import jws
from joserfc.jwk import ECKey, RSAKey

from bronpoort.keys.jose import Jwk
from bronpoort.oauth.errors import OAuthError
from bronpoort.store.once import Once

ALGORITHMS = ("ES256", "ES384", "PS256", "RS256")
MAX_JWT_BYTES = 16 << 10
FRESH_SECONDS = 300
CLOCK_SECONDS = 60
"""How far a client's clock may be ahead."""

_REGISTRY = jws.JWSRegistry(algorithms=ALGORITHMS, strict_check_header=False)
_REGISTRY.max_header_length = MAX_JWT_BYTES
_PUBLIC_MEMBERS = {"EC": ("kty", "crv", "x", "y"), "RSA": ("kty", "n", "e")}


def public_key(jwk: Any) -> Jwk | None:
    """None for anything but a public key of a sound size."""
    try:
        members = {name: jwk[name] for name in _PUBLIC_MEMBERS[jwk["kty"]]}
        if "d" in jwk:
            return None
        if jwk["kty"] == "EC":
            return ECKey.import_key(members)
        # In base64url: 2048 to 8192 bits, and a short exponent.
        return RSAKey.import_key(members) if 342 <= len(jwk["n"]) <= 1366 and len(jwk["e"]) <= 6 else None
    except Exception:  # On malformed input joserfc raises built-in errors as well as its own.
        return None


@dataclass(frozen=True, slots=True)
class Jwt:
    """Read, and not yet believed."""

    header: Mapping[str, Any]
    claims: Mapping[str, Any]
    what: str
    error: str
    signed: jws.CompactSignature

    @classmethod
    def read(cls, compact: str, what: str, error: str) -> "Jwt":
        try:
            if len(compact) <= MAX_JWT_BYTES:
                signed = jws.extract_compact(compact.encode("ascii"), registry=_REGISTRY)
                header, claims = signed.protected, orjson.loads(signed.payload)
                if isinstance(claims, dict) and isinstance(header, dict) and "crit" not in header:
                    return cls(header, claims, what, error, signed)
        except Exception:  # As above.
            pass
        raise _refusal(error, f"{what} must be one signed JWT of at most {MAX_JWT_BYTES} bytes.")

    def require(self, holds: object, fault: str) -> None:
        if not holds:
            raise _refusal(self.error, f"{self.what} {fault}.")

    def require_type(self, typ: str) -> None:
        self.require(self.header.get("typ") == typ, f"must have the 'typ' {typ}")

    def require_signer(self, *keys: Jwk | None) -> None:
        self.require(self.header.get("alg") in ALGORITHMS, f"must be signed with {', '.join(ALGORITHMS)}")
        self.require(any(key and self._signed_by(key) for key in keys), "is not signed with the right key")

    def require_audience(self, issuer: str) -> None:
        self.require(self.claims.get("aud") in (issuer, [issuer]), f"must have {issuer} as its only 'aud'")

    def moment(self, claim: str) -> int:
        value: Any = self.claims.get(claim)
        self.require(type(value) in (int, float), f"must have a number as '{claim}'")
        return int(value)

    def require_in_term(self, now: int) -> None:
        self.require("exp" not in self.claims or now < self.moment("exp"), "has expired")
        self.require(
            "nbf" not in self.claims or self.moment("nbf") <= now + CLOCK_SECONDS, "is not yet valid"
        )

    def fresh_until(self, now: int) -> int:
        until = self.moment("iat") + FRESH_SECONDS
        self.require(
            now < until <= now + FRESH_SECONDS + CLOCK_SECONDS,
            f"must have an 'iat' in the last {FRESH_SECONDS} seconds",
        )
        self.require_in_term(now)
        return until

    def proof(self, key: str, until: int) -> "Proof":
        jti = self.claims.get("jti")
        self.require(isinstance(jti, str) and 0 < len(jti) <= 256, "must have a 'jti' of 1 to 256 characters")
        return Proof(self, key, until)

    def _signed_by(self, key: Jwk) -> bool:
        try:
            return jws.validate_compact(self.signed, key, registry=_REGISTRY)
        except Exception:  # As above.
            return False


@dataclass(frozen=True, slots=True)
class Proof:
    """Good, unless it has been used."""

    jwt: Jwt
    holder: str
    """A key's thumbprint or a client's id. Nobody else can use up its `jti`s."""
    until: int

    async def spend(self, once: Once) -> None:
        name = orjson.dumps([self.holder, self.jwt.claims["jti"]]).decode()
        self.jwt.require(
            await once.first_use(f"oauth {self.jwt.what}", name, self.until), "has been used before"
        )


def _refusal(error: str, description: str) -> OAuthError:
    return OAuthError(error, description, 401 if error == "invalid_client" else 400)
