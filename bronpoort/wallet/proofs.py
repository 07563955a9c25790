"""Key proofs: a wallet shows that it holds each key that a credential will be bound to."""

from typing import Any

from bronpoort.credentials import signed
from bronpoort.credentials.model import Rejected
from bronpoort.oauth.errors import OAuthError
from bronpoort.wallet.parts import Provider

ALGORITHMS = ("ES256", "ES384", "ES512")
BATCH_SIZE = 10

_TYP, _WHAT = "openid4vci-proof+jwt", "the key proof"


async def proven_keys(provider: Provider, proofs: object, client_id: str, now: int) -> list[dict[str, Any]]:
    """Public JWKs. It uses up the nonces, once all else is found in order."""
    match proofs:
        case {"jwt": list(given), **others} if not others and 0 < len(given) <= BATCH_SIZE:
            try:
                proven = [_proven(one, provider.url, client_id, now) for one in given]
            except Rejected as fault:
                raise OAuthError("invalid_proof", f"Refused: {fault}.") from None
        case _:
            raise OAuthError("invalid_proof", f"Send proofs.jwt, a list of 1 to {BATCH_SIZE} key proofs.")
    keys = {signed.thumbprint(key): key for key, _ in proven}
    if len(keys) < len(proven):
        raise OAuthError("invalid_proof", "Each proof must be of another key.")
    for nonce in dict.fromkeys(nonce for _, nonce in proven):
        until = provider.nonces.expiry(nonce, now)
        if until is None or not await provider.once.first_use("wallet nonce", nonce, until):
            raise OAuthError("invalid_nonce", "The nonce is unknown, expired or used. Ask for a new one.")
    return list(keys.values())


def _proven(compact: object, issuer: str, client_id: str, now: int) -> tuple[dict[str, Any], str]:
    proof = signed.Jwt.read(compact, _TYP, _WHAT)
    if proof.header.keys() & {"jwk", "kid", "x5c"} != {"jwk"}:
        raise Rejected("malformed", f"{_WHAT} must give its key as jwk, without kid or x5c")
    key = signed.public_key_of(proof.header["jwk"], f"the jwk of {_WHAT}")
    proof.verify_with(key, now)
    nonce = proof.claims.get("nonce")
    if proof.time("iat") is None or not isinstance(nonce, str):
        raise Rejected("malformed", f"{_WHAT} needs an iat, and a nonce from the nonce endpoint")
    if proof.claims.get("aud") not in (issuer, [issuer]):
        raise Rejected("not_bound", f"the aud of {_WHAT} must be {issuer}")
    if proof.claims.get("iss", client_id) != client_id:
        raise Rejected("not_bound", f"the iss of {_WHAT} must be the client that holds the token")
    return signed.jwk_of(key), nonce
