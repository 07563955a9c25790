"""Pages by address. Whatever goes wrong, a person gets a page in their language."""

import logging
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from bronpoort.errors import Unavailable, without_values
from bronpoort.pages.visit import Stop, Visit

V = TypeVar("V", bound=Visit)
Handler = Callable[[V], Awaitable[Response]]

_operator = logging.getLogger("bronpoort")


def page_routes(
    begin: Callable[[Request], V], handlers: Mapping[str, Mapping[str, Handler[V]]]
) -> list[Route]:
    """`handlers` is by path, then by method. `begin` makes the site's visit of a request."""
    return [Route(path, Page(begin, by_method)) for path, by_method in handlers.items()]


@dataclass(frozen=True)
class Page(Generic[V]):
    """An ASGI application. Without handlers it is the page for an unknown address."""

    begin: Callable[[Request], V]
    handlers: Mapping[str, Handler[V]]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        visit = self.begin(Request(scope, receive))
        try:
            response = await self._answer(visit)
        except Exception as error:
            stop = _as_stop(visit, error)
            response = visit.stopped(stop)
            if stop.status == 405:
                response.headers["allow"] = ", ".join(self.handlers)
        await response(scope, receive, send)

    async def _answer(self, visit: V) -> Response:
        method = visit.request.method
        if handler := self.handlers.get("GET" if method == "HEAD" else method):
            return await handler(visit)
        raise Stop(405, "malformed") if self.handlers else Stop(404, "not_found")


def _as_stop(visit: Visit, error: Exception) -> Stop:
    if isinstance(error, Stop):
        return error
    foreseen = isinstance(error, Unavailable)
    _operator.error("%s: %s", visit.site.name, error if foreseen else without_values(error))
    return Stop(503 if foreseen else 500, "unavailable")
