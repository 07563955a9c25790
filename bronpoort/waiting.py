"""Cheap ways to wait, for a request's path."""

import asyncio
import types
from collections.abc import Coroutine, Generator
from typing import Any, Generic, TypeVar

Result = TypeVar("Result")


async def within(seconds: float | None, work: Coroutine[Any, Any, Result]) -> Result:
    """As under `asyncio.timeout`, whose timer is only set when `work` first waits."""
    try:
        waiting = work.send(None)
    except StopIteration as done:
        result: Result = done.value
        return result
    async with asyncio.timeout(seconds):
        return await _Resumed(work, waiting)


class _Resumed(Generic[Result]):
    def __init__(self, work: Coroutine[Any, Any, Result], waiting: Any) -> None:
        self._work, self._waiting = work, waiting

    def __await__(self) -> Generator[Any, None, Result]:
        waiting = self._waiting
        try:
            while True:
                try:
                    yield waiting
                except BaseException as error:
                    waiting = self._work.throw(error)
                else:
                    waiting = self._work.send(None)
        except StopIteration as done:
            result: Result = done.value
            return result


@types.coroutine
def next_turn() -> Generator[None, None, None]:
    """As `asyncio.sleep(0)`, for less."""
    yield
