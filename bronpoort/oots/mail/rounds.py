"""What the courier's tasks share: waiting, and telling of trouble once."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress

from bronpoort.errors import BronpoortError, for_operator
from bronpoort.oots.mail.queue import LEASE_SECONDS, Lease, Queue
from bronpoort.store.database import Database

AT_ONCE = 8
"""Messages that one worker handles together, and as many that it submits."""


_operator = logging.getLogger("bronpoort")


def back_off(attempts: int) -> float:
    return float(min(60, 2 ** min(attempts - 1, 6)))


def is_worth_telling(attempts: int) -> bool:
    """The first, second, fourth and so on."""
    return attempts.bit_count() == 1


class Round:
    """Runs a step every so many seconds and when woken, whatever it raises."""

    def __init__(self, doing: str, step: Callable[[], Awaitable[None]], seconds: float) -> None:
        self._doing, self._step, self._seconds = doing, step, seconds
        self._woken = asyncio.Event()

    def wake(self) -> None:
        self._woken.set()

    async def run(self) -> None:
        told = None
        while True:
            self._woken.clear()
            try:
                await self._step()
            except Exception as error:
                if told != (told := for_operator(error)):
                    _operator.error("%s fails, and is tried again: %s", self._doing, told)
            else:
                if told:
                    _operator.warning("%s works again", self._doing)
                told = None
            with suppress(TimeoutError):
                async with asyncio.timeout(self._seconds):
                    await self._woken.wait()


class Workers(Round):
    """Does a queue's work side by side, so that a slow message keeps no other waiting."""

    def __init__(
        self,
        doing: str,
        database: Database,
        queue: Queue,
        work: Callable[[Lease], Awaitable[None]],
        seconds: float,
    ) -> None:
        super().__init__(doing, self._start, seconds)
        self._database, self._queue, self._work = database, queue, work
        self._busy: set[asyncio.Task[None]] = set()

    async def run(self) -> None:
        try:
            await super().run()
        finally:
            for task in self._busy:
                task.cancel()
            await asyncio.gather(*self._busy, return_exceptions=True)

    async def _start(self) -> None:
        if (room := AT_ONCE - len(self._busy)) and await self._queue.has_due():
            for lease in await self._database.write(self._queue.take, room):
                task = asyncio.create_task(self._hold(lease))
                self._busy.add(task)
                task.add_done_callback(self._freed)

    def _freed(self, task: asyncio.Task[None]) -> None:
        self._busy.discard(task)
        self.wake()

    async def _hold(self, lease: Lease) -> None:
        renewing = asyncio.create_task(self._renew(lease))
        try:
            await self._work(lease)
        except Exception as error:
            _operator.error("%s was cut short, and is taken up again: %s", self._doing, for_operator(error))
        finally:
            renewing.cancel()

    async def _renew(self, lease: Lease) -> None:
        while True:
            await asyncio.sleep(LEASE_SECONDS / 3)
            # If the lease lapses, the write that would end the work finds that out.
            with suppress(BronpoortError):
                if not await self._database.write(self._queue.renew, lease):
                    return
