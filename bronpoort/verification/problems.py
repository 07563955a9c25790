"""Why a request gets no results, as RFC 9457 has it. No problem repeats a value."""

from collections.abc import Mapping
from http import HTTPStatus

from starlette.responses import JSONResponse, Response

from bronpoort.errors import BronpoortError, Refusal
from bronpoort.oauth.errors import NO_STORE

# ETSI's description has 401 for every fault of authorisation, and no 403.
_STATUS_BY_CODE = {
    "RATE_LIMITED": 429,
    "SOURCE_FAILED": 502,
    "UNAVAILABLE": 503,
    "INTERNAL_ERROR": 500,
}


class Problem(BronpoortError):
    def __init__(self, status: int, code: str, detail: str, headers: Mapping[str, str] | None = None) -> None:
        self.status, self.code, self.headers = status, code, dict(headers or {})
        super().__init__(detail)

    @classmethod
    def of(cls, refusal: Refusal) -> "Problem":
        wait = {"Retry-After": str(refusal.retry_after)} if refusal.retry_after else None
        return cls(_STATUS_BY_CODE.get(refusal.code, 401), refusal.code, str(refusal), wait)

    def response(self) -> Response:
        content = {
            "type": "about:blank",
            "title": HTTPStatus(self.status).phrase,
            "status": self.status,
            "detail": str(self),
            "code": self.code,
        }
        challenge = {"www-authenticate": 'DPoP error="insufficient_scope"'} if self.status == 401 else {}
        headers = NO_STORE | challenge | self.headers
        return JSONResponse(content, self.status, headers, "application/problem+json")


def malformed(place: str, fault: str) -> Problem:
    return Problem(400, "BAD_REQUEST", f"{place}: {fault}.")
