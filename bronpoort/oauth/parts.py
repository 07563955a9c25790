"""What the authorisation server is made of."""

from dataclasses import dataclass, field
from typing import Protocol

from starlette.requests import Request

from bronpoort.consent.register import ConsentRegister
from bronpoort.keys.jose import Signer
from bronpoort.oauth.errors import OAuthError
from bronpoort.oauth.model import Resource
from bronpoort.oauth.steps import Question, Steps
from bronpoort.pages.visit import Visit
from bronpoort.pep.gate import Gate
from bronpoort.store.once import Once

ANONYMOUS_PER_MINUTE = 300


class Screens(Protocol):
    """The portal."""

    def visit(self, request: Request) -> Visit: ...

    async def ask(self, question: Question, now: int) -> str:
        """The path of the consent screen."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Parts:
    issuer: str
    """The portal's origin."""
    door: str
    """The address with mutual TLS."""
    gate: Gate
    register: ConsentRegister
    signer: Signer
    once: Once
    steps: Steps
    screens: Screens
    resources: dict[str, Resource] = field(default_factory=dict)
    """By audience."""

    async def count_anonymous(self, now: int) -> None:
        """Before anything is stored for a caller who has proved nothing. Counted over all replicas."""
        if await self.once.count("oauth anonymous", str(now // 60), now + 60) > ANONYMOUS_PER_MINUTE:
            wait = {"retry-after": str(60 - now % 60)}
            raise OAuthError("temporarily_unavailable", "Too many requests. Try again shortly.", 429, wait)
