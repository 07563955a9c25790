"""How much each party has taken this hour. The counts travel with the logbook's commits.

A writer learns the others' counts from each of its commits, and reads them when it has been idle. So with W
writers that each have at most C of a party's requests under way, no more than 2 * W * C pass over the limit:
C at each that were not yet committed when the limit was reached, and C before its next commit tells it so.
"""

import asyncio
import secrets
from dataclasses import dataclass

import sqlalchemy as sa

from bronpoort.logbook.sealing import LogKeys
from bronpoort.logbook.tables import usage
from bronpoort.store.database import Database

IDLE_SECONDS = 1
"""A count that was not used in this clock second or the one before is read again."""

_TAKEN = sa.select(usage.c.writer, usage.c.taken).where(
    usage.c.hour == sa.bindparam("hour"), usage.c.counter == sa.bindparam("counter")
)


@dataclass(slots=True, eq=False)
class Counter:
    """Only the event loop changes `own`; a commit or a reading changes `others`."""

    hour: int
    reference: str
    own: int
    others: int
    used_at: int
    reading: asyncio.Task[None] | None = None


class Usage:
    """Each writer stores its own totals in its own rows: none waits, and writing twice counts once."""

    def __init__(self, database: Database, keys: LogKeys) -> None:
        self.writer = secrets.randbits(63)
        self.unsaved: set[Counter] = set()
        self.hour = 0
        self._database, self._keys = database, keys
        self._counters: dict[tuple[int, str, str], Counter] = {}

    async def take(self, party: str, service: str, now: int, count: int = 1) -> int:
        """What this party has taken for the service in the clock hour of `now`, these included."""
        name = (now // 3600, party, service)
        counter = self._counters.get(name) or await self._load(name, now)
        if now - counter.used_at > IDLE_SECONDS:
            await self._refresh(counter)
        if now > counter.used_at:
            counter.used_at = now
        counter.own += count
        self.unsaved.add(counter)
        return counter.own + counter.others

    async def _refresh(self, counter: Counter) -> None:
        """A burst shares one reading, which goes on if the request that began it leaves."""
        if counter.reading is None or counter.reading.done():
            counter.reading = asyncio.create_task(self._read_others(counter))
        await asyncio.shield(counter.reading)

    async def _read_others(self, counter: Counter) -> None:
        rows = await self._database.read(_TAKEN, {"hour": counter.hour, "counter": counter.reference})
        counter.others = max(counter.others, sum(row.taken for row in rows if row.writer != self.writer))

    async def _load(self, name: tuple[int, str, str], now: int) -> Counter:
        hour, party, service = name
        reference = self._keys.reference("usage", f"{len(party)}:{party}{service}")
        rows = await self._database.read(_TAKEN, {"hour": hour, "counter": reference})
        taken: dict[int, int] = {row.writer: row.taken for row in rows}
        if hour != self.hour:
            self.hour = hour
            self._counters = {name: kept for name, kept in self._counters.items() if kept.hour >= hour - 1}
        own = taken.pop(self.writer, 0)
        # Another request may have loaded it, and counted, while this one waited.
        return self._counters.setdefault(name, Counter(hour, reference, own, sum(taken.values()), now))
