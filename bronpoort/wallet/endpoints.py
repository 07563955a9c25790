"""What a wallet and a verifier call."""

import logging
import re
import time
from typing import Any

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from bronpoort.credentials import signed, status
from bronpoort.credentials.model import Rejected
from bronpoort.errors import BronpoortError, Refusal, for_operator
from bronpoort.fsc.tracing import Trace
from bronpoort.oauth.errors import OAuthError, answer, own_fault
from bronpoort.oauth.server import AuthorisationServer
from bronpoort.pep import http
from bronpoort.wallet import paths
from bronpoort.wallet.issuing import issue
from bronpoort.wallet.metadata import issuer_metadata
from bronpoort.wallet.parts import Provider
from bronpoort.wallet.resource import WalletResource
from bronpoort.wallet.status_lists import StatusLists

MAX_REQUEST_BYTES = 128 << 10

_operator = logging.getLogger("bronpoort")


class Endpoints:
    def __init__(self, provider: Provider, resource: WalletResource, server: AuthorisationServer) -> None:
        self._provider, self._resource, self._server = provider, resource, server
        self._lists = StatusLists(provider)

    def routes(self) -> list[Route]:
        return [
            Route(paths.METADATA, self._metadata),
            Route(paths.NONCE, self._nonce, methods=["POST"]),
            Route(paths.CREDENTIAL, self._credential, methods=["POST"]),
            Route(paths.STATUS, self._status),
        ]

    async def _metadata(self, _: Request) -> Response:
        return answer(issuer_metadata(self._provider))

    async def _nonce(self, _: Request) -> Response:
        return answer({"c_nonce": self._provider.nonces.make(int(time.time()))})

    async def _credential(self, request: Request) -> Response:
        trace, access = Trace.continuing(request.headers.get("traceparent")), None
        try:
            access = await self._server.admit(request, self._resource)
            credentials = await issue(self._provider, access, await _body(request), trace)
            response = answer({"credentials": [{"credential": one} for one in credentials]})
        except Refusal as refusal:  # The gate's, so already on record.
            response = _denied(refusal).response()
        except Exception as fault:
            error = fault if isinstance(fault, OAuthError) else _own_fault(fault, trace)
            if access:
                await self._server.record(request, error, access)
            response = error.response()
        response.headers["traceparent"] = trace.traceparent
        return response

    async def _status(self, request: Request) -> Response:
        number, accepted, token = request.path_params["number"], request.headers.get("accept", ""), None
        as_cwt = status.CWT_MEDIA_TYPE in accepted and status.MEDIA_TYPE not in accepted
        if re.fullmatch("[1-9][0-9]{0,8}", number):
            try:
                token = await self._lists.token(int(number), as_cwt=as_cwt)
            except BronpoortError as fault:
                return _own_fault(fault, Trace.continuing(None)).response()
        if token is None:
            return OAuthError("not_found", "There is no such status list.", 404).response()
        headers = {"vary": "accept", "cache-control": "no-cache", "access-control-allow-origin": "*"}
        return Response(token, 200, headers, status.CWT_MEDIA_TYPE if as_cwt else status.MEDIA_TYPE)


async def _body(request: Request) -> dict[str, Any]:
    headers = http.headers_of(request.scope)
    if http.media_type_of(headers) != http.JSON:
        raise OAuthError("invalid_credential_request", f"Send the body as {http.JSON}.")
    try:
        body = signed.read_json(await http.read_body(headers, request.receive, MAX_REQUEST_BYTES), "The body")
    except (Refusal, Rejected) as fault:
        code = 413 if isinstance(fault, http.BodyTooLarge) else 400
        raise OAuthError("invalid_credential_request", str(fault), code) from None
    if not isinstance(body, dict):
        raise OAuthError("invalid_credential_request", "The body must be one JSON object.")
    return body


def _denied(refusal: Refusal) -> OAuthError:
    """A wallet gives up on a denial, so what may pass later gets another code."""
    code = http.status_of(refusal, http.Accepted(None))
    if code in (400, 403):
        return OAuthError("credential_request_denied", f"The policy refuses this request: {refusal.code}.")
    problem = f"Try again later: {refusal.code}."
    return OAuthError("temporarily_unavailable", problem, code, http.headers_for(refusal))


def _own_fault(fault: Exception, trace: Trace) -> OAuthError:
    _operator.error("trace %s: %s", trace.trace_id, for_operator(fault))
    return own_fault(fault, trace.trace_id)
