"""The register's own GraphQL API, as a process. It can be told to keep its answers back."""

import asyncio
import sys
from typing import Any

from aiohttp import web
from graphql import build_schema, graphql_sync

from benchmarks.faults import register


class Upstream:
    def __init__(self) -> None:
        self._schema = build_schema(register.SCHEMA)
        self._kept_back: set[str] = set()
        self._released = asyncio.Event()
        self._waiting: list[str] = []

    async def answer(self, request: web.Request) -> web.Response:
        asked, trace_id = await request.json(), request.headers["traceparent"].split("-")[1]
        if trace_id in self._kept_back:
            self._waiting.append(trace_id)
            await self._released.wait()
        root = {register.QUERY: _income}
        result = graphql_sync(self._schema, asked["query"], root, variable_values=asked.get("variables"))
        return web.json_response(result.formatted)

    async def keep_back(self, request: web.Request) -> web.Response:
        """Takes the trace ids to keep back from now on, and lets all others go."""
        self._kept_back, self._waiting = set(await request.json()), []
        self._released.set()
        self._released = asyncio.Event()
        return web.Response()

    async def waiting(self, _request: web.Request) -> web.Response:
        return web.json_response(self._waiting)


def _income(_info: Any, **arguments: Any) -> dict[str, int]:
    return register.values_of(arguments["input"]["burgerservicenummer"])


if __name__ == "__main__":
    upstream, app = Upstream(), web.Application()
    app.router.add_post("/graphql", upstream.answer)
    app.router.add_put("/kept-back", upstream.keep_back)
    app.router.add_get("/kept-back", upstream.waiting)
    web.run_app(app, host="127.0.0.1", port=int(sys.argv[1]), print=None)
