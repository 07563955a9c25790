"""RFC 9449: a proof for each request, signed with the key that a token is bound to."""

from urllib.parse import urlsplit

from bronpoort import base64url
from bronpoort.oauth.exchange import Exchange
from bronpoort.oauth.parts import Parts
from bronpoort.oauth.proofs import Jwt, Proof, public_key


def dpop_proof(parts: Parts, exchange: Exchange, token: str | None = None) -> Proof | None:
    """Its holder is the key's thumbprint. None without the header."""
    if "dpop" not in exchange.headers:
        return None
    jwt = Jwt.read(exchange.headers["dpop"], "The DPoP proof", "invalid_dpop_proof")
    jwt.require_type("dpop+jwt")
    key = public_key(jwt.header.get("jwk"))
    jwt.require(key, "must have a public key as 'jwk'")
    assert key is not None
    jwt.require_signer(key)
    jwt.require(jwt.claims.get("htm") == exchange.request.method, "is for another method")
    origin = parts.door if exchange.certificate else parts.issuer
    here = _normal(origin + exchange.request.scope["path"])
    jwt.require(here and _normal(jwt.claims.get("htu")) == here, "is for another URL")
    jwt.require(
        token is None or jwt.claims.get("ath") == base64url.sha256(token.encode()), "is for another token"
    )
    return jwt.proof(key.thumbprint(), jwt.fresh_until(exchange.now))


def _normal(url: object) -> tuple[object, ...] | None:
    if not isinstance(url, str):
        return None
    try:
        parts = urlsplit(url)
        return (
            parts.scheme,
            parts.hostname,
            parts.port or (443 if parts.scheme == "https" else 80),
            parts.path,
        )
    except ValueError:
        return None
