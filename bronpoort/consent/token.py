"""The consent token, which tells a dienstverlener that a person said yes. No PEP asks for it."""

import base64
from collections.abc import Mapping
from typing import Any

import orjson

from bronpoort.consent.register import Consent
from bronpoort.keys.jose import Signer

TYPE = "bronpoort-consent+jwt"
MAX_WITHHELD_BYTES = 2000
"""The token travels in a URL, which many servers cut off at 8 KiB."""


def sign_token(
    signer: Signer,
    issuer: str,
    consent: Consent,
    pseudonym: bytes,
    state: str,
    withheld: Mapping[str, list[str]] | None = None,
) -> str:
    """`state` is the dienstverlener's own, so that one visitor's token is worthless in another's session."""
    claims: dict[str, Any] = {
        "iss": issuer,
        "aud": consent.party,
        "iat": consent.given_at,
        "exp": consent.expires_at,
        "consent_id": consent.id,
        "service": consent.service,
        "scopes": consent.scopes,
        "pseudonym": base64.b64encode(pseudonym).decode(),
        "state": state,
    }
    if withheld is not None and len(orjson.dumps(withheld)) <= MAX_WITHHELD_BYTES:
        claims["withheld"] = withheld
    return signer.sign_claims(claims, TYPE)
