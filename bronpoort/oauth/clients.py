"""Client authentication. A resource says who its clients are, and this checks their proof."""

from bronpoort.errors import BronpoortError
from bronpoort.keys.jose import public_jwk
from bronpoort.oauth.errors import OAuthError
from bronpoort.oauth.exchange import Exchange
from bronpoort.oauth.model import Client, Resource
from bronpoort.oauth.parts import Parts
from bronpoort.oauth.proofs import Jwt, Proof, public_key

MAX_CLIENT_ID = 512
ASSERTION_SECONDS = 3600

_ASSERTION_TYPE = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"
_ATTESTATION, _POSSESSION = "oauth-client-attestation", "oauth-client-attestation-pop"


async def authenticate(parts: Parts, exchange: Exchange, resource: Resource) -> Client:
    form, sent = exchange.form, exchange.headers.get(_ATTESTATION)
    attestation = None if sent is None else Jwt.read(sent, "The wallet attestation", "invalid_client")
    assertion = None
    if "client_assertion" in form:
        assertion = Jwt.read(form["client_assertion"], "The client assertion", "invalid_client")
        assertion.require(not attestation, "cannot go together with a wallet attestation")
    stated = attestation or assertion
    client_id = form.get("client_id", stated.claims.get("sub") if stated else "")
    if not (isinstance(client_id, str) and len(client_id) <= MAX_CLIENT_ID and client_id.isprintable()):
        raise _refusal(f"The client id must be at most {MAX_CLIENT_ID} printable characters.")
    if stated:
        stated.require(
            client_id and stated.claims.get("sub") == client_id, "must have the client id as 'sub'"
        )
    if (client := await resource.client(client_id, sent)) is None:
        raise _refusal("This client is unknown, or not trusted.")

    if attestation and "attest_jwt_client_auth" in client.methods:
        await _possession(parts, exchange, attestation).spend(parts.once)
    elif assertion and "private_key_jwt" in client.methods:
        await _asserted(parts, exchange, assertion, client).spend(parts.once)
    elif stated or "tls_client_auth" not in client.methods or not _has_its_certificate(exchange, client):
        raise _refusal(f"This client must authenticate by {' or '.join(client.methods)}, with its own key.")
    exchange.caller = client.asker.id
    return client


def _possession(parts: Parts, exchange: Exchange, attestation: Jwt) -> Proof:
    attestation.require_type(f"{_ATTESTATION}+jwt")
    attestation.moment("exp")
    attestation.require_in_term(exchange.now)
    confirmation = attestation.claims.get("cnf")
    key = public_key(confirmation.get("jwk")) if isinstance(confirmation, dict) else None
    attestation.require(key, "must have a public key in 'cnf'")
    assert key is not None
    jwt = Jwt.read(exchange.headers.get(_POSSESSION, ""), "The attestation's proof", "invalid_client")
    jwt.require_type(f"{_POSSESSION}+jwt")
    jwt.require_signer(key)
    jwt.require_audience(parts.issuer)
    client_id = attestation.claims["sub"]
    jwt.require(jwt.claims.get("iss", client_id) == client_id, "is from another client")
    return jwt.proof(key.thumbprint(), jwt.fresh_until(exchange.now))


def _asserted(parts: Parts, exchange: Exchange, jwt: Jwt, client: Client) -> Proof:
    typed = exchange.form.get("client_assertion_type") == _ASSERTION_TYPE
    jwt.require(typed, f"must have the client_assertion_type {_ASSERTION_TYPE}")
    jwt.require_signer(*map(public_key, client.keys))
    jwt.require(jwt.claims.get("iss") == jwt.claims["sub"], "must have the client id as 'iss'")
    jwt.require_audience(parts.issuer)
    jwt.require_in_term(exchange.now)
    until = jwt.moment("exp")
    jwt.require(until <= exchange.now + ASSERTION_SECONDS, f"must expire within {ASSERTION_SECONDS} seconds")
    return jwt.proof(client.id, until)


def _has_its_certificate(exchange: Exchange, client: Client) -> bool:
    if (certificate := exchange.certificate) is None:
        return False
    try:
        shown = public_jwk(certificate).thumbprint()
    except (BronpoortError, ValueError):  # A kind of key that no client can have registered.
        return False
    return any(key and key.thumbprint() == shown for key in map(public_key, client.keys))


def _refusal(description: str) -> OAuthError:
    return OAuthError("invalid_client", description, 401)
