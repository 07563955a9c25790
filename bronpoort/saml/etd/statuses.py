"""Why a login stops, and the status that the dienstverlener gets for it."""

from typing import Literal

from bronpoort.errors import Refusal
from bronpoort.saml.etd.model import Failure
from bronpoort.saml.etd.wire import Case, Wire

Cause = Case | Literal["cancelled", "technical", "level"]

CANCELLED = "The user cancelled."

_CAUSES: dict[str, Cause] = {
    "GRANT_INACTIVE": "unknown_service",
    "NO_LEGAL_BASIS": "unknown_service",
    "POLICY_DENIED": "unknown_service",
    "FIELD_NOT_PERMITTED": "unknown_attribute",
    "CONSENT_REVOKED": "required_attribute",
    "MANDATE_INVALID": "undeliverable_identifier",
    "LEVEL_TOO_LOW": "level",
}


class Halt(Exception):
    """The login ends here. The message goes to the dienstverlener, so it says nothing about the person."""

    def __init__(self, cause: Cause, message: str) -> None:
        super().__init__(message)
        self.cause = cause

    @classmethod
    def after(cls, refusal: Refusal) -> "Halt":
        return cls(_CAUSES.get(refusal.code, "technical"), f"{refusal.code}: {refusal}")

    def failure(self, wire: Wire) -> Failure:
        if self.cause == "cancelled":
            return Failure("Responder", "AuthnFailed", str(self))
        if self.cause == "technical":
            return Failure("Responder", None, str(self))
        if self.cause == "level":
            return Failure("Requester", None, str(self))
        return wire.failure(self.cause, str(self))
