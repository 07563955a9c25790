"""The Manager's token endpoint: reading a request, signing a token, publishing the key."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qs

from bronpoort.fsc.errors import TokenRequestError
from bronpoort.fsc.grants import Grant, service_name
from bronpoort.fsc.peers import Peer
from bronpoort.keys.jose import Signer
from bronpoort.keys.signing import SigningKey

MAX_REQUEST_BYTES = 8192
MAX_REQUEST_FIELDS = 32

_FORM = "application/x-www-form-urlencoded"
_GRANT_HASH = re.compile(r"[!-~]{1,1024}")
_PEER_ID = re.compile(r"[ -~]{3,255}")


@dataclass(frozen=True, slots=True)
class TokenRequest:
    grant_hash: str
    client_id: str


def read_token_request(content_type: str, body: bytes) -> TokenRequest:
    form = _read_form(content_type, body)
    if _single(form, "grant_type") != "client_credentials":
        raise TokenRequestError("unsupported_grant_type", "grant_type must be client_credentials.")
    scope, client_id = _single(form, "scope"), _single(form, "client_id")
    if not _GRANT_HASH.fullmatch(scope):
        raise TokenRequestError("invalid_scope", "scope must be one grant hash, of at most 1024 characters.")
    if not _PEER_ID.fullmatch(client_id):
        raise TokenRequestError("invalid_client", "client_id must be the OIN in your certificate.")
    return TokenRequest(scope, client_id)


def _read_form(content_type: str, body: bytes) -> dict[str, list[str]]:
    if content_type.partition(";")[0].strip().lower() != _FORM:
        raise TokenRequestError("invalid_request", f"Send the request as {_FORM}.")
    if len(body) > MAX_REQUEST_BYTES:
        raise TokenRequestError("invalid_request", f"The request is larger than {MAX_REQUEST_BYTES} bytes.")
    try:
        # Fields without a value are dropped, as RFC 6749 asks.
        return parse_qs(body.decode().strip(), errors="strict", max_num_fields=MAX_REQUEST_FIELDS)
    except UnicodeDecodeError:
        raise TokenRequestError("invalid_request", "The form is not UTF-8.") from None
    except ValueError:
        problem = f"The form has more than {MAX_REQUEST_FIELDS} fields."
        raise TokenRequestError("invalid_request", problem) from None


def _single(form: dict[str, list[str]], name: str) -> str:
    values = form.get(name, [])
    if len(values) != 1:
        raise TokenRequestError("invalid_request", f"{name} is {'repeated' if values else 'missing'}.")
    return values[0]


class TokenIssuer:
    """Signs whatever it is handed: whether a peer may have a token is for the policy to decide."""

    def __init__(
        self, key: SigningKey, *, oin: str, group: str, audience: str, lifetime_seconds: int
    ) -> None:
        self.key, self._signer = key, Signer(key)
        self._oin, self._group, self._audience = oin, group, audience
        self._lifetime_seconds = lifetime_seconds

    def issue(self, grant: Grant, peer: Peer, now: int, sectors: Sequence[str] = ()) -> str:
        """A token that works with this peer's certificate only, and ends no later than the grant."""
        claims = {
            "gth": grant.hash,
            "gid": self._group,
            "sub": grant.delegator or peer.oin,
            "iss": self._oin,
            "svc": service_name(grant.source, grant.service),
            "aud": self._audience,
            "nbf": now,
            "exp": min(now + self._lifetime_seconds, grant.not_after),
            "cnf": {"x5t#S256": peer.certificate_thumbprint},
            "add": {"sectors": list(sectors)} if sectors else {},
        } | ({"act": {"sub": peer.oin}} if grant.delegator else {})
        return self._signer.sign_claims(claims, "JWT")

    def jwks(self) -> dict[str, Any]:
        return self._signer.jwks()
