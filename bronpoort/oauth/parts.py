"""What the authorisation server is made of."""

from dataclasses import dataclass, field
from typing import Protocol

from starlette.requests import Request

from bronpoort.consent.register import ConsentRegister
from bronpoort.keys.jose import Signer
from bronpoort.oauth.model import Resource
from bronpoort.oauth.steps import Question, Steps
from bronpoort.pages.visit import Visit
from bronpoort.pep.gate import Gate
from bronpoort.store.once import Once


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
