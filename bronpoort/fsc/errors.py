"""Refusals in the two shapes that FSC prescribes."""

from typing import Literal

from bronpoort.errors import BronpoortError

TOKEN_MISSING = "ERROR_CODE_ACCESS_TOKEN_MISSING"
TOKEN_INVALID = "ERROR_CODE_ACCESS_TOKEN_INVALID"
TOKEN_EXPIRED = "ERROR_CODE_ACCESS_TOKEN_EXPIRED"
WRONG_GROUP = "ERROR_CODE_WRONG_GROUP_ID_IN_TOKEN"
SERVICE_NOT_FOUND = "ERROR_CODE_SERVICE_NOT_FOUND"
CERTIFICATE_REFUSED = "ERROR_CODE_PEER_CERTIFICATE_VERIFICATION_FAILED"
TRANSACTION_ID_MISSING = "MISSING_LOG_RECORD_ID"
TRANSACTION_ID_INVALID = "INVALID_LOG_RECORD_ID"
UNAVAILABLE = "UNAVAILABLE"  # Our own: FSC has none for a check that cannot be made.

_STATUSES = {
    TOKEN_MISSING: 401,
    TOKEN_INVALID: 401,
    TOKEN_EXPIRED: 401,
    WRONG_GROUP: 403,
    SERVICE_NOT_FOUND: 404,
    CERTIFICATE_REFUSED: 400,
    TRANSACTION_ID_MISSING: 400,
    TRANSACTION_ID_INVALID: 400,
    UNAVAILABLE: 503,
}

OAuthCode = Literal[
    "invalid_request",
    "invalid_client",
    "invalid_grant",
    "invalid_scope",
    "unauthorized_client",
    "unsupported_grant_type",
]


class FscError(BronpoortError):
    """A call is stopped before its content is looked at. The code decides the HTTP status."""

    def __init__(self, code: str, message: str) -> None:
        self.code, self.status = code, _STATUSES[code]
        super().__init__(message)

    def body(self) -> dict[str, str]:
        # FSC's only code for a bad certificate is one of the Manager's.
        domain = "ERROR_DOMAIN_MANAGER" if self.code == CERTIFICATE_REFUSED else "ERROR_DOMAIN_INWAY"
        return {"message": str(self), "domain": domain, "code": self.code}

    def headers(self) -> dict[str, str]:
        challenge = {"WWW-Authenticate": "Bearer"} if self.status == 401 else {}
        return {"Fsc-Error-Code": self.code, **challenge}


class TokenRequestError(BronpoortError):
    """No token is issued."""

    status = 400

    def __init__(self, error: OAuthCode, description: str) -> None:
        self.error = error
        super().__init__(description)

    def body(self) -> dict[str, str]:
        return {"error": self.error, "error_description": str(self)}
