"""What eTD's published texts and messages leave unconfirmed, as settings."""

from typing import Annotated, Literal

from pydantic import Field

from bronpoort.documents import Model
from bronpoort.saml.etd import names
from bronpoort.saml.etd.model import Failure

Status = Literal[
    "Requester",
    "Requester/AuthnFailed",
    "Requester/RequestUnsupported",
    "Responder",
    "Responder/AuthnFailed",
    "Responder/RequestUnsupported",
]
Case = Literal["required_attribute", "unknown_attribute", "unknown_service", "undeliverable_identifier"]
Uri = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9+.-]*:[!-~]{1,250}$")]


class Wire(Model):
    audience_name: Uri = f"{names.CORE}IntendedAudience"
    service_id_name: Uri = names.SERVICE_ID
    service_uuid_name: Uri = names.SERVICE_UUID
    country_name: Uri = "urn:bronpoort:etd:Country"
    provider_name: Uri = "urn:bronpoort:etd:ProviderName"
    """These five name an Attribute in a request's Extensions; the last is for a logout."""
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
