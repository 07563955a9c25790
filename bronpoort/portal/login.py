"""What the portal needs of a way to log in."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from markupsafe import Markup

from bronpoort.catalog.assurance import Level


@dataclass(frozen=True, slots=True)
class Attempt:
    needed: Level
    language: str
    finish_url: str
    """Where the browser must end up, by GET or POST."""
    relay: str
    """To be handed back unchanged. At most 80 URL-safe characters, so it fits SAML's RelayState."""
    problem: str | None = None
    """That of the last `Failed`. It has been in a URL, so anyone may have written it."""


@dataclass(frozen=True, slots=True)
class Identified:
    relay: str
    bsn: str = field(repr=False)
    level: Level
    by_test_login: bool


@dataclass(frozen=True, slots=True)
class Failed:
    relay: str
    problem: str
    """A short word of the login's own."""


class Login(Protocol):
    """The portal compares the levels, and ties a login to the browser that began it."""

    @property
    def is_test(self) -> bool:
        """Every page then says so."""

    @property
    def returns_from_elsewhere(self) -> bool:
        """If not, `finish` is reached only by a POST from the portal's own page."""

    async def start(self, attempt: Attempt) -> Markup:
        """Its part of the login page: a form, a link to another site, or a QR code."""

    async def finish(self, answer: Mapping[str, str]) -> Identified | Failed:
        """Given the form or the query that arrived at `finish_url`. May raise `Unavailable`."""


@dataclass(frozen=True, slots=True)
class Beside:
    """Two ways on one page. The `second` ends on pages of its own."""

    first: Login
    second: Login

    @property
    def is_test(self) -> bool:
        return self.first.is_test or self.second.is_test

    @property
    def returns_from_elsewhere(self) -> bool:
        return self.first.returns_from_elsewhere

    async def start(self, attempt: Attempt) -> Markup:
        return await self.first.start(attempt) + await self.second.start(attempt)

    async def finish(self, answer: Mapping[str, str]) -> Identified | Failed:
        return await self.first.finish(answer)
