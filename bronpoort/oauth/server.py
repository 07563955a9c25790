"""The authorisation server, as its resources and the installation use it."""

import logging
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from bronpoort.errors import Refusal, Unavailable, without_values
from bronpoort.fsc.tracing import Trace
from bronpoort.oauth import admission, browser, paths
from bronpoort.oauth.errors import OAuthError, answer, own_fault
from bronpoort.oauth.exchange import Exchange
from bronpoort.oauth.journal import Journal
from bronpoort.oauth.metadata import metadata
from bronpoort.oauth.model import Access, PreAuthorised, Resource, Wanted
from bronpoort.oauth.parts import Parts
from bronpoort.oauth.pushing import push
from bronpoort.oauth.steps import Question
from bronpoort.oauth.tokens import give_token
from bronpoort.pages.routing import page_routes
from bronpoort.pages.visit import Stop
from bronpoort.pep import http
from bronpoort.pep.approved import Asker, may_ask

OFFERS_PER_MINUTE = 300
"""Anyone can start one. Counted over all replicas."""

_operator = logging.getLogger("bronpoort")


class AuthorisationServer:
    def __init__(self, parts: Parts) -> None:
        self._parts, self._journal, self._jwks = parts, Journal(parts.gate), parts.signer.jwks()
        self.issuer, self.door, self.once = parts.issuer, parts.door, parts.once

    def add(self, resource: Resource) -> None:
        self._parts.resources[resource.audience] = resource

    async def admit(self, request: Request, resource: Resource) -> Access:
        """Reads no body. Raises `OAuthError` with status 401, which is then on record, or `Unavailable`."""
        exchange = Exchange(request)
        try:
            return await admission.admit(self._parts, exchange, resource.audience, self._jwks)
        except OAuthError as error:
            await self._journal.refused(exchange, error)
            raise

    async def record(self, request: Request, error: OAuthError, access: Access | None = None) -> None:
        """For a resource's own refusals. Only the code is kept."""
        exchange = Exchange(request)
        if access:
            exchange.caller, exchange.service = access.asker.id, access.wanted.service
        await self._journal.refused(exchange, error)

    async def start_approval(
        self, resource: Resource, asker: Asker, wanted: Wanted, return_path: str, language: str | None = None
    ) -> str:
        """For an offer: the path of the consent screen. It stores a row, so call it on a POST.

        After a yes or a no, the browser comes to `{return_path}/{ticket}`. Raises `Stop`.
        """
        parts, now, trace = self._parts, int(time.time()), Trace.continuing(None)
        if await parts.once.count("oauth offers", str(now // 60), now + 60) > OFFERS_PER_MINUTE:
            raise Stop(429, "unavailable")
        try:
            await may_ask(parts.gate, asker, wanted.service, trace, by_anyone=True)
        except Refusal as refusal:
            raise Stop(http.status_of(refusal, http.Accepted(None)), "unavailable") from None
        question = Question(
            audience=resource.audience,
            asker=asker,
            name="",
            wanted=wanted,
            traceparent=trace.traceparent,
            return_path=return_path,
            language=language,
        )
        return await parts.screens.ask(question, now)

    async def pre_authorise(self, request: Request, ticket: str) -> PreAuthorised | None:
        """None after a no. The same again on a reload.

        Raises `Stop(404, "unknown_request")` in another browser, and once the code is used or has expired.
        """
        outcome = await browser.outcome_for(self._parts, self._parts.screens.visit(request), ticket)
        if (grant := outcome.grant) is None:
            return None
        if grant.tx_code is None:
            raise Stop(404, "unknown_request")
        return PreAuthorised(
            code=grant.code, tx_code=grant.tx_code, expires_at=grant.redeem_by, wanted=grant.question.wanted
        )

    def endpoints(self) -> list[Route]:
        """For clients, on the portal's origin and on the door."""
        parts = self._parts

        async def describe(_: Request) -> Response:
            return answer(metadata(parts))

        async def publish_keys(_: Request) -> Response:
            return answer(self._jwks)

        return [
            Route(paths.METADATA, describe),
            Route(paths.JWKS, publish_keys),
            Route(paths.PUSH, _Endpoint(partial(push, parts), self._journal)),
            Route(paths.TOKEN, _Endpoint(partial(give_token, parts), self._journal)),
        ]

    def pages(self) -> list[Route]:
        parts = self._parts
        return page_routes(
            parts.screens.visit,
            {
                paths.AUTHORIZE: {"GET": partial(browser.authorize, parts)},
                paths.RETURN + "/{ticket}": {"GET": partial(browser.return_to_client, parts)},
            },
        )


@dataclass(frozen=True)
class _Endpoint:
    handle: Callable[[Exchange], Awaitable[Response]]
    journal: Journal

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        exchange = Exchange(Request(scope, receive))
        try:
            response = await self.handle(exchange)
        except Refusal as refusal:  # The gate's, so already on record.
            status = http.status_of(refusal, http.Accepted(None))
            code, status = (
                ("unauthorized_client", 400) if status == 403 else ("temporarily_unavailable", status)
            )
            response = OAuthError(code, str(refusal), status, http.headers_for(refusal)).response()
        except Exception as fault:
            error = fault if isinstance(fault, OAuthError) else _own_fault(exchange, fault)
            await self.journal.refused(exchange, error)
            response = error.response()
        response.headers["traceparent"] = exchange.trace.traceparent
        await response(scope, receive, send)


def _own_fault(exchange: Exchange, fault: Exception) -> OAuthError:
    trace = exchange.trace.trace_id
    _operator.error("trace %s: %s", trace, fault if isinstance(fault, Unavailable) else without_values(fault))
    return own_fault(fault, trace)
