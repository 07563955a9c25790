"""Keeps the mail moving. Every worker of every replica runs one."""

import asyncio
import logging
from collections.abc import Awaitable, Callable

from bronpoort.errors import for_operator
from bronpoort.oots.domibus.ebms import Message
from bronpoort.oots.domibus.plugin import Plugin, for_log
from bronpoort.oots.mail.collecting import Collector
from bronpoort.oots.mail.mailbox import Mailbox, Received
from bronpoort.oots.mail.queue import Lease
from bronpoort.oots.mail.rounds import Round, Workers, back_off, is_worth_telling
from bronpoort.oots.mail.sending import LEAST_ATTEMPTS, Sender

GIVE_UP_SECONDS = 3600
HANDLE_SECONDS = 330
"""Longer than any source may take."""

_LOOK_SECONDS = 1.0

_operator = logging.getLogger("bronpoort")


class Courier:
    """`handle` calls `Mailbox.finish` in the transaction that posts its answer.

    If it returns without, the message is put aside. If it raises, it gets the message again later.
    `tick` runs every second or so, also while the access point is away.
    """

    def __init__(
        self,
        mailbox: Mailbox,
        plugin: Plugin,
        handle: Callable[[Received], Awaitable[None]],
        tick: Callable[[], Awaitable[None]],
        poll_seconds: float,
    ) -> None:
        self._mailbox, self._plugin, self._handle = mailbox, plugin, handle
        self._loop: asyncio.AbstractEventLoop | None = None
        database, look = mailbox.database, min(poll_seconds, _LOOK_SECONDS)
        sender = Sender(mailbox, plugin)
        self._handling = Workers("handling OOTS messages", database, mailbox.inbox, self._hand_over, look)
        self._sending = Workers("sending OOTS messages", database, mailbox.outbox, sender.advance, look)
        collector = Collector(mailbox, plugin, self._handling.wake)
        self._collecting = Round("collecting OOTS messages", collector.collect, poll_seconds)
        self._ticking = Round("keeping OOTS time limits", tick, look)

    async def run(self) -> None:
        """Until it is cancelled. It closes the plugin's connections."""
        self._loop = asyncio.get_running_loop()
        try:
            async with asyncio.TaskGroup() as tasks:
                for each in (self._collecting, self._handling, self._sending, self._ticking):
                    tasks.create_task(each.run())
        finally:
            self._loop = None
            await self._plugin.close()

    def wake(self) -> None:
        """Look now, as after a commit that posted something. From any thread."""
        if loop := self._loop:
            for each in (self._collecting, self._handling, self._sending):
                loop.call_soon_threadsafe(each.wake)

    async def accept(self, message: Message) -> None:
        await self._mailbox.database.write(self._mailbox.store, message)
        self.wake()

    async def look_at(self, message_id: str) -> None:
        """A push only makes us ask, so a late or repeated one does no harm."""
        if await self._mailbox.outbox.knows(message_id):
            await self._mailbox.database.write(self._mailbox.outbox.hurry, message_id)
        self.wake()

    async def _hand_over(self, lease: Lease) -> None:
        database, inbox = self._mailbox.database, self._mailbox.inbox
        name = f"in row {lease.id[:16]}"
        # Decided before the work, so that a message that takes its worker down is given up too.
        hopeless = (
            lease.attempts > LEAST_ATTEMPTS and self._mailbox.clock() - lease.stored_at > GIVE_UP_SECONDS
        )
        try:
            message = self._mailbox.message(lease)
            name = for_log(message.header.message_id)
            if not hopeless:
                async with asyncio.timeout(HANDLE_SECONDS):
                    await self._handle(Received(message, lease))
        except Exception as error:
            if not hopeless:
                if is_worth_telling(lease.attempts):
                    _operator.error(
                        "OOTS message %s is not handled at attempt %d: %s",
                        name,
                        lease.attempts,
                        for_operator(error),
                    )
                await database.write(inbox.postpone, lease, back_off(lease.attempts))
                return
        if hopeless:
            _operator.error(
                "OOTS message %s is given up unanswered after %d attempts", name, lease.attempts - 1
            )
        self._sending.wake()
        await database.write(inbox.end, lease, "failed" if hopeless else "done")
