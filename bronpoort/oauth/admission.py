"""At a resource: is this our token, for this resource, in the hands of its holder?"""

from typing import Any

import orjson

from bronpoort.keys.certificates import certificate_thumbprint
from bronpoort.keys.jose import BadSignature, verify
from bronpoort.oauth.dpop import dpop_proof
from bronpoort.oauth.errors import OAuthError
from bronpoort.oauth.exchange import Exchange
from bronpoort.oauth.model import Access
from bronpoort.oauth.parts import Parts
from bronpoort.oauth.proofs import ALGORITHMS, MAX_JWT_BYTES
from bronpoort.oauth.tokens import TOKEN_TYPE

REQUESTS_PER_TOKEN = 1000


async def admit(parts: Parts, exchange: Exchange, audience: str, jwks: dict[str, Any]) -> Access:
    scheme, _, token = exchange.headers.get("authorization", "").partition(" ")
    try:
        return await _access(parts, exchange, scheme.lower(), token.strip(), audience, jwks)
    except OAuthError as error:
        named = f'error="{error.code}", ' if token else ""
        challenge = f'DPoP {named}algs="{" ".join(ALGORITHMS)}"'
        if exchange.certificate and scheme.lower() != "dpop":
            challenge = f"Bearer {named}{challenge}" if named else f"Bearer, {challenge}"
        raise OAuthError(error.code, error.description, 401, {"www-authenticate": challenge}) from None


async def _access(
    parts: Parts, exchange: Exchange, scheme: str, token: str, audience: str, jwks: dict[str, Any]
) -> Access:
    if not 0 < len(token) <= MAX_JWT_BYTES:
        raise _invalid("Send an access token in the Authorization header.")
    try:
        claims = orjson.loads(verify(token, jwks, TOKEN_TYPE, "the token")[1])
    except BadSignature:
        raise _invalid("The access token is not one of ours.") from None
    if (claims.get("iss"), claims.get("aud")) != (parts.issuer, audience):
        raise _invalid("The access token is for another resource.")
    token_id, bound = claims["jti"], claims["cnf"]
    if (access := await parts.steps.tokens.get(token_id, exchange.now)) is None:
        raise _invalid("The access token has expired.")
    exchange.service = access.wanted.service
    if await parts.steps.redemptions(token_id) != 1:
        raise _invalid("The access token has ended, because its code was used twice.")
    if "jkt" in bound:
        if scheme != "dpop" or (proof := dpop_proof(parts, exchange, token)) is None:
            raise _invalid("Send this token under the scheme DPoP, with a DPoP proof.")
        if proof.holder != bound["jkt"]:
            raise _invalid("The access token is bound to another key.")
        # Each proof is a row in the database.
        if await parts.once.count("oauth requests", token_id, access.expires_at) > REQUESTS_PER_TOKEN:
            raise _invalid(f"The access token has had its {REQUESTS_PER_TOKEN} requests.")
        await proof.spend(parts.once)
    else:
        shown = exchange.certificate
        if scheme != "bearer" or not shown or certificate_thumbprint(shown) != bound["x5t#S256"]:
            raise _invalid(
                "Send this token under the scheme Bearer, with the certificate that it is bound to."
            )
    return access


def _invalid(description: str) -> OAuthError:
    return OAuthError("invalid_token", description)
