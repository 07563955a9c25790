"""Cached Strawberry on uvicorn, with the demo's resolver and database. Given an OPA, it asks that first.

Run as `python -m benchmarks.baselines.strawberry_server SETTINGS`, where SETTINGS is a file of `Settings`.
"""

import ssl
import sys
import uuid
from pathlib import Path
from typing import Any

import aiohttp
import orjson
import strawberry
import uvicorn
import uvloop
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send
from strawberry.extensions import ParserCache, ValidationCache

from benchmarks.baselines.settings import Settings
from bronpoort.demo.sources import belastingdienst
from bronpoort.resolvers.strawberry import Context
from bronpoort.store.database import Database, resolve_url


@strawberry.input
class InkomensgegevensInput:
    consent_id: uuid.UUID
    belastingjaren: list[int]


def income_schema(bsn_of_consent: dict[uuid.UUID, str]) -> strawberry.Schema:
    """Takes a consent id, so that every server gets the very same request."""
    resolve: Any = belastingdienst.Query.inkomensgegevens

    @strawberry.type
    class Query:
        @strawberry.field
        async def inkomensgegevens(
            self, info: strawberry.Info, input: InkomensgegevensInput
        ) -> list[belastingdienst.InkomensgegevensPerJaar]:
            asked = belastingdienst.InkomensgegevensInput(
                burgerservicenummer=belastingdienst.BSN(bsn_of_consent[input.consent_id]),  # type: ignore[attr-defined]
                belastingjaren=input.belastingjaren,
            )
            return await resolve(self, info, asked)  # type: ignore[no-any-return]

    return strawberry.Schema(Query, extensions=[ParserCache, ValidationCache])


class Endpoint:
    """Bare ASGI with orjson, which costs less than Strawberry's own view."""

    def __init__(self, settings: Settings, database: Database, opa: aiohttp.ClientSession | None) -> None:
        self._schema = income_schema({uuid.UUID(key): bsn for key, bsn in settings.bsn_of_consent.items()})
        self._context = Context(database)
        self._settings, self._opa = settings, opa

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        asked = orjson.loads(await Request(scope, receive).body())
        content: dict[str, Any]
        if await self._allows(asked):
            result = await self._schema.execute(asked["query"], asked["variables"], self._context)
            status, content = 200, {"data": result.data}
            if result.errors:
                content["errors"] = [error.formatted for error in result.errors]
        else:
            status, content = 403, {"errors": [{"message": self._settings.refusal}]}
        await Response(orjson.dumps(content), status, media_type="application/json")(scope, receive, send)

    async def _allows(self, asked: dict[str, Any]) -> bool:
        if self._opa is None:
            return True
        question = orjson.dumps({"input": asked | {"party": self._settings.party}})
        async with self._opa.post(self._settings.decision, data=question) as response:
            return orjson.loads(await response.read())["result"] is True


async def serve(settings: Settings) -> None:
    url = resolve_url(str(settings.database), Path())
    opa = None
    if settings.opa_port:
        opa = aiohttp.ClientSession(
            f"http://{settings.host}:{settings.opa_port}",
            connector=aiohttp.TCPConnector(limit=0, keepalive_timeout=settings.keep_alive_seconds),
            headers={"Content-Type": "application/json"},
            skip_auto_headers=["Accept-Encoding", "User-Agent"],
            cookie_jar=aiohttp.DummyCookieJar(),
            timeout=aiohttp.ClientTimeout(),
        )
    options = uvicorn.Config(
        Endpoint(settings, Database(url, "the source", read_only=True), opa),
        host=settings.host,
        port=settings.port,
        http="httptools",
        ws="none",
        lifespan="off",
        log_level="warning",
        access_log=False,
        proxy_headers=False,
        server_header=False,
        timeout_keep_alive=settings.keep_alive_seconds,
        ssl_certfile=settings.certificate,
        ssl_keyfile=settings.key,
        ssl_ca_certs=str(settings.client_ca),
        ssl_cert_reqs=ssl.CERT_REQUIRED,
    )
    await uvicorn.Server(options).serve()


if __name__ == "__main__":
    uvloop.run(serve(Settings.model_validate_json(Path(sys.argv[1]).read_bytes())))
