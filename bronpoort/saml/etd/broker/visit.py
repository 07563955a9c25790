"""A request to one of the broker's pages, and the login that it belongs to.

A login is named by a secret in the address, so it works without cookies. The secret changes when the
person comes back authenticated: whoever began the login for them does not know the new one.
"""

import logging
from collections.abc import Awaitable, Callable
from functools import wraps

from starlette.datastructures import ImmutableMultiDict
from starlette.requests import Request
from starlette.responses import Response

from bronpoort.errors import InputError, Unavailable
from bronpoort.pages import visit as pages
from bronpoort.pages.secrets import SECRET, new_secret
from bronpoort.pages.visit import Stop
from bronpoort.saml.etd.broker.parts import Broker
from bronpoort.saml.etd.broker.state import PENDING, Pending, Step
from bronpoort.saml.etd.model import Failure
from bronpoort.saml.etd.model import Request as Asked
from bronpoort.saml.etd.statuses import Halt

operator = logging.getLogger("bronpoort")


class Visit(pages.Visit):
    def __init__(self, broker: Broker, request: Request) -> None:
        super().__init__(broker.site, request)
        self.broker = broker
        self.secret: str = request.path_params.get("secret", "")
        self.asked: Asked | None = None
        """Once set, a fault is told to the dienstverlener."""

    async def answers(self) -> ImmutableMultiDict[str, str]:
        self.require_own_page()
        return await self.body()

    async def find(self, *steps: Step) -> Pending:
        stored = SECRET.fullmatch(self.secret) and await self.broker.kept.get(PENDING, self.secret, self.now)
        pending = Pending.model_validate_json(stored) if stored else None
        if pending is None or pending.step not in steps or pending.browser not in (None, self.known_browser):
            raise Stop(410, "gone")
        self.leaves_to.append(pending.request.return_url)
        return pending

    async def claim(self, pending: Pending) -> None:
        """From here on no other request can go on with this login."""
        if await self.broker.kept.take(PENDING, self.secret, self.now) is None:
            raise Stop(410, "gone")
        self.secret, self.asked = "", pending.request

    async def keep(self, pending: Pending) -> str:
        self.secret = self.secret or new_secret()
        await self.broker.kept.put(PENDING, self.secret, pending.model_dump_json().encode(), pending.until)
        return self.secret

    async def go_to(self, path: str, pending: Pending, **query: str) -> Response:
        return self.redirect(self.link(f"{path}/{await self.keep(pending)}", **query))

    async def fail(self, failure: Failure) -> Response:
        assert self.asked is not None
        return self.redirect(await self.broker.responder.answer(self.asked, failure, role="broker"))

    @property
    def known_browser(self) -> str | None:
        return self.browser if self.has_cookie else None

    def party_name(self, pending: Pending) -> str:
        """From the catalog or the metadata, and only for a berichtenservice from the request."""
        country, _, name = (pending.abroad or "").partition(":")
        name = name or self.recipient_name(pending)
        return f"{name} ({country})" if country else name

    def recipient_name(self, pending: Pending) -> str:
        order, directory = pending.order, self.broker.entity.directory
        own = (
            directory.name(pending.request.issuer, self.language) if order.instance == order.asked_as else ""
        )
        return order.instance.organisation or own or order.party

    def service_name(self, entity_id: str) -> str:
        return self.broker.entity.directory.name(entity_id, self.language) or entity_id


Handler = Callable[[Visit], Awaitable[Response]]


def telling_the_provider(handler: Handler) -> Handler:
    @wraps(handler)
    async def handle(visit: Visit) -> Response:
        try:
            return await handler(visit)
        except (Halt, Unavailable, InputError) as error:
            if not isinstance(error, Halt):
                operator.warning("the broker: %s", error)
            if visit.asked is None:
                raise error if isinstance(error, Unavailable) else Stop(400, _problem(error)) from None
            halt = error if isinstance(error, Halt) else Halt("technical", "The broker met a fault.")
            return await visit.fail(halt.failure(visit.broker.entity.wire))

    return handle


def _problem(error: Exception) -> str:
    return "gone" if isinstance(error, Halt) else "rejected"
