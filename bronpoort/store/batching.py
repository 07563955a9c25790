"""Lookups that are asked in one turn of the event loop share one query."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Generic, TypeVar

from bronpoort.errors import Unavailable

Value = TypeVar("Value")

MOST_KEYS = 128


class Batcher(Generic[Value]):
    """A query always starts after its lookups were asked, so none gets an older answer than by itself."""

    def __init__(self, read: Callable[[list[str]], Awaitable[Mapping[str, Value]]]) -> None:
        self._read = read
        self._keys: list[str] = []
        self._waiters: list[asyncio.Future[Mapping[str, Value]]] = []
        self._tasks: set[asyncio.Task[None]] = set()

    def find(self, keys: Sequence[str]) -> asyncio.Future[Mapping[str, Value]]:
        """What it gives may hold the keys of others too."""
        loop = asyncio.get_running_loop()
        if (
            not self._waiters
            or self._waiters[0].get_loop() is not loop
            or len(self._keys) + len(keys) > MOST_KEYS
        ):
            self._keys, self._waiters = [], []
            task = loop.create_task(self._run(self._keys, self._waiters))
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)
        self._keys += keys
        self._waiters.append(waiter := loop.create_future())
        return waiter

    async def _run(self, keys: list[str], waiters: list[asyncio.Future[Mapping[str, Value]]]) -> None:
        if self._waiters is waiters:
            self._keys, self._waiters = [], []
        try:
            found = await self._read(keys)
        except Exception as error:
            for waiter in waiters:
                if not waiter.done():
                    # One error raised in many places would gather all their tracebacks.
                    waiter.set_exception(
                        Unavailable(error.part, error.detail) if isinstance(error, Unavailable) else error
                    )
        else:
            for waiter in waiters:
                if not waiter.done():
                    waiter.set_result(found)
