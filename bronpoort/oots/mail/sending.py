"""From the outbox to the access point, and then asking it whether the message arrived."""

import logging
from contextlib import suppress

from bronpoort.errors import Unavailable, for_operator
from bronpoort.oots.domibus.plugin import Plugin
from bronpoort.oots.mail.mailbox import Mailbox
from bronpoort.oots.mail.queue import Lease
from bronpoort.oots.mail.rounds import back_off, is_worth_telling

GIVE_UP_SECONDS = 86_400
"""Nobody waits for it by then, and it holds a person's data."""
LEAST_ATTEMPTS = 10

_FIRST_LOOK_SECONDS = 2
_ARRIVED = ("ACKNOWLEDGED", "ACKNOWLEDGED_WITH_WARNING")
_UNKNOWN = ("NOT_FOUND", "DELETED")

_operator = logging.getLogger("bronpoort")


class Sender:
    def __init__(self, mailbox: Mailbox, plugin: Plugin) -> None:
        self._mailbox, self._plugin = mailbox, plugin
        self._database, self._outbox = mailbox.database, mailbox.outbox

    async def advance(self, lease: Lease) -> None:
        await (self._submit(lease) if lease.state == "waiting" else self._follow(lease))

    async def _submit(self, lease: Lease) -> None:
        try:
            await self._plugin.submit(self._mailbox.message(lease))
        except Exception as error:
            if is_worth_telling(lease.attempts):
                _operator.error(
                    "OOTS message %s is not submitted at attempt %d: %s",
                    lease.id,
                    lease.attempts,
                    for_operator(error),
                )
            await self._later(lease, f"could not be submitted: {for_operator(error)}")
        else:
            await self._database.write(self._outbox.submitted, lease, _FIRST_LOOK_SECONDS)

    async def _follow(self, lease: Lease) -> None:
        try:
            status = await self._plugin.status(lease.id)
        except Unavailable as error:
            await self._later(lease, f"may not have arrived: {error}")
            return
        if status in _ARRIVED:
            await self._database.write(self._outbox.end, lease, "done")
        elif status == "SEND_FAILURE":
            reasons = []
            with suppress(Unavailable):
                reasons = await self._plugin.errors(lease.id)
            await self._give_up(lease, f"did not arrive: {', '.join([status, *reasons])}")
        elif status in _UNKNOWN:
            await self._give_up(lease, f"may not have arrived: the access point says {status}")
        else:
            await self._later(lease, f"may not have arrived: the access point still says {status}")

    async def _later(self, lease: Lease, otherwise: str) -> None:
        if lease.attempts >= LEAST_ATTEMPTS and self._mailbox.clock() - lease.stored_at > GIVE_UP_SECONDS:
            await self._give_up(lease, otherwise)
        else:
            await self._database.write(self._outbox.postpone, lease, back_off(lease.attempts))

    async def _give_up(self, lease: Lease, why: str) -> None:
        _operator.error("OOTS message %s is given up; it %s", lease.id, why)
        await self._database.write(self._outbox.end, lease, "failed")
