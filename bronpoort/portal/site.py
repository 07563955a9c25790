"""The pages by address. Whatever goes wrong, a person gets a page in their language."""

import logging
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from bronpoort.errors import Unavailable, without_values
from bronpoort.portal import answering, entrance, overview, paths
from bronpoort.portal.parts import Portal
from bronpoort.portal.visit import Stop, Visit

_Handler = Callable[[Visit], Awaitable[Response]]

_operator = logging.getLogger("bronpoort")


def routes(portal: Portal) -> list[Route]:
    handlers: dict[str, dict[str, _Handler]] = {
        "/": {"GET": _home},
        paths.REQUEST: {"GET": answering.show, "POST": answering.answer},
        paths.OVERVIEW: {"GET": overview.show},
        f"{paths.OVERVIEW}/": {"GET": _home},
        paths.WITHDRAW: {"GET": _home, "POST": overview.withdraw},
        paths.LOGIN: {"GET": entrance.finish_login, "POST": entrance.finish_login},
        paths.ARRIVAL: {"GET": entrance.arrive},
        paths.LOGOUT: {"GET": _home, "POST": entrance.log_out},
    }
    return [Route(path, _Page(portal, by_method)) for path, by_method in handlers.items()]


def not_found(portal: Portal) -> ASGIApp:
    return _Page(portal, {})


async def _home(visit: Visit) -> Response:
    return visit.redirect(visit.link(paths.OVERVIEW))


@dataclass(frozen=True)
class _Page:
    portal: Portal
    handlers: Mapping[str, _Handler]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        visit = Visit(self.portal, Request(scope, receive))
        try:
            response = await self._answer(visit)
        except Exception as error:
            stop = _as_stop(error)
            here = paths.request_path(visit.secret) if visit.secret else None
            response = visit.page("message", here, stop.status, problem=stop.problem, back=stop.back)
            if stop.status == 405:
                response.headers["allow"] = ", ".join(self.handlers)
        await response(scope, receive, send)

    async def _answer(self, visit: Visit) -> Response:
        method = visit.request.method
        if handler := self.handlers.get("GET" if method == "HEAD" else method):
            return await handler(visit)
        raise Stop(405, "malformed") if self.handlers else Stop(404, "not_found")


def _as_stop(error: Exception) -> Stop:
    if isinstance(error, Stop):
        return error
    foreseen = isinstance(error, Unavailable)
    _operator.error("the portal: %s", error if foreseen else without_values(error))
    return Stop(503 if foreseen else 500, "unavailable")
