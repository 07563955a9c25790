"""Reading what the browser brings back from the portal."""

import hmac
import time
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any
from urllib.parse import parse_qsl

import orjson

from bronpoort.client._errors import BadConsentToken, refusal_type
from bronpoort.client._values import Consent
from bronpoort.keys.jose import verify

# As in bronpoort.consent.token, which would import the register and its database.
TOKEN_TYPE = "bronpoort-consent+jwt"
MAX_TOKEN_CHARACTERS = 65_536

_ENDINGS = {
    "access_denied": "The person said no.",
    "cancelled": "The person cancelled.",
    "expired": "The consent request expired before the person answered.",
}


def token_in(returned: str | Mapping[str, Any], state: str) -> str:
    """`returned` is the URL, its query string, or its parameters."""
    if not isinstance(returned, Mapping):
        returned = dict(parse_qsl(str(returned).strip().partition("#")[0].split("?", 1)[-1]))
    # As `parse_qs` gives them.
    returned = {
        name: one[0] if isinstance(one, list) and len(one) == 1 else one for name, one in returned.items()
    }
    if "state" not in returned:
        raise BadConsentToken("this is not what the portal sent the browser back with: it has no state")
    _check_state(returned["state"], state)
    if error := returned.get("error"):
        if not isinstance(error, str) or error not in _ENDINGS:
            raise BadConsentToken("the browser came back with an error that the portal does not send")
        raise refusal_type(error)(_ENDINGS[error], code=error)
    token = returned.get("consent_token")
    if not isinstance(token, str) or not 0 < len(token) <= MAX_TOKEN_CHARACTERS:
        raise BadConsentToken("the browser came back without a consent token")
    return token


def consent_in(token: str, jwks: Mapping[str, Any], *, issuer: str, party: str, state: str) -> Consent:
    claims = orjson.loads(verify(token, jwks, TOKEN_TYPE, "the consent token")[1])
    if claims.get("iss") != issuer:
        raise BadConsentToken(f"the consent token is from {claims.get('iss')}, not from {issuer}")
    if claims.get("aud") != party:
        raise BadConsentToken("the consent token is for another party")
    _check_state(claims.get("state"), state)
    if claims["exp"] <= time.time():
        raise BadConsentToken("the consent has expired")
    ends = datetime.fromtimestamp(claims["exp"], UTC)
    return Consent(
        claims["consent_id"],
        claims["service"],
        tuple(claims["scopes"]),
        ends,
        claims["pseudonym"],
        token,
        claims.get("withheld"),
    )


def _check_state(found: object, state: str) -> None:
    if not (state and isinstance(found, str) and hmac.compare_digest(ascii(found), ascii(state))):
        raise BadConsentToken("the state is not the one of this visitor's consent request")
