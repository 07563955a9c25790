"""The Token Status List: a few bits for each credential, compressed and signed."""

import time
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from bronpoort import base64url
from bronpoort.credentials import cose, signed
from bronpoort.credentials.model import Rejected, require_current
from bronpoort.credentials.trusted import TrustedList
from bronpoort.errors import InputError
from bronpoort.keys.signing import SigningKey

TYP = "statuslist+jwt"
MEDIA_TYPE = f"application/{TYP}"
CWT_MEDIA_TYPE = "application/statuslist+cwt"
VALID, INVALID, SUSPENDED = 0, 1, 2
MAX_LIST_BYTES = 16 << 20

_WHAT = "the status list"
_BITS = (1, 2, 4, 8)
_CWT_CLAIMS = {2: "sub", 6: "iat", 4: "exp", 65534: "ttl", 65533: "status_list"}


@dataclass(frozen=True, slots=True)
class StatusList:
    bits: int
    content: bytes = field(repr=False)

    @classmethod
    def of(cls, size: int, statuses: Mapping[int, int], bits: int = 1) -> "StatusList":
        """Every index that `statuses` does not name is valid."""
        if bits not in _BITS or not 0 < size * bits <= MAX_LIST_BYTES * 8:
            raise InputError(
                f"a status list has 1, 2, 4 or 8 bits each, and {MAX_LIST_BYTES >> 20} MiB at most"
            )
        content = bytearray(-(-size * bits // 8))
        for index, status in statuses.items():
            if not (0 <= index < size and 0 <= status < 1 << bits):
                raise InputError(f"status {status} at index {index} does not fit this status list")
            content[index * bits // 8] |= status << index * bits % 8
        return cls(bits, bytes(content))

    @classmethod
    def read(cls, claim: object) -> "StatusList":
        """From the `status_list` claim, in JSON or in CBOR."""
        match claim:
            case {"bits": bits, "lst": str() | bytes() as packed} if type(bits) is int and bits in _BITS:
                compressed = packed if isinstance(packed, bytes) else signed.decode(packed, _WHAT)
            case _:
                raise Rejected("malformed", f"{_WHAT} needs lst, and bits of 1, 2, 4 or 8")
        inflater = zlib.decompressobj()
        try:
            content = inflater.decompress(compressed, MAX_LIST_BYTES + 1)
        except zlib.error:
            raise Rejected("malformed", f"{_WHAT} is not compressed with zlib") from None
        if len(content) > MAX_LIST_BYTES:
            raise Rejected("malformed", f"{_WHAT} unpacks to more than {MAX_LIST_BYTES >> 20} MiB")
        if not inflater.eof or inflater.unused_data:
            raise Rejected("malformed", f"{_WHAT} is cut short, or goes on after its end")
        return cls(bits, content)

    def claim(self) -> dict[str, Any]:
        return {"bits": self.bits, "lst": base64url.encode(zlib.compress(self.content, 9))}

    def __len__(self) -> int:
        return len(self.content) * 8 // self.bits

    def __getitem__(self, index: int) -> int:
        if not 0 <= index < len(self):
            raise Rejected("status_unknown", f"the credential's index is not on {_WHAT}")
        return self.content[index * self.bits // 8] >> index * self.bits % 8 & (1 << self.bits) - 1


def issue(key: SigningKey, *, uri: str, size: int, revoked: Iterable[int], ttl: int, lifetime: int) -> str:
    """The JWT to serve at `uri`. Readers keep it for `ttl` seconds, and refuse it after `lifetime`."""
    now, statuses = int(time.time()), StatusList.of(size, dict.fromkeys(revoked, INVALID))
    claims = {"sub": uri, "iat": now, "exp": now + lifetime, "ttl": ttl, "status_list": statuses.claim()}
    return signed.sign(key, TYP, claims)


def issue_cwt(
    key: SigningKey, *, uri: str, size: int, revoked: Iterable[int], ttl: int, lifetime: int
) -> bytes:
    """As `issue`, in the one form that a reader of mdocs takes. The key is an EC key."""
    now, statuses = int(time.time()), StatusList.of(size, dict.fromkeys(revoked, INVALID))
    packed = {"bits": statuses.bits, "lst": zlib.compress(statuses.content, 9)}
    claims = {"sub": uri, "iat": now, "exp": now + lifetime, "ttl": ttl, "status_list": packed}
    return cose.sign_token(
        key, CWT_MEDIA_TYPE, {number: claims[name] for number, name in _CWT_CLAIMS.items()}
    )


@dataclass(frozen=True, slots=True)
class StatusToken:
    statuses: StatusList
    ttl: float | None
    expires: float | None


def verify(token: bytes, trusted: TrustedList, uri: str) -> StatusToken:
    """A JWT or a CWT, by a signer on the list, that was made to be served at `uri`."""
    if token.isascii():
        jwt = signed.Jwt.read(token.decode().strip(), TYP, _WHAT)
        jwt.verify_listed(trusted)
        claims = jwt.claims
    else:
        seal = cose.Sign1.of(cose.read(token, _WHAT), _WHAT)
        chain = trusted.verify(seal.certificates, _WHAT)
        seal.verify_with(chain[0].public_key())
        claims = cwt_claims(seal)
    if claims.get("sub") != uri:
        raise Rejected("status_unknown", f"{_WHAT} was made for another address")
    issued, expires, ttl = (claims.get(name) for name in ("iat", "exp", "ttl"))
    if issued is None or not all(
        one is None or (type(one) in (int, float) and one >= 0) for one in (issued, expires, ttl)
    ):
        raise Rejected("malformed", f"{_WHAT} needs an iat, and its iat, exp and ttl must be seconds")
    require_current(_WHAT, time.time(), issued, expires)
    return StatusToken(StatusList.read(claims.get("status_list")), ttl, expires)


def cwt_claims(seal: cose.Sign1) -> dict[str, Any]:
    """By the names that they have in a JWT."""
    claims = cose.read(seal.payload, _WHAT)
    if seal.header.get(cose.TYP) != CWT_MEDIA_TYPE or not isinstance(claims, Mapping):
        raise Rejected("malformed", f"{_WHAT} must have the type {CWT_MEDIA_TYPE}")
    return {name: claims[number] for number, name in _CWT_CLAIMS.items() if number in claims}
