"""The names that eTD's messages use."""

import re

from bronpoort.catalog.attributes import LOA_PREFIX, LOAS, Loa

EXTENSION = "{urn:etoegang:1.9:samlp-extension}"
XACML = "{urn:oasis:names:tc:xacml:2.0:context:schema:os}"
ORIGIN = "{urn:oasis:names:tc:SAML:attribute:ext}"
ENTITY_ATTRIBUTES = "{urn:oasis:names:tc:SAML:metadata:attribute}"

BY_ARTIFACT, BY_POST, BY_REDIRECT, BY_SOAP = (
    f"urn:oasis:names:tc:SAML:2.0:bindings:{name}"
    for name in ("HTTP-Artifact", "HTTP-POST", "HTTP-Redirect", "SOAP")
)
STATUS = "urn:oasis:names:tc:SAML:2.0:status:"
TRANSIENT = "urn:oasis:names:tc:SAML:2.0:nameid-format:transient"
PERSISTENT = "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent"
CERTIFICATION = "urn:oasis:names:tc:SAML:attribute:assurance-certification"

CORE = "urn:etoegang:core:"
ACTING = f"{CORE}ActingSubjectID"
LEGAL = f"{CORE}LegalSubjectID"
INTERMEDIATE = f"{CORE}IntermediateSubjectID"
SERVICE_ID = f"{CORE}ServiceID"
SERVICE_UUID = f"{CORE}ServiceUUID"
REPRESENTATION = f"{CORE}Representation"
REGISTER = f"{CORE}AuthorizationRegistryID"
LINK = f"{CORE}LinkedDeclarationSignatureValue"
LEVEL_REQUIRED = f"{CORE}LevelOfAssurance"
LEVEL_USED = f"{CORE}LevelOfAssuranceUsed"

_ENTITY_ID = re.compile(r"urn:etoegang:(?P<role>[A-Z]{2}):(?P<oin>[0-9]{20}):entities:[0-9]+")
_SERVICE_ID = re.compile(r"urn:etoegang:[A-Z]{2}:[0-9]+:services:[0-9]+")
_LEVELS = {LOA_PREFIX + level: level for level in LOAS}


def oin_of(entity_id: str) -> str | None:
    return match["oin"] if (match := _ENTITY_ID.fullmatch(entity_id)) else None


def role_of(entity_id: str) -> str | None:
    """DV, HM, AD, MR or EB."""
    return match["role"] if (match := _ENTITY_ID.fullmatch(entity_id)) else None


def is_service_id(name: str) -> bool:
    return _SERVICE_ID.fullmatch(name) is not None


def level_named(uri: str | None) -> Loa | None:
    return _LEVELS.get((uri or "").strip())


def is_true(value: str | None) -> bool:
    return (value or "").strip() in ("true", "1")


def read_index(value: str | None) -> int | None:
    digits = (value or "").strip()
    return int(digits) if re.fullmatch("[0-9]{1,10}", digits) else None
