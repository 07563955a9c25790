"""Destroying records past their retention. Each leaves a sealed tombstone, so its chain still links."""

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import sqlalchemy as sa

from bronpoort.keys.secret import SecretKey
from bronpoort.logbook.reader import altered, chain_rows, heads, open_row
from bronpoort.logbook.sealing import ChainKeys, Head, LogKeys, content_digest, is_tombstone
from bronpoort.logbook.tables import records
from bronpoort.store.database import Database

# The installation's own history, which is about no data subject.
KEPT_KINDS = ("activation", "change", "pruning")
BATCH = 500

_DAY_MS = 86_400_000
_EMPTY_JOURNAL_TRIES = 20


@dataclass(frozen=True, slots=True)
class Retention:
    """In days. The default also serves records without a service."""

    default: int | None = None
    by_service: Mapping[str, int] = field(default_factory=dict)


class _Grave(NamedTuple):
    sequence: int
    service: str | None
    persons: list[str]
    tombstone: bytes


def prune(
    database: Database,
    key: SecretKey,
    retention: Retention,
    *,
    now_ms: int,
    dry_run: bool = False,
    progress: Callable[[int], None] | None = None,
) -> Counter[str | None]:
    """How many records were destroyed, by service. It stops at an altered one, which is evidence."""
    keys = LogKeys(key)
    counts: Counter[str | None] = Counter()
    days_of = {keys.service_reference(name): days for name, days in retention.by_service.items()}
    periods = [days for days in (retention.default, *days_of.values()) if days]
    if not periods:
        return counts
    candidates = (
        records.c.part == 0,
        records.c.trace_id.is_not(None),
        records.c.time_ms < now_ms - min(periods) * _DAY_MS,
        records.c.kind.not_in(KEPT_KINDS),
    )

    def expired(head: Head) -> Iterator[_Grave]:
        chain_keys = ChainKeys(keys, head)
        for row in chain_rows(database, head, *candidates):
            days = days_of.get(row.service, retention.default)
            if days and not is_tombstone(row.content) and row.time_ms < now_ms - days * _DAY_MS:
                yield _grave(row, keys, chain_keys)

    for head in heads(database, keys):
        batch: list[_Grave] = []
        for grave in expired(head):
            counts[grave.service] += 1
            batch.append(grave)
            if len(batch) == BATCH:
                if not dry_run:
                    _bury(database, head, batch)
                batch = []
                if progress:
                    progress(counts.total())
        if batch and not dry_run:
            _bury(database, head, batch)
    return counts


def empty_journal(database: Database) -> bool:
    """SQLite's write-ahead log still holds the old pages. False if a reader kept it from being emptied."""
    if not database.is_sqlite:
        return True
    with database.connection() as connection:
        # Writers wait while this waits, so it tries often and briefly.
        connection.exec_driver_sql("PRAGMA busy_timeout = 250")
        try:
            for _ in range(_EMPTY_JOURNAL_TRIES):
                if not connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").one()[0]:
                    return True
                time.sleep(0.1)
        finally:
            connection.invalidate()
    return False


def _grave(row: sa.Row[Any], keys: LogKeys, chain_keys: ChainKeys) -> _Grave:
    """The clear columns chose this record, and anyone could have changed those to have it destroyed."""
    record = open_row(row, chain_keys).record
    service = None if record.service is None else keys.service_reference(record.service)
    written = (record.started_ms, record.kind, record.trace_id, service)
    if (row.time_ms, row.kind, row.trace_id, row.service) != written:
        raise altered(row.chain, row.sequence)
    persons = list(dict.fromkeys(subject.reference for subject in record.subjects))
    digest = content_digest(record.trace_id, service, persons, row.content)
    tombstone = chain_keys.tombstone(row.sequence, max(len(persons), 1), digest)
    return _Grave(row.sequence, record.service, persons, tombstone)


def _bury(database: Database, head: Head, graves: Sequence[_Grave]) -> None:
    """Rows shrink and none is deleted: SQLite would then move their neighbours and leave stale copies."""
    in_chain = records.c.chain == head.chain
    these = in_chain & records.c.sequence.in_([grave.sequence for grave in graves])
    began = time.monotonic()
    with database.transaction() as connection:
        if database.is_sqlite:
            connection.exec_driver_sql("PRAGMA secure_delete = ON")
        stored = defaultdict(list)
        persons = sa.select(records.c.sequence, records.c.person).where(these, records.c.person.is_not(None))
        for sequence, person in connection.execute(persons.order_by(records.c.part)):
            stored[sequence].append(person)
        for grave in graves:
            # No persons at all is what another pruning leaves, or what this one is about to.
            if stored[grave.sequence] not in (grave.persons, []):
                raise altered(head.chain, grave.sequence)
        connection.execute(
            records.update()
            .where(in_chain, records.c.sequence == sa.bindparam("place"), records.c.part == 0)
            .values(trace_id=None, service=None, person=None, content=sa.bindparam("tombstone")),
            [{"place": grave.sequence, "tombstone": grave.tombstone} for grave in graves],
        )
        connection.execute(records.update().where(these, records.c.part > 0).values(person=None))
    if database.is_sqlite:
        time.sleep(min(time.monotonic() - began, 1))  # A waiting writer polls, and needs a gap to get in.
