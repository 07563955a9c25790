"""In front of a port's routes: counting requests, and turning away at once those that are too many."""

from collections.abc import Iterable
from time import perf_counter

from starlette.responses import HTMLResponse, JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from bronpoort.server.telemetry.metrics import SECONDS, Metrics, Series

_PROBES = frozenset({"/live", "/ready", "/health"})
_HEADERS = {"retry-after": "1", "cache-control": "no-store", "x-content-type-options": "nosniff"}
_BUSY = "Nothing was done: the server is too busy. Try again after Retry-After."

_FOR_A_QUERY = JSONResponse(
    {"errors": [{"message": _BUSY, "extensions": {"code": "UNAVAILABLE"}}]}, 503, _HEADERS
)
_FOR_A_TOKEN = JSONResponse({"error": "temporarily_unavailable", "error_description": _BUSY}, 503, _HEADERS)
_FOR_A_PERSON = HTMLResponse(
    """<!doctype html>
<html lang="nl"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>Het is nu te druk</title>
<main><h1>Het is nu te druk</h1><p>Er is niets veranderd. Laad deze pagina zo meteen opnieuw.</p>
<div lang="en"><h2>It is too busy right now</h2>
<p>Nothing has changed. Reload this page in a moment.</p></div>
</main></html>
""",
    503,
    _HEADERS | {"content-security-policy": "default-src 'none'; frame-ancestors 'none'"},
)


class Admission:
    """Each port has its own room, so that a crowd at a public site cannot fill the door."""

    def __init__(self, app: ASGIApp, port: str, room: int, metrics: Metrics) -> None:
        self.app = app
        self._port, self._room, self._in_flight = port, room, 0
        self._observe = metrics.histogram(("request_seconds", port), SECONDS).observe
        self._counters = metrics.counters
        self._counters["shed_requests", port] = 0
        metrics.gauges.append(self._readings)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["path"] in _PROBES:
            await self.app(scope, receive, send)
        elif self._in_flight >= self._room:
            self._counters["shed_requests", self._port] += 1
            await _refusal(scope)(scope, receive, send)
        else:
            self._in_flight += 1
            began = perf_counter()
            try:
                await self.app(scope, receive, send)
            finally:
                self._in_flight -= 1
                self._observe(perf_counter() - began)

    def _readings(self) -> Iterable[tuple[Series, float]]:
        return [(("requests_in_flight", self._port), self._in_flight)]


def _refusal(scope: Scope) -> ASGIApp:
    if scope["path"] == "/v1/token":
        return _FOR_A_TOKEN
    browser = any(name == b"accept" and b"text/html" in value for name, value in scope["headers"])
    return _FOR_A_PERSON if browser else _FOR_A_QUERY
