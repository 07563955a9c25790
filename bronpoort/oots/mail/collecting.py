"""From the access point to the inbox. Domibus may erase what is marked, so the store comes first."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

from bronpoort.errors import Unavailable
from bronpoort.oots.domibus.plugin import PART, Fault, Plugin, TooLarge, for_log
from bronpoort.oots.mail.mailbox import Mailbox
from bronpoort.oots.mail.rounds import back_off, is_worth_telling
from bronpoort.xmldoc.document import Rejected

UNREADABLE_SECONDS = 3600
"""After this it is marked unread: the pending list has a limit, and must not fill with such messages."""

_operator = logging.getLogger("bronpoort")


@dataclass(slots=True)
class _Stuck:
    since: float
    attempts: int = 0
    due: float = 0


class Collector:
    def __init__(self, mailbox: Mailbox, plugin: Plugin, stored: Callable[[], None]) -> None:
        self._mailbox, self._plugin, self._stored = mailbox, plugin, stored
        self._stuck: dict[str, _Stuck] = {}

    async def collect(self) -> None:
        """Until the list, which may be cut short, shows nothing new."""
        tried: set[str] = set()
        while True:
            pending = await self._plugin.pending()
            self._stuck = {key: self._stuck[key] for key in pending if key in self._stuck}
            if not (new := [key for key in pending if key not in tried and self._is_due(key)]):
                return
            tried.intersection_update(pending)
            for message_id in new:
                tried.add(message_id)
                try:
                    await self._bring_in(message_id)
                except (Fault, Rejected) as error:
                    self._leave(message_id, error)
                except Unavailable as error:
                    if error.part != PART:
                        raise
                    # The next list tells whether it is this message or the access point.
                    self._leave(message_id, error)
                    break

    async def _bring_in(self, message_id: str) -> None:
        if not await self._mailbox.knows(message_id):
            try:
                await self._store(message_id)
            except (Fault, Rejected) as error:
                # Another replica may have stored and marked it meanwhile.
                if not await self._mailbox.knows(message_id):
                    if not self._is_hopeless(message_id, error):
                        raise
                    _operator.error("OOTS message %s is given up unread: %s", for_log(message_id), error)
                    await self._mailbox.database.write(self._mailbox.refuse, message_id)
        await self._plugin.mark(message_id)

    async def _store(self, message_id: str) -> None:
        message = await self._plugin.retrieve(message_id)
        if await self._mailbox.database.write(self._mailbox.store, message):
            self._stored()

    def _leave(self, message_id: str, error: Exception) -> None:
        now = self._mailbox.clock()
        stuck = self._stuck.setdefault(message_id, _Stuck(now))
        stuck.attempts += 1
        stuck.due = now + back_off(stuck.attempts)
        if is_worth_telling(stuck.attempts):
            _operator.error("OOTS message %s stays at the access point: %s", for_log(message_id), error)

    def _is_due(self, message_id: str) -> bool:
        return message_id not in self._stuck or self._stuck[message_id].due <= self._mailbox.clock()

    def _is_hopeless(self, message_id: str, error: Exception) -> bool:
        stuck = self._stuck.get(message_id)
        is_old = stuck is not None and self._mailbox.clock() - stuck.since > UNREADABLE_SECONDS
        return isinstance(error, TooLarge) or (isinstance(error, Rejected) and is_old)
