"""The Manager API over mutual TLS. Tokens and keys are the door's."""

import asyncio
import logging
from collections import Counter
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

import orjson
from cryptography.hazmat.primitives.ciphers.aead import AESSIV
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from bronpoort.errors import BronpoortError, Refusal
from bronpoort.fsc.contracts import NOT_ALLOWED, ManagerError
from bronpoort.fsc.contracts_signatures import KINDS, Kind
from bronpoort.fsc.errors import FscError
from bronpoort.fsc.peers import Peer, peer_of
from bronpoort.manager.calls import ADDRESS_FORM, ADDRESS_HEADER, manager_address
from bronpoort.manager.inbox import Inbox
from bronpoort.manager.listings import Listings
from bronpoort.manager.paging import Asked, bad_request
from bronpoort.pep import http

MAX_BODY_BYTES = 64 << 10
MAX_CALLS_OF_PEER = 4
LISTS_AT_ONCE = 2

Handler = Callable[[Request, Peer], Awaitable[Response]]
Lister = Callable[[Asked], dict[str, Any]]

_operator = logging.getLogger("bronpoort")


class ManagerApi:
    def __init__(self, inbox: Inbox, listings: Listings, transactions: Lister, cursor_key: bytes) -> None:
        self._inbox, self._listings, self._transactions = inbox, listings, transactions
        self._cursors = AESSIV(cursor_key)
        self._under_way: Counter[str] = Counter()
        # Queries need the same threads.
        self._listing = asyncio.Semaphore(LISTS_AT_ONCE)

    def routes(self) -> list[Route]:
        handlers: list[tuple[str, str, Handler]] = [
            ("PUT", "/announce", self._announce),
            ("POST", "/contracts", partial(self._signature, "accept")),
            *(("PUT", f"/contracts/{{hash}}/{kind}", partial(self._signature, kind)) for kind in KINDS),
            ("GET", "/contracts", partial(self._list, self._listings.contracts)),
            ("GET", "/peer", self._peer),
            ("GET", "/peers", partial(self._list, self._listings.peers)),
            ("GET", "/services", partial(self._list, self._listings.services)),
            ("GET", "/logs", partial(self._list, self._transactions)),
        ]
        return [
            Route(f"/v1{path}", partial(self._answer, handler), methods=[method], name=f"{method} {path}")
            for method, path, handler in handlers
        ]

    async def _answer(self, handler: Handler, request: Request) -> Response:
        try:
            caller = peer_of(request.scope)
            if self._under_way[caller.oin] >= MAX_CALLS_OF_PEER:
                raise ManagerError(NOT_ALLOWED, f"Make at most {MAX_CALLS_OF_PEER} calls at once.", 429)
            self._under_way[caller.oin] += 1
            try:
                return await handler(request, caller)
            finally:
                self._under_way -= Counter([caller.oin])
        except (ManagerError, FscError) as error:
            return _error(error.status, error.code, str(error))
        except Refusal as refusal:
            return _error(413 if isinstance(refusal, http.BodyTooLarge) else 400, NOT_ALLOWED, str(refusal))
        except BronpoortError as error:
            _operator.error("%s", error)
            return _error(503, NOT_ALLOWED, "The Manager is unavailable. Send the same request again later.")

    async def _announce(self, request: Request, caller: Peer) -> Response:
        await self._inbox.ledger.meet(caller.oin, caller.name, _address(request))
        return Response()

    async def _signature(self, kind: Kind, request: Request, caller: Peer) -> Response:
        address = _address(request)
        try:
            body = orjson.loads(await http.read_body(request.headers, request.receive, MAX_BODY_BYTES))
        except orjson.JSONDecodeError:
            body = None
        if not isinstance(body, dict):
            raise bad_request("The body must be a JSON object with contract_content and signature.")
        await self._inbox.receive(caller, address, kind, body, request.path_params.get("hash"))
        return Response(status_code=201)

    async def _peer(self, _request: Request, _caller: Peer) -> Response:
        own = self._listings.own
        # The OpenAPI document of Core 1.1.2 allows no other version numbers.
        extensions = dict.fromkeys(("EXTENSION_DELEGATION", "EXTENSION_TRANSACTION_LOGGING"), "1.0.0")
        return _json(
            {
                "peer_id": own.id,
                "peer_name": own.name,
                "fsc_version": "1.0.0",
                "enabled_extensions": extensions,
            }
        )

    async def _list(self, read: Lister, request: Request, caller: Peer) -> Response:
        asked = Asked(request.query_params, self._cursors, request.scope["path"], caller.oin)
        async with self._listing:
            return _json(await asyncio.to_thread(read, asked))


def _address(request: Request) -> str:
    address = manager_address(http.headers_of(request.scope).get(ADDRESS_HEADER, ""))
    if address is None:
        raise bad_request(f"The header Fsc-Manager-Address must hold {ADDRESS_FORM}.")
    return address


def _json(content: Any, status: int = 200) -> Response:
    headers = {"cache-control": "no-store", "x-content-type-options": "nosniff"}
    return Response(orjson.dumps(content), status, headers, http.JSON)


def _error(status: int, code: str, message: str) -> Response:
    response = _json({"message": message, "domain": "ERROR_DOMAIN_MANAGER", "code": code}, status)
    response.headers["fsc-error-code"] = code
    return response
