"""A login that runs over several pages and other parties' sites.

It is named by a secret in the address, so it works without cookies. The secret changes when the person
comes back authenticated: whoever began the login for them does not know the new one.
"""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Generic, Literal, TypeVar

from starlette.datastructures import ImmutableMultiDict
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from bronpoort.errors import InputError, Unavailable
from bronpoort.logins.stored import Stored
from bronpoort.pages.routing import Handler, page_routes
from bronpoort.pages.secrets import SECRET, new_secret
from bronpoort.pages.visit import Site, Stop, Visit
from bronpoort.saml.etd.statuses import Halt
from bronpoort.store.once import Once

LOGIN_SECONDS = 20 * 60

operator = logging.getLogger("bronpoort")


class Flow(Stored):
    version: Literal[1] = 1
    step: str
    until: int
    request: Any
    """That of the party who waits for the answer. It has a `return_url`."""
    browser: str | None = None
    """Unset for a browser without cookies."""


F = TypeVar("F", bound=Flow)


class FlowVisit(Visit, ABC, Generic[F]):
    kind: ClassVar[str]

    def __init__(self, site: Site, request: Request, kept: Once, model: type[F]) -> None:
        super().__init__(site, request)
        self._kept, self._model = kept, model
        self.secret: str = request.path_params.get("secret", "")
        self.asked: Any = None
        """The waiting party's request. Once it is set, that party is told of a fault."""

    @abstractmethod
    async def tell(self, halt: Halt) -> Response:
        """Sends the waiting party the answer that ends the login."""

    async def answers(self) -> ImmutableMultiDict[str, str]:
        self.require_own_page()
        return await self.body()

    async def find(self, *steps: str) -> F:
        stored = SECRET.fullmatch(self.secret) and await self._kept.get(self.kind, self.secret, self.now)
        flow = self._model.model_validate_json(stored) if stored else None
        if flow is None or flow.step not in steps or flow.browser not in (None, self.known_browser):
            raise Stop(410, "gone")
        self.leaves_to.append(flow.request.return_url)
        return flow

    async def claim(self, flow: F) -> None:
        """From here on no other request can go on with this login."""
        if await self._kept.take(self.kind, self.secret, self.now) is None:
            raise Stop(410, "gone")
        self.secret, self.asked = "", flow.request

    def named(self) -> str:
        self.secret = self.secret or new_secret()
        return self.secret

    async def keep(self, flow: F) -> str:
        await self._kept.put(self.kind, self.named(), flow.model_dump_json().encode(), flow.until)
        return self.secret

    async def go_to(self, path: str, flow: F, **query: str) -> Response:
        return self.redirect(self.link(f"{path}/{await self.keep(flow)}", **query))

    @property
    def known_browser(self) -> str | None:
        return self.browser if self.has_cookie else None


V = TypeVar("V", bound=FlowVisit[Any])


def flow_routes(
    begin: Callable[[Request], V], pages: Mapping[str, tuple[Handler[V], Handler[V]]]
) -> list[Route]:
    """`pages` has for each path the handlers of GET and of POST."""
    return page_routes(
        begin, {path: {"GET": _guarded(show), "POST": _guarded(act)} for path, (show, act) in pages.items()}
    )


def _guarded(handler: Handler[V]) -> Handler[V]:
    async def handle(visit: V) -> Response:
        try:
            return await handler(visit)
        except Halt as halt:
            if visit.asked is None:
                raise Stop(410, "gone") from None
            return await visit.tell(halt)
        except (Unavailable, InputError) as error:
            if visit.asked is None and isinstance(error, Unavailable):
                raise
            operator.warning("%s: %s", visit.site.name, error)
            if visit.asked is None:
                raise Stop(400, "rejected") from None
            return await visit.tell(Halt("technical", f"A fault at {visit.site.name} ended the login."))

    return handle
