"""What eTD's published texts and messages leave unconfirmed, as settings."""

from dataclasses import replace
from typing import Annotated, Literal, TypeVar

from pydantic import AfterValidator, Field

from bronpoort.catalog.attributes import ATTRIBUTES
from bronpoort.documents import Model, shaped, suggestion
from bronpoort.saml.etd import names
from bronpoort.saml.etd.model import Failure, Question, Statement

Status = Literal[
    "Requester",
    "Requester/AuthnFailed",
    "Requester/RequestUnsupported",
    "Responder",
    "Responder/AuthnFailed",
    "Responder/RequestUnsupported",
]
Case = Literal["required_attribute", "unknown_attribute", "unknown_service", "undeliverable_identifier"]
Naming = TypeVar("Naming", Question, Statement)
Uri = Annotated[str, shaped(r"[A-Za-z][A-Za-z0-9+.-]*:[!-~]{1,250}", "write a URI")]


def _in_catalog(name: str) -> str:
    if name not in ATTRIBUTES:
        raise ValueError(f"the attribute catalog has no '{name}'.{suggestion(name, ATTRIBUTES)}")
    return name


class Wire(Model):
    audience_name: Uri = f"{names.CORE}IntendedAudience"
    service_id_name: Uri = names.SERVICE_ID
    service_uuid_name: Uri = names.SERVICE_UUID
    country_name: Uri = "urn:bronpoort:etd:Country"
    provider_name: Uri = "urn:bronpoort:etd:ProviderName"
    """These five name an Attribute in a request's Extensions; the last is for a logout."""
    attribute_names: dict[Annotated[str, AfterValidator(_in_catalog)], Uri] = {}
    """What other parties call an attribute, by our name for it."""
    intermediary_name: Uri = names.INTERMEDIATE
    broker_service_index: Annotated[int, Field(ge=0, le=0xFFFF)] = 4
    """The AttributeConsumingServiceIndex in a broker's request."""
    tls_client: Literal["same_oin", "in_metadata"] = "same_oin"
    """Who may fetch a party's artifact. A certificate in its metadata always may."""
    low_level: Literal["loa2", "loa2plus"] = "loa2"
    """What eIDAS's level low is in eTD."""
    required_attribute: Status = "Responder/AuthnFailed"
    unknown_attribute: Status = "Requester/RequestUnsupported"
    unknown_service: Status = "Requester/RequestUnsupported"
    undeliverable_identifier: Status = "Responder/RequestUnsupported"

    def failure(self, case: Case, message: str | None = None) -> Failure:
        code, _, reason = getattr(self, case).partition("/")
        return Failure(code, reason or None, message)

    def in_their_words(self, message: Naming) -> Naming:
        return _renamed(message, self.attribute_names)

    def in_our_words(self, message: Naming) -> Naming:
        return _renamed(message, {theirs: ours for ours, theirs in self.attribute_names.items()})


def _renamed(message: Naming, names: dict[str, str]) -> Naming:
    return replace(
        message, attributes={names.get(name, name): one for name, one in message.attributes.items()}
    )
