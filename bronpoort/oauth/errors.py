"""A refusal, as OAuth words it."""

from collections.abc import Mapping
from typing import Any

from starlette.responses import JSONResponse

from bronpoort.errors import Unavailable

NO_STORE = {"cache-control": "no-store", "x-content-type-options": "nosniff"}


class OAuthError(Exception):
    """The description goes on record, so it repeats nothing that the caller sent."""

    def __init__(
        self, code: str, description: str, status: int = 400, headers: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(description)
        self.code, self.description, self.status, self.headers = code, description, status, headers or {}

    def response(self) -> JSONResponse:
        return answer({"error": self.code, "error_description": self.description}, self.status, self.headers)


def answer(content: Any, status: int = 200, headers: Mapping[str, str] | None = None) -> JSONResponse:
    return JSONResponse(content, status, {**NO_STORE, **(headers or {})})


def own_fault(fault: Exception, trace_id: str) -> OAuthError:
    """What a client may hear of a fault on our side."""
    if isinstance(fault, Unavailable):
        return OAuthError("temporarily_unavailable", f"Try again later: {fault.part} is unavailable.", 503)
    return OAuthError("server_error", f"Try again later, or give the bronhouder trace id {trace_id}.", 500)
