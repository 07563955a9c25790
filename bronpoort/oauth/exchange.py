"""One request from a client: its headers, its form and its certificate."""

import time
from functools import cached_property
from urllib.parse import parse_qsl

from cryptography import x509
from starlette.requests import Request

from bronpoort.errors import Refusal
from bronpoort.fsc.peers import verified_pem
from bronpoort.fsc.tracing import Trace
from bronpoort.oauth.errors import OAuthError
from bronpoort.pep import http

MAX_FORM_BYTES = 32 << 10
MAX_FORM_FIELDS = 50

_FORM = "application/x-www-form-urlencoded"


class Exchange:
    def __init__(self, request: Request) -> None:
        self.request, self.headers = request, http.headers_of(request.scope)
        self.now, self.trace = int(time.time()), Trace.continuing(self.headers.get("traceparent"))
        self.form: dict[str, str] = {}
        self.caller: str | None = None
        """For the record, once the client has proved who it is."""
        self.service = ""

    @cached_property
    def certificate(self) -> x509.Certificate | None:
        """The one that the door's TLS has verified."""
        if (pem := verified_pem(self.request.scope)) is None:
            return None
        certificate = x509.load_pem_x509_certificate(pem.encode())
        # A kept-alive connection can outlast the certificate.
        return certificate if self.now <= certificate.not_valid_after_utc.timestamp() else None

    async def read_form(self) -> None:
        if self.request.method != "POST":
            raise OAuthError("invalid_request", "Send this request by POST.", 405, {"allow": "POST"})
        if http.media_type_of(self.headers) != _FORM:
            raise OAuthError("invalid_request", f"Send the body as {_FORM}.")
        try:
            body = await http.read_body(self.headers, self.request.receive, MAX_FORM_BYTES)
            pairs = parse_qsl(body.decode(), max_num_fields=MAX_FORM_FIELDS, errors="strict")
        except Refusal as refusal:
            status = 413 if isinstance(refusal, http.BodyTooLarge) else 400
            raise OAuthError("invalid_request", str(refusal), status) from None
        except ValueError:
            problem = f"The body must be a form in UTF-8, of at most {MAX_FORM_FIELDS} parameters."
            raise OAuthError("invalid_request", problem) from None
        self.form = dict(pairs)
        if len(self.form) < len(pairs):
            raise OAuthError("invalid_request", "A parameter is given more than once.")

    def required(self, name: str) -> str:
        if name not in self.form:
            raise OAuthError("invalid_request", f"The parameter '{name}' is missing.")
        return self.form[name]
