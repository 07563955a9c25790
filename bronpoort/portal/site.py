"""The portal's pages by address."""

from functools import partial

from starlette.responses import Response
from starlette.routing import Route
from starlette.types import ASGIApp

from bronpoort.pages.routing import Handler, Page, page_routes
from bronpoort.portal import answering, entrance, mandates, overview, paths
from bronpoort.portal.parts import Portal
from bronpoort.portal.visit import Visit


def routes(portal: Portal) -> list[Route]:
    handlers: dict[str, dict[str, Handler[Visit]]] = {
        "/": {"GET": _home},
        paths.REQUEST: {"GET": answering.show, "POST": answering.answer},
        paths.OVERVIEW: {"GET": overview.show},
        f"{paths.OVERVIEW}/": {"GET": _home},
        paths.WITHDRAW: {"GET": _home, "POST": overview.withdraw},
        paths.LOGIN: {"GET": entrance.finish_login, "POST": entrance.finish_login},
        paths.ARRIVAL: {"GET": entrance.arrive},
        paths.LOGOUT: {"GET": _home, "POST": entrance.log_out},
    }
    if portal.mandates:
        handlers |= mandates.handlers(portal.mandates)
    return page_routes(partial(Visit, portal), handlers)


def not_found(portal: Portal) -> ASGIApp:
    return Page(partial(Visit, portal), {})


async def _home(visit: Visit) -> Response:
    return visit.redirect(visit.link(paths.OVERVIEW))
