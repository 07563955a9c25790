"""What goes into the client and what comes out. Personal data stays out of every repr."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any
from urllib.parse import urlsplit

from bronpoort.client._errors import SetupError


@dataclass(frozen=True)
class Source:
    """`grants` maps a service to its grant hash. `manager_url` is for tokens, if they come from elsewhere."""

    url: str
    oin: str
    grants: Mapping[str, str] = field(default_factory=dict)
    manager_url: str | None = None

    def __post_init__(self) -> None:
        _check(self.oin, self.url, self.manager_url or self.url)


@dataclass(frozen=True)
class Central:
    """The installation that holds the consent register."""

    url: str
    oin: str
    return_url: str | None = None

    def __post_init__(self) -> None:
        _check(self.oin, self.url)


def https_address(url: str) -> str:
    try:
        parts = urlsplit(url)
        fits = parts.scheme == "https" and parts.hostname and parts.port != 0
    except ValueError:
        fits = False
    if not fits or any(mark in url for mark in "?#@ ") or not url.isprintable():
        raise ValueError("give an address such as https://host:8443")
    if url.rstrip("/").endswith("/graphql"):
        raise ValueError("give the address without /graphql")
    return url


def _check(oin: str, *urls: str) -> None:
    if not (isinstance(oin, str) and len(oin) == 20 and oin.isascii() and oin.isdigit()):
        raise SetupError("oin: an OIN is a string of 20 digits, with its leading zeros")
    try:
        for url in urls:
            https_address(url)
    except ValueError as error:
        raise SetupError(f"url: {error}") from None


@dataclass(frozen=True)
class Question:
    """One request, fixed to the byte. Its members are text, so `dataclasses.asdict` makes it JSON."""

    source: str
    service: str
    transaction_id: str
    body: str = field(repr=False)


@dataclass(frozen=True)
class Sealed:
    """An answer as the source sent it. Only `body` and `signature` are vouched for."""

    body: str = field(repr=False)
    signature: str = field(repr=False)
    trace_id: str | None = None
    retry_after: int | None = None


@dataclass(frozen=True)
class Answer:
    data: dict[str, Any] = field(repr=False)
    text: str = field(repr=False)
    """The JSON that `data` was read from, with each number as the source wrote it."""
    transaction_id: str
    trace_id: str | None
    signed_at: datetime | None
    """None if no seal was asked."""
    sealed: Sealed | None = field(repr=False)


@dataclass(frozen=True)
class DryRun:
    allowed: bool
    code: str | None
    revision: str
    concerns: list[dict[str, Any]]


@dataclass(frozen=True)
class ConsentRequest:
    """Send the browser to `url`, and keep `state` in that visitor's session."""

    url: str = field(repr=False)
    state: str = field(repr=False)
    expires_at: datetime


@dataclass(frozen=True)
class Consent:
    id: str
    service: str
    scopes: tuple[str, ...]
    expires_at: datetime
    encrypted_pseudonym: str = field(repr=False)
    token: str = field(repr=False)
    withheld: dict[str, list[str]] | None = None
    """The paths that the person unticked, by scope. None if they were too many for the token."""
