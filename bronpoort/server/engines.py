"""The engines of a server whose policy changes while requests are under way."""

import asyncio
import weakref
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from bronpoort.errors import Unavailable
from bronpoort.pdp.engine import PART, Engine


class _Lent(Engine):
    def __init__(self, engine: Engine, revision: str) -> None:
        self._engine, self._revision = engine, revision

    async def evaluate(self, request: Mapping[str, Any]) -> Any:
        response = await self._engine.evaluate(request)
        # An OPA server fetches bundles on its own, and might take one that was refused here.
        match response:
            case {"context": {"revision": revision}} if revision != self._revision:
                raise Unavailable(PART, f"it does not have revision {self._revision}, which is in force")
        return response

    async def close(self) -> None:
        await self._engine.close()


class Engines:
    """A request holds on to the policy it began with, so an engine is closed when nothing refers to it."""

    def __init__(self) -> None:
        self._open: set[Engine] = set()
        self._closing: set[asyncio.Task[None]] = set()

    def lend(self, engine: Engine, revision: str) -> Engine:
        lent = _Lent(engine, revision)
        self._open.add(engine)
        weakref.finalize(lent, self._released, asyncio.get_running_loop(), engine)
        return lent

    async def close(self) -> None:
        for engine in list(self._open):
            self._retire(engine)
        await asyncio.gather(*self._closing)

    def _released(self, loop: asyncio.AbstractEventLoop, engine: Engine) -> None:
        with suppress(RuntimeError):  # The loop has ended, and `close` came before that.
            loop.call_soon_threadsafe(self._retire, engine)

    def _retire(self, engine: Engine) -> None:
        if engine in self._open:
            self._open.remove(engine)
            task = asyncio.create_task(engine.close())
            self._closing.add(task)
            task.add_done_callback(self._closing.discard)
