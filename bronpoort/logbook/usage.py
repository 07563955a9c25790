"""How much each party has taken this hour. The counts travel with the logbook's commits."""

import secrets
from dataclasses import dataclass

import sqlalchemy as sa

from bronpoort.logbook.sealing import LogKeys
from bronpoort.logbook.tables import usage
from bronpoort.store.database import Database

_TAKEN = sa.select(usage.c.writer, usage.c.taken).where(
    usage.c.hour == sa.bindparam("hour"), usage.c.counter == sa.bindparam("counter")
)


@dataclass(slots=True, eq=False)
class Counter:
    """Only the event loop changes `own`; after the first read only a commit changes `others`."""

    hour: int
    reference: str
    own: int
    others: int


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
        counter = self._counters.get(name) or await self._load(name)
        counter.own += count
        self.unsaved.add(counter)
        return counter.own + counter.others

    async def _load(self, name: tuple[int, str, str]) -> Counter:
        hour, party, service = name
        reference = self._keys.reference("usage", f"{len(party)}:{party}{service}")
        rows = await self._database.read(_TAKEN, {"hour": hour, "counter": reference})
        taken: dict[int, int] = {row.writer: row.taken for row in rows}
        if hour != self.hour:
            self.hour = hour
            self._counters = {name: kept for name, kept in self._counters.items() if kept.hour >= hour - 1}
        own = taken.pop(self.writer, 0)
        # Another request may have loaded it, and counted, while this one waited.
        return self._counters.setdefault(name, Counter(hour, reference, own, sum(taken.values())))
