"""What a credential of either format comes to, why one is rejected, and the limits on both."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

from cryptography import x509

from bronpoort.errors import BronpoortError

Format = Literal["dc+sd-jwt", "mso_mdoc"]
Code = Literal[
    "malformed",
    "bad_signature",
    "untrusted",
    "expired",
    "not_bound",
    "revoked",
    "status_unknown",
    "query_not_met",
    "unknown_request",
    "declined",
]

MAX_BYTES = 1 << 20
MAX_DEPTH = 32
MAX_DISCLOSURES = 4096
CLOCK_SKEW = 60


class Rejected(BronpoortError):
    """Something that another party sent must not be used. The message holds nobody's data."""

    def __init__(self, code: Code, message: str) -> None:
        self.code = code
        super().__init__(message)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.code, str(self))


@dataclass(frozen=True, slots=True)
class StatusReference:
    """A credential's place on a Token Status List."""

    uri: str
    index: int

    def claim(self) -> dict[str, Any]:
        return {"status_list": {"idx": self.index, "uri": self.uri}}

    @classmethod
    def of(cls, claim: object) -> "StatusReference | None":
        match claim:
            case None:
                return None
            case {"status_list": {"idx": int(index), "uri": str(uri)}} if type(index) is int and index >= 0:
                return cls(uri, index)
        raise Rejected("status_unknown", "the credential's status is not a place on a Token Status List")


@dataclass(frozen=True, slots=True)
class Credential:
    """What a trusted issuer signed, as far as it was disclosed. An mdoc's `claims` are by namespace."""

    format: Format
    type: str
    claims: dict[str, Any] = field(repr=False)
    certificates: list[x509.Certificate] = field(repr=False)
    holder_key: dict[str, Any] | None = field(repr=False)
    expires: datetime | None
    status: StatusReference | None


class Elements(list[Any]):
    """What was disclosed of a list. A query's index counts the hidden elements too."""

    def __init__(self, by_position: dict[int, Any]) -> None:
        super().__init__(by_position.values())
        self.by_position = by_position


def require_current(what: str, now: float, start: float | None, end: float | None) -> None:
    if end is not None and now >= end:
        raise Rejected("expired", f"{what} has expired")
    if start is not None and start > now + CLOCK_SKEW:
        raise Rejected("expired", f"{what} is not valid yet")
