"""eIDAS's messages as values, whether they travel in SAML or in the light protocol."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, Protocol

from bronpoort.saml.etd.model import Failure

Level = Literal["low", "substantial", "high"]

NATURAL = "http://eidas.europa.eu/attributes/naturalperson/"
LEGAL = "http://eidas.europa.eu/attributes/legalperson/"
REPRESENTATIVE = "representative/"
"""Stands between one of those two and an attribute's last word."""

Arrival = tuple[str, bytes, bytes]
"""The method, query and body with which a browser came."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Question:
    citizen_country: str
    """Two capitals, like `provider_country`."""
    provider_country: str
    level: Level
    is_public: bool
    attributes: Mapping[str, bool]
    """By URI: whether it is required."""
    provider_name: str | None = None
    requester_id: str | None = None
    name_id_format: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Request:
    """A verified request, with all that is needed to answer it."""

    id: str
    issuer: str
    return_url: str
    relay_state: str | None
    question: Question


@dataclass(frozen=True, slots=True)
class Value:
    text: str = field(repr=False)
    """Trimmed and never empty. An address stays base64."""
    is_latin: bool = True


@dataclass(frozen=True, slots=True, kw_only=True)
class Answer:
    level: Level
    subject: str = field(repr=False)
    authenticated_at: int
    attributes: Mapping[str, tuple[Value, ...]] = field(repr=False)


@dataclass(frozen=True, slots=True)
class Handoff:
    """Where the browser goes next: by a form with `fields`, or without them by a redirect."""

    url: str
    fields: Mapping[str, str] = field(default_factory=dict)


class Connector(Protocol):
    """Towards the member state whose citizen logs in here."""

    def countries(self) -> list[str]: ...

    def addresses(self) -> list[str]:
        """Every URL that `start` may hand a browser to."""

    async def start(self, question: Question, relay_state: str) -> tuple[Handoff, str]:
        """Also gives the request's ID."""

    async def relay_state_in(self, arrival: Arrival) -> str | None:
        """It spends nothing, and anyone may have written it."""

    async def finish(self, arrival: Arrival, *, country: str, request_id: str) -> Answer | Failure:
        """Raises `Rejected` unless this is the one answer to that request, from that country's node."""


class Proxy(Protocol):
    """Towards the member state at whose service someone logs in from here."""

    async def read_request(self, arrival: Arrival) -> tuple[Request, Failure | None]:
        """Raises `Rejected` when there is no verified party to answer. A `Failure` is to be answered."""

    async def answer(self, request: Request, outcome: Answer | Failure) -> Handoff: ...
