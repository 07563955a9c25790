"""The light token: all that the browser carries, in place of a message in a cache."""

import hashlib
import hmac
from dataclasses import dataclass, field
from datetime import UTC, datetime

from bronpoort.saml.checks import CLOCK_SKEW, MAX_AGE, Seen
from bronpoort.xmldoc.document import Rejected, decode, encode

MAX_TOKEN_CHARACTERS = 1024


@dataclass(frozen=True, slots=True)
class Tokens:
    """Of one direction."""

    issuer: str
    secret: str = field(repr=False)

    def write(self, key: str, now: datetime) -> str:
        time = f"{now.astimezone(UTC):%Y-%m-%d %H:%M:%S} {now.microsecond // 1000:03}"
        return encode("|".join((self.issuer, key, time, self._digest(key, time))).encode())

    def read(self, token: str, now: datetime) -> Seen:
        """Its `id` is the message's key in the cache."""
        if len(token) > MAX_TOKEN_CHARACTERS:
            raise Rejected(f"the token is longer than {MAX_TOKEN_CHARACTERS} characters")
        try:
            issuer, key, time, digest = decode(token, "the token").decode().split("|")
            made = datetime.strptime(time, "%Y-%m-%d %H:%M:%S %f").replace(tzinfo=UTC)
        except ValueError:
            raise Rejected("the token is not an issuer, an id, a time and a digest") from None
        if (
            not hmac.compare_digest(digest.encode(), self._digest(key, time).encode())
            or issuer != self.issuer
        ):
            raise Rejected("the token was not made with the agreed issuer and secret")
        if not now - MAX_AGE - CLOCK_SKEW < made <= now + CLOCK_SKEW:
            raise Rejected("the token has expired or lies in the future; its time must be in UTC")
        return Seen(issuer, key, made + MAX_AGE + CLOCK_SKEW)

    def _digest(self, key: str, time: str) -> str:
        return encode(hashlib.sha256("|".join((key, self.issuer, time, self.secret)).encode()).digest())
