"""The token endpoint. A token is bound to its holder's key, and says nothing about the person."""

import hmac
import re
from typing import Any

from starlette.responses import Response

from bronpoort import base64url
from bronpoort.keys.certificates import certificate_thumbprint
from bronpoort.oauth.clients import authenticate
from bronpoort.oauth.dpop import dpop_proof
from bronpoort.oauth.errors import OAuthError, answer
from bronpoort.oauth.exchange import Exchange
from bronpoort.oauth.model import Access, Client
from bronpoort.oauth.parts import Parts
from bronpoort.oauth.proofs import Proof
from bronpoort.oauth.steps import TOKEN_SECONDS, Grant, Pushed
from bronpoort.pages.secrets import new_secret

AUTHORIZATION_CODE = "authorization_code"
PRE_AUTHORIZED_CODE = "urn:ietf:params:oauth:grant-type:pre-authorized_code"
TOKEN_TYPE = "at+jwt"
TX_CODE_TRIES = 3

_CODE_PARAMETERS = {AUTHORIZATION_CODE: "code", PRE_AUTHORIZED_CODE: "pre-authorized_code"}
_VERIFIER = re.compile(r"[A-Za-z0-9._~-]{43,128}")


async def give_token(parts: Parts, exchange: Exchange) -> Response:
    await exchange.read_form()
    grant = await _grant(parts, exchange)
    question = grant.question
    exchange.service = question.wanted.service
    if exchange.form.get("resource", question.audience).rstrip("/") != question.audience.rstrip("/"):
        raise OAuthError("invalid_target", "The code is for another resource.")
    client = await authenticate(parts, exchange, parts.resources[question.audience])
    proof = dpop_proof(parts, exchange)
    confirmation = _confirmation(exchange, proof)
    if question.pushed:
        _require_its_client(exchange, question.pushed, client, proof)
    elif client.asker.id != question.asker.id:
        raise _invalid("The code is for another client.")
    else:
        await _require_tx_code(parts, exchange, grant)
    # Only its rightful holder gets here, so whoever has merely seen a code cannot end the token.
    if not await parts.steps.redemptions(grant.token_id):
        if exchange.now >= grant.redeem_by:
            raise _invalid("The code has expired.")
        approval = await parts.register.find(grant.approval_id)
        if approval is None or approval.revoked_at is not None:
            raise _invalid("The person has withdrawn their approval.")
        if proof:
            await proof.spend(parts.once)
    if not await parts.steps.redeem(grant):
        raise _invalid("The code has been used before. The token that it gave no longer holds.")
    return await _issue(parts, exchange.now, grant, client, confirmation)


async def _grant(parts: Parts, exchange: Exchange) -> Grant:
    kind = exchange.required("grant_type")
    if kind not in _CODE_PARAMETERS:
        raise OAuthError("unsupported_grant_type", f"The grant_type must be {' or '.join(_CODE_PARAMETERS)}.")
    grant = await parts.steps.grants.get(exchange.required(_CODE_PARAMETERS[kind]), exchange.now)
    if (
        grant is None
        or grant.question.audience not in parts.resources
        or (grant.question.pushed is None) != (kind == PRE_AUTHORIZED_CODE)
    ):
        raise _invalid("The code is unknown or has expired.")
    return grant


def _confirmation(exchange: Exchange, proof: Proof | None) -> dict[str, str]:
    if proof:
        return {"jkt": proof.holder}
    if certificate := exchange.certificate:
        return {"x5t#S256": certificate_thumbprint(certificate)}
    raise OAuthError("invalid_dpop_proof", "Send a DPoP proof, or use the endpoint with mutual TLS.")


def _require_its_client(exchange: Exchange, pushed: Pushed, client: Client, proof: Proof | None) -> None:
    if client.id != pushed.client_id:
        raise _invalid("The code is for another client.")
    if exchange.required("redirect_uri") != pushed.redirect_uri:
        raise _invalid("redirect_uri is not the one that was pushed.")
    verifier = exchange.required("code_verifier")
    if not (
        _VERIFIER.fullmatch(verifier)
        and hmac.compare_digest(base64url.sha256(verifier.encode()), pushed.challenge)
    ):
        raise _invalid("code_verifier does not fit the code_challenge.")
    if pushed.dpop_key and not (proof and proof.holder == pushed.dpop_key):
        raise _invalid("The code is bound to another DPoP key.")


async def _require_tx_code(parts: Parts, exchange: Exchange, grant: Grant) -> None:
    assert grant.tx_code is not None
    right = hmac.compare_digest(exchange.required("tx_code").encode(), grant.tx_code.encode())
    # Counted before the outcome is told, so that guesses sent together gain nothing.
    if await parts.once.count("oauth tx_code", grant.token_id, grant.ends_at) > TX_CODE_TRIES:
        if right and await parts.steps.redemptions(grant.token_id):
            await parts.steps.redeem(grant)
        raise _invalid(f"The code has had its {TX_CODE_TRIES} tries. Ask for a new offer.")
    if not right:
        raise _invalid("tx_code is wrong.")


async def _issue(
    parts: Parts, now: int, grant: Grant, client: Client, confirmation: dict[str, str]
) -> Response:
    question, until = grant.question, now + TOKEN_SECONDS
    wanted = question.wanted
    access = Access(
        client_id=client.id,
        asker=question.asker,
        approval_id=grant.approval_id,
        wanted=wanted,
        expires_at=until,
    )
    await parts.steps.tokens.put(grant.token_id, access, until)
    scope = {"scope": wanted.scope} if wanted.scope else {}
    claims = {
        "iss": parts.issuer,
        "aud": question.audience,
        "sub": new_secret(),
        "client_id": client.id,
        "iat": now,
        "exp": until,
        "jti": grant.token_id,
        "cnf": confirmation,
        **scope,
    }
    content: dict[str, Any] = {
        "access_token": await parts.signer.key.use(parts.signer.sign_claims, claims, TOKEN_TYPE),
        "token_type": "DPoP" if "jkt" in confirmation else "Bearer",
        "expires_in": TOKEN_SECONDS,
        **scope,
    }
    return answer(content | ({"authorization_details": wanted.details} if wanted.details else {}))


def _invalid(description: str) -> OAuthError:
    return OAuthError("invalid_grant", description)
