"""What an FSC Inway checks before a request reaches a service."""

import re
from collections.abc import Callable, Container, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from joserfc import jwt

from bronpoort.caching import BoundedCache
from bronpoort.fsc import errors
from bronpoort.fsc.errors import FscError
from bronpoort.fsc.grants import FOR_EVER
from bronpoort.fsc.peers import Peer
from bronpoort.fsc.tracing import new_transaction_id
from bronpoort.keys.jose import Jwk, public_jwk
from bronpoort.keys.signing import SigningKey, algorithm_of

MAX_TOKEN_CHARACTERS = 8192
CACHE_CHARACTERS = 8 * 1024 * 1024
# The replica that issued a token may have a clock that runs ahead. Expiry gets no such slack.
CLOCK_SKEW_SECONDS = 60

_CREDENTIALS = re.compile(r"(?:(?i:bearer) +)?([\w-]+\.[\w-]+\.[\w-]+)", re.ASCII)
_UUID = re.compile(r"[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}")


@dataclass(frozen=True, slots=True)
class Token:
    grant_hash: str
    subject: str
    source: str
    service: str
    expires_at: int
    actor: str | None = None
    """The integrator that connects on the subject's behalf."""
    sectors: tuple[str, ...] = ()
    """Memberships that sector registers confirmed when it was issued."""


@dataclass(frozen=True, slots=True)
class Signatory:
    """A Manager's key."""

    oin: str
    key: Jwk
    algorithms: tuple[str, ...]
    certificate: str = field(default="", repr=False)
    not_after: int = FOR_EVER


@dataclass(frozen=True, slots=True)
class Verified:
    """A token that an Inway accepts, from the right caller at the right time."""

    token: Token
    certificate_thumbprint: str
    not_before: int
    signatory: Signatory

    def require_current(self, now: int) -> None:
        if now >= self.token.expires_at:
            raise FscError(errors.TOKEN_EXPIRED, "The access token has expired; ask for a new one.")
        if now + CLOCK_SKEW_SECONDS < self.not_before:
            raise _invalid("is not valid yet")


class Inway:
    """`services` holds FSC service names. Whether a grant still stands is for the policy to decide."""

    def __init__(
        self,
        key: SigningKey,
        *,
        oin: str,
        group: str,
        audience: str,
        services: Container[str],
        require_transaction_id: bool,
        earlier_until: int = 0,
    ) -> None:
        """Until `earlier_until`, tokens that the key's predecessors signed are admitted too."""
        earlier = [
            Signatory(oin, public_jwk(own), (algorithm_of(own.public_key()),), not_after=earlier_until)
            for own, *_ in key.earlier
        ]
        self._reader = TokenReader(
            [Signatory(oin, public_jwk(key), (key.algorithm,)), *earlier],
            group=group,
            audience=audience,
            own_name=lambda name: name if name in services else None,
        )
        self._require_transaction_id = require_transaction_id

    def admit(self, authorization: str | None, peer: Peer, now: int) -> Token:
        verified = self._reader.read(authorization)
        token = verified.token
        holder = token.actor or token.subject
        if verified.certificate_thumbprint != peer.certificate_thumbprint or holder != peer.oin:
            raise _invalid("was issued for another certificate than the one on this connection")
        verified.require_current(now)
        if now > verified.signatory.not_after:
            raise _invalid("was signed with a key that has been replaced")
        return token

    def transaction_id(self, header: str | None) -> str:
        """The caller's own id, unchanged, so that both parties' logs hold the same text."""
        if header:
            if not _UUID.fullmatch(header):
                raise FscError(errors.TRANSACTION_ID_INVALID, "The Fsc-Transaction-Id header must be a UUID.")
            return header
        if self._require_transaction_id:
            raise FscError(errors.TRANSACTION_ID_MISSING, "Send a UUID in the Fsc-Transaction-Id header.")
        return new_transaction_id()


class TokenReader:
    """`own_name` gives the `source.service` for a token's service name, if that is offered."""

    def __init__(
        self,
        signatories: Sequence[Signatory],
        *,
        group: str,
        audience: str,
        own_name: Callable[[str], str | None],
    ) -> None:
        # Of two certificates for one key, the renewed one counts.
        self._signatories = sorted(signatories, key=lambda one: -one.not_after)
        self._group, self._audience, self._own_name = group, audience, own_name
        self._verified: BoundedCache[str, Verified] = BoundedCache(CACHE_CHARACTERS)

    def read(self, authorization: str | None) -> Verified:
        if not authorization:
            raise FscError(errors.TOKEN_MISSING, "Send an access token in the Fsc-Authorization header.")
        verified = self._verified.get(authorization)
        if verified is None:
            verified = self._verify(authorization)
            self._verified.put(authorization, verified, weight=len(authorization))
        return verified

    def _verify(self, authorization: str) -> Verified:
        claims, signatory = self._signed_claims(authorization)
        grant_hash, subject, group, name = (_text(claims, claim) for claim in ("gth", "sub", "gid", "svc"))
        thumbprint = _text(claims.get("cnf"), "x5t#S256")
        not_before, expires_at = _seconds(claims, "nbf"), _seconds(claims, "exp")
        if _text(claims, "iss") != signatory.oin:
            raise _invalid("was issued by another peer")
        if group != self._group:
            raise FscError(errors.WRONG_GROUP, "The access token was issued in another FSC group.")
        if _text(claims, "aud") != self._audience:
            raise _invalid("was issued for another Inway")
        if (own_name := self._own_name(name)) is None:
            raise FscError(errors.SERVICE_NOT_FOUND, "The service in the access token is not offered here.")
        source, _, service = own_name.partition(".")
        actor = _text(claims["act"], "sub") if "act" in claims else None
        token = Token(grant_hash, subject, source, service, expires_at, actor, _sectors(claims))
        return Verified(token, thumbprint, not_before, signatory)

    def _signed_claims(self, authorization: str) -> tuple[dict[str, Any], Signatory]:
        if len(authorization) > MAX_TOKEN_CHARACTERS:
            raise _invalid(f"is longer than {MAX_TOKEN_CHARACTERS} characters")
        credentials = _CREDENTIALS.fullmatch(authorization)
        if credentials is None:
            raise _invalid("is not a signed JWT")
        for signatory in self._signatories:
            # On a malformed header joserfc raises built-in errors as well as its own.
            with suppress(Exception):
                claims = jwt.decode(credentials[1], signatory.key, algorithms=signatory.algorithms).claims
                break
        else:
            raise _invalid("does not carry this peer's signature")
        if not isinstance(claims, dict):
            raise _invalid("holds no claims")
        return claims, signatory


def _invalid(problem: str) -> FscError:
    return FscError(errors.TOKEN_INVALID, f"The access token {problem}.")


def _text(claims: object, name: str) -> str:
    value = claims.get(name) if isinstance(claims, dict) else None
    if not (isinstance(value, str) and value):
        raise _invalid(f"needs text in its claim {name}")
    return value


def _sectors(claims: dict[str, Any]) -> tuple[str, ...]:
    match claims:
        case {"add": {"sectors": list(sectors)}} if all(isinstance(sector, str) for sector in sectors):
            return tuple(sectors)
    return ()


def _seconds(claims: dict[str, Any], name: str) -> int:
    value = claims.get(name)
    if type(value) is not int:
        raise _invalid(f"needs whole seconds in its claim {name}")
    return value
