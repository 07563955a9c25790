"""I4: reading an RFC 7591 registration, whose software statement a listed QTSP has signed."""

from collections.abc import Mapping
from typing import Any

from bronpoort.credentials.model import Rejected
from bronpoort.credentials.signed import Jwt, read_json
from bronpoort.keys.jose import public_jwk
from bronpoort.oauth.errors import OAuthError
from bronpoort.oauth.model import Method
from bronpoort.oauth.redirects import is_redirect_uri
from bronpoort.verification.clients import Registration
from bronpoort.verification.listing import Listing, Qtsp

METHODS: tuple[Method, ...] = ("private_key_jwt", "tls_client_auth")
MAX_REDIRECT_URIS = 10
MAX_URI_LENGTH = 500

_WHAT = "the software statement"
_TYPES = ("jwt", "software-statement+jwt")
_FIXED = {"grant_types": ["authorization_code"], "response_types": ["code"]}


def read_registration(body: bytes, listing: Listing, issuer: str) -> tuple[Registration, dict[str, Any]]:
    """With the answer to give once it is entered."""
    try:
        request = read_json(body, "the body")
    except Rejected as fault:
        raise OAuthError("invalid_client_metadata", str(fault)) from None
    if not isinstance(request, dict):
        raise OAuthError("invalid_client_metadata", "the body must be a JSON object")
    try:
        statement = Jwt.read(request.get("software_statement"), None, _WHAT)
        if str(statement.header.get("typ", "JWT")).lower() not in _TYPES:
            raise Rejected("malformed", f"the typ of {_WHAT}, if it has one, must be JWT")
        certificate = statement.certificates[0]
        if not listing.holds(certificate):
            problem = f"the certificate of {_WHAT} is not on the trusted list, or is not valid now"
            raise OAuthError("unapproved_software_statement", problem)
        statement.verify_with(certificate.public_key())
        stated_at, expires_at = statement.time("iat"), statement.time("exp")
    except Rejected as fault:
        raise OAuthError("invalid_software_statement", str(fault)) from None
    if (qtsp := Qtsp.of(certificate)) is None:
        problem = (
            "the certificate needs one organizationName and one organizationIdentifier, as NTRNL-12345678"
        )
        raise OAuthError("unapproved_software_statement", problem)
    claims = statement.claims
    if stated_at is None or expires_at is None or claims.get("iss") != qtsp.id:
        problem = f"{_WHAT} needs iat, exp, and the certificate's organizationIdentifier as iss"
        raise OAuthError("invalid_software_statement", problem)
    audience = claims.get("aud", issuer)
    if issuer not in (audience if isinstance(audience, list) else [audience]):
        raise OAuthError("invalid_software_statement", f"the aud of {_WHAT}, if it has one, must be {issuer}")
    asked = request | claims  # What is signed prevails.
    # One without aud may have been made for another source, which must not be able to use it here.
    rank = int(stated_at) if "aud" in claims else 0
    registration = Registration(certificate, qtsp, _method(asked), _redirect_uris(asked), rank)
    return registration, {
        "software_statement": request["software_statement"],
        "client_id": registration.client_id,
        "client_name": qtsp.name,
        "redirect_uris": list(registration.redirect_uris),
        "token_endpoint_auth_method": registration.method,
        "jwks": {"keys": [public_jwk(registration.certificate).as_dict()]},
        **_FIXED,
    }


def _method(asked: Mapping[str, Any]) -> Method:
    for name, [only] in _FIXED.items():
        if not isinstance(listed := asked.get(name, [only]), list) or only not in listed:
            raise OAuthError("invalid_client_metadata", f"{name} must list {only}")
    for method in METHODS:
        if asked.get("token_endpoint_auth_method", METHODS[0]) == method:
            return method
    raise OAuthError("invalid_client_metadata", f"token_endpoint_auth_method is {' or '.join(METHODS)}")


def _redirect_uris(asked: Mapping[str, Any]) -> tuple[str, ...]:
    uris = asked.get("redirect_uris")
    if not (isinstance(uris, list) and 1 <= len(uris) <= MAX_REDIRECT_URIS):
        raise OAuthError("invalid_redirect_uri", f"redirect_uris must list 1 to {MAX_REDIRECT_URIS} URLs")
    for at, uri in enumerate(uris):
        if not _is_return_address(uri):
            raise OAuthError(
                "invalid_redirect_uri",
                f"redirect_uris[{at}] must be https, or http to a loopback address, in at most "
                f"{MAX_URI_LENGTH} ASCII characters, without a user name or a fragment",
            )
    return tuple(uris)


def _is_return_address(uri: object) -> bool:
    """As a wallet's, but no app's scheme."""
    if not isinstance(uri, str) or len(uri) > MAX_URI_LENGTH:
        return False
    return uri.startswith(("https:", "http:")) and is_redirect_uri(uri)
