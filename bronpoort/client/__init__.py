"""The dienstverlener's client. docs/reference/client.md has every name here; the modules are private."""

import typing as _typing

from bronpoort.client._clients import AsyncClient, Client
from bronpoort.client._errors import (
    ArgumentNotPermitted,
    BadConsentToken,
    BadPresentation,
    BadPseudonym,
    BadRequest,
    BadSeal,
    CertificateRefused,
    ClientError,
    ConsentCancelled,
    ConsentDeclined,
    ConsentExpired,
    ConsentNotFound,
    ConsentRequestExpired,
    ConsentRevoked,
    EncryptionImpossible,
    FieldNotPermitted,
    GrantInactive,
    InternalError,
    InvalidQuery,
    LevelTooLow,
    LimitExceeded,
    LoginExpired,
    LoginNotFound,
    MandateInvalid,
    NoLegalBasis,
    PersonNotVerified,
    PolicyDenied,
    PurposeMismatch,
    RateLimited,
    Refused,
    ReturnUrlNotRegistered,
    ScopeNotPermitted,
    SectorIdConflict,
    SectorRequestInvalid,
    SetupError,
    SourceFailed,
    StamsleutelAmbiguous,
    TokenRefused,
    Unavailable,
    Unreachable,
)
from bronpoort.client._values import (
    Answer,
    Central,
    Consent,
    ConsentRequest,
    DryRun,
    Question,
    Sealed,
    Source,
)

if _typing.TYPE_CHECKING:
    from bronpoort.client._relying_party import Attestation, RelyingParty

__all__ = [
    "Answer",
    "ArgumentNotPermitted",
    "AsyncClient",
    "Attestation",
    "BadConsentToken",
    "BadPresentation",
    "BadPseudonym",
    "BadRequest",
    "BadSeal",
    "Central",
    "CertificateRefused",
    "Client",
    "ClientError",
    "Consent",
    "ConsentCancelled",
    "ConsentDeclined",
    "ConsentExpired",
    "ConsentNotFound",
    "ConsentRequest",
    "ConsentRequestExpired",
    "ConsentRevoked",
    "DryRun",
    "EncryptionImpossible",
    "FieldNotPermitted",
    "GrantInactive",
    "InternalError",
    "InvalidQuery",
    "LevelTooLow",
    "LimitExceeded",
    "LoginExpired",
    "LoginNotFound",
    "MandateInvalid",
    "NoLegalBasis",
    "PersonNotVerified",
    "PolicyDenied",
    "PurposeMismatch",
    "Question",
    "RateLimited",
    "Refused",
    "RelyingParty",
    "ReturnUrlNotRegistered",
    "ScopeNotPermitted",
    "Sealed",
    "SectorIdConflict",
    "SectorRequestInvalid",
    "SetupError",
    "Source",
    "SourceFailed",
    "StamsleutelAmbiguous",
    "TokenRefused",
    "Unavailable",
    "Unreachable",
]


def __getattr__(name: str) -> _typing.Any:
    """Only a relying party waits for what these two import."""
    if name not in ("Attestation", "RelyingParty"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from bronpoort.client import _relying_party

    return getattr(_relying_party, name)
