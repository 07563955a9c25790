"""The interface's HTTP side."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from bronpoort.errors import Refusal, Unavailable, without_values
from bronpoort.fsc.tracing import Trace
from bronpoort.keys.certificates import certificate_thumbprint
from bronpoort.keys.signing import SigningKey
from bronpoort.logbook.records import Record
from bronpoort.oauth.errors import NO_STORE, OAuthError, answer, own_fault
from bronpoort.oauth.server import AuthorisationServer
from bronpoort.pep import http
from bronpoort.verification import paths, publishing, seal
from bronpoort.verification.claims import BODY_BYTES
from bronpoort.verification.problems import Problem
from bronpoort.verification.registration import read_registration
from bronpoort.verification.resource import VerificationResource
from bronpoort.verification.verifying import Verifier

_operator = logging.getLogger("bronpoort")


class Endpoints:
    def __init__(
        self, server: AuthorisationServer, resource: VerificationResource, key: SigningKey, legal_name: str
    ) -> None:
        self._server, self._resource, self._key, self._legal_name = server, resource, key, legal_name
        self._verifier = Verifier(resource, server.once, legal_name)

    def routes(self) -> list[Route]:
        return [
            Route(paths.VERIFY, _Endpoint("POST", self._verify)),
            Route(paths.RETRIEVE, _Endpoint("POST", self._retrieve)),
            Route(paths.REGISTER, _Endpoint("POST", self._register)),
            Route(paths.RECORDS, _Endpoint("GET", self._records)),
            Route(paths.DESCRIPTION, _Endpoint("GET", self._description)),
        ]

    async def _verify(self, request: Request, trace: Trace) -> Response:
        try:
            access = await self._server.admit(request, self._resource)
        except OAuthError as error:
            raise Problem(error.status, error.code.upper(), error.description, error.headers) from None
        try:
            body = await _body(request)
            results, attempts_left = await self._verifier.verify(access, body, trace)
        except Problem as problem:
            await self._server.record(
                request, OAuthError(problem.code, "A verification was refused."), access
            )
            raise
        content = http.as_json(results)
        sealed = await seal.seal(
            self._key, content, request=body, qtsp=access.asker.id, trace_id=trace.trace_id
        )
        headers = NO_STORE | {seal.HEADER: sealed, publishing.ATTEMPTS_HEADER: str(attempts_left)}
        return Response(content, 200, headers, http.JSON)

    async def _retrieve(self, _request: Request, _trace: Trace) -> Response:
        raise Problem(501, "NOT_IMPLEMENTED", "This source verifies values, and gives none out.")

    async def _register(self, request: Request, trace: Trace) -> Response:
        resource, started_ms = self._resource, time.time_ns() // 1_000_000
        try:
            registration, registered = read_registration(
                await _body(request), resource.listing, self._server.issuer
            )
            # Whoever repeats a statement changes nothing, and so cannot fill the logbook.
            if await resource.clients.find(registration.client_id) != registration:
                if not await asyncio.to_thread(resource.clients.enter, registration):
                    problem = "to change a registration, sign a new statement with aud and a later iat"
                    raise OAuthError("invalid_software_statement", problem)
                details = {
                    "caller": registration.qtsp.id,
                    "client_id": registration.client_id,
                    "certificate": certificate_thumbprint(registration.certificate),
                    "redirect_uris": registration.redirect_uris,
                }
                times = started_ms, time.time_ns() // 1_000_000
                await resource.gate.logbook.append(
                    Record("registration", *trace.ids, *times, None, (), details)
                )
        except Problem as problem:
            error = OAuthError("invalid_client_metadata", str(problem), problem.status)
        except OAuthError as refused:
            error = refused
        else:
            return answer(registered, 201)
        await self._server.record(request, error)
        return error.response()

    async def _records(self, _request: Request, _trace: Trace) -> Response:
        return answer(publishing.records(self._resource.url, self._legal_name, self._resource.attributes))

    async def _description(self, _request: Request, _trace: Trace) -> Response:
        return answer(publishing.description(self._resource.url, self._legal_name, self._resource.attributes))


async def _body(request: Request) -> bytes:
    headers = http.headers_of(request.scope)
    if http.media_type_of(headers) != http.JSON:
        raise Problem(400, "BAD_REQUEST", f"Send the body as {http.JSON}.")
    try:
        return await http.read_body(headers, request.receive, BODY_BYTES)
    except Refusal as refusal:
        status = 413 if isinstance(refusal, http.BodyTooLarge) else 400
        raise Problem(status, refusal.code, str(refusal)) from None


@dataclass(frozen=True)
class _Endpoint:
    method: str
    handle: Callable[[Request, Trace], Awaitable[Response]]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope, receive)
        trace = Trace.continuing(request.headers.get("traceparent"))
        try:
            if request.method != self.method:
                raise Problem(405, "METHOD_NOT_ALLOWED", f"Use {self.method}.", {"allow": self.method})
            response = await self.handle(request, trace)
        except Exception as fault:
            response = _as_problem(fault, trace.trace_id).response()
        response.headers["traceparent"] = trace.traceparent
        await response(scope, receive, send)


def _as_problem(fault: Exception, trace_id: str) -> Problem:
    if isinstance(fault, Problem):
        return fault
    if isinstance(fault, Refusal):
        return Problem.of(fault)
    foreseen, error = isinstance(fault, Unavailable), own_fault(fault, trace_id)
    _operator.error("trace %s: %s", trace_id, fault if foreseen else without_values(fault))
    return Problem(error.status, "UNAVAILABLE" if foreseen else "INTERNAL_ERROR", error.description)
