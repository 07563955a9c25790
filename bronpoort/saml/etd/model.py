"""eTD's messages as values. Each can be kept as JSON between two pages."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from bronpoort.catalog.attributes import Loa
from bronpoort.logins.model import Attribute


@dataclass(frozen=True, slots=True, kw_only=True)
class Question:
    """What an AuthnRequest asks, itself or through the metadata that it points at."""

    service_id: str | None = None
    service_uuid: str | None = None
    attributes: Mapping[str, bool] = field(default_factory=dict)
    """By eTD's name: whether it is required."""
    level: Loa | None = None
    force_authn: bool = False
    provider_name: str | None = None
    preselected: tuple[str, ...] = ()
    """EntityIDs of authentication services."""
    audience: str | None = None
    """From a broker: the EntityID of the party for whom to encrypt."""
    country: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Request:
    """A verified request, with all that is needed to answer it."""

    id: str
    issuer: str
    return_url: str
    """From the issuer's metadata."""
    relay_state: str | None
    question: Question


@dataclass(frozen=True, slots=True, kw_only=True)
class Representation:
    """What a mandate register states."""

    register: str
    """Its EntityID."""
    concerned: Mapping[str, str] = field(default_factory=dict, repr=False)
    """Identifiers by type, as in `intermediary`."""
    intermediary: Mapping[str, str] = field(default_factory=dict, repr=False)
    branch: str | None = None
    required_level: Loa | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Statement:
    """A login that succeeded."""

    name_id: str = field(repr=False)
    """Transient. A logout names it."""
    authority: str
    """The EntityID of the authentication service."""
    level: Loa
    authenticated_at: int
    service_id: str | None = None
    service_uuid: str | None = None
    user: Mapping[str, str] = field(default_factory=dict, repr=False)
    """Identifiers by type."""
    representation: Representation | None = None
    attributes: Mapping[str, Attribute] = field(default_factory=dict, repr=False)
    """By eTD's name. These and the identifiers travel encrypted."""
    plain: Mapping[str, str] = field(default_factory=dict, repr=False)
    """Other attributes, which travel as they are."""
    sealed: tuple[tuple[str, str], ...] = field(default=(), repr=False)
    """Encrypted for another party: the core attribute that held it, or "" for an attribute, and its XML."""
    advice: tuple[str, ...] = field(default=(), repr=False)
    """The signed assertions that were received, for a broker to pass on. No value is read from them."""


@dataclass(frozen=True, slots=True)
class Failure:
    code: Literal["Requester", "Responder"]
    reason: str | None = None
    """The last word of the second status code, such as AuthnFailed."""
    message: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Logout:
    issuer: str
    name_id: str = field(repr=False)
    provider_name: str | None = None


@dataclass(frozen=True, slots=True)
class ConsumingService:
    """An AttributeConsumingService in a dienstverlener's metadata."""

    index: int
    service_id: str
    attributes: Mapping[str, bool] = field(default_factory=dict)
    """As in `Question`."""
