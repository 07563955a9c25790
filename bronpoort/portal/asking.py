"""`POST /consent-requests`, where a dienstverlener gets the URL to send a person to."""

import asyncio
import logging
import time
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from bronpoort.errors import Refusal, Unavailable
from bronpoort.fsc.errors import FscError
from bronpoort.fsc.peers import peer_of
from bronpoort.fsc.tracing import Trace
from bronpoort.pep import http
from bronpoort.pep.parties import Call
from bronpoort.portal.parts import Portal
from bronpoort.portal.paths import request_path
from bronpoort.portal.requests import LIFETIME_SECONDS, ConsentRequest

MAX_BODY_BYTES = 64 << 10

_UNKNOWN = "(unknown)"
_SHAPES = {
    "service": "the name of a service",
    "return_url": "one of your registered return addresses",
    "state": "1 to 512 printable ASCII characters",
    "scopes": "a list of 1 to 1000 scope names, or absent",
    "language": "nl, en or absent",
}

_operator = logging.getLogger("bronpoort")


class _Asked(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    service: str
    return_url: str
    state: Annotated[str, Field(pattern=r"^[ -~]{1,512}$")]
    scopes: Annotated[list[str], Field(min_length=1, max_length=1000)] | None = None
    language: Literal["nl", "en"] | None = None


def routes(portal: Portal) -> list[Route]:
    return [Route("/consent-requests", _Endpoint(portal))]


@dataclass(frozen=True)
class _Endpoint:
    portal: Portal

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = http.headers_of(scope)
        trace = Trace.continuing(headers.get("traceparent"))
        reply = {"traceparent": trace.traceparent}
        try:
            call = Call(peer_of(scope), "", "", "", trace, time.time())
            status, content = 201, await self._create(call, scope["method"], headers, receive)
        except FscError as error:
            status, content = error.status, error.body()
            reply |= error.headers()
        except Refusal as refusal:
            status, content = http.status_of(refusal, http.Accepted(None)), http.errors_of(refusal)
            reply |= http.headers_for(refusal)
        await http.send_json(send, status, content, reply)

    async def _create(
        self, call: Call, method: str, headers: dict[str, str], receive: Receive
    ) -> dict[str, Any]:
        portal, now = self.portal, int(call.started)
        try:
            asked = await _read(method, headers, receive)
            scopes = await self._gather(call, asked)
        except (Refusal, Unavailable) as fault:
            await portal.gate.turn_away("consent_request", call, fault)
        await portal.gate.allow_consent_request(call, scopes)
        request = ConsentRequest(
            party=call.caller,
            service=call.service,
            scopes=scopes,
            return_url=asked.return_url,
            state=asked.state,
            language=asked.language,
            traceparent=call.trace.traceparent,
            expires_at=now + LIFETIME_SECONDS,
        )
        try:
            secret = await asyncio.to_thread(portal.requests.add, request, now)
        except Unavailable as error:
            _operator.error("trace %s: %s", call.trace.trace_id, error)
            raise Refusal.because("UNAVAILABLE", f"Try again later: {error.part} is unavailable.") from None
        return {"url": portal.url + request_path(secret), "expires_at": request.expires_at}

    async def _gather(self, call: Call, asked: _Asked) -> list[str]:
        """Completes the call. What a caller typed stays out of the record unless the catalog has it."""
        service = self.portal.gate.policy.catalog.services.get(asked.service)
        call.service = service.service if service else _UNKNOWN
        if not self.portal.returns_to(call.caller, asked.return_url):
            raise Refusal.because(
                "RETURN_URL_NOT_REGISTERED",
                "return_url must be, letter for letter, an address that the bronhouder registered for you.",
            )
        if service is None:
            raise Refusal.because("GRANT_INACTIVE", "The catalog has no service of this name.")
        call.sectors = await self.portal.sectors_of(call.caller, service)
        known = dict.fromkeys(service.scope_names())
        return list(dict.fromkeys(name if name in known else _UNKNOWN for name in asked.scopes or known))


async def _read(method: str, headers: dict[str, str], receive: Receive) -> _Asked:
    if method != "POST":
        raise Refusal.because("METHOD_NOT_ALLOWED", "Send a consent request by POST.")
    if http.media_type_of(headers) != http.JSON:
        raise Refusal.because("UNSUPPORTED_MEDIA_TYPE", f"Send the body as {http.JSON}.")
    body = await http.read_body(headers, receive, MAX_BODY_BYTES)
    try:
        return _Asked.model_validate_json(body.removeprefix(b"\xef\xbb\xbf"))
    except ValidationError as error:
        member = str(next(iter(error.errors()[0]["loc"]), ""))
    if member in _SHAPES:
        raise Refusal.because("BAD_REQUEST", f"The member '{member}' must be {_SHAPES[member]}.")
    raise Refusal.because(
        "BAD_REQUEST", f"The body must be one JSON object, with no other members than {', '.join(_SHAPES)}."
    )
