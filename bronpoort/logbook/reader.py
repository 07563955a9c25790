"""Reading records back. Each page is a read of its own, so a long reader holds up no writer."""

import heapq
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from sys import getsizeof
from typing import Any

import sqlalchemy as sa

from bronpoort.keys.secret import SecretKey
from bronpoort.logbook.chains import Damaged, authentic_head, count_chains, head_rows, stored_head
from bronpoort.logbook.records import Record, decode
from bronpoort.logbook.sealing import ChainKeys, Head, LogKeys, is_tombstone
from bronpoort.logbook.tables import records
from bronpoort.store.database import Database

_PAGE_ROWS = 1000
_PAGE_BYTES = 4 << 20
_FETCH_ROWS = 20
_SEE_VERIFY = "run 'bronpoort log verify'"
_NOT_PRUNED = records.c.trace_id.is_not(None)


@dataclass(frozen=True, slots=True)
class StoredRecord:
    chain: int
    sequence: int
    record: Record


def read_records(database: Database, key: SecretKey) -> Iterator[StoredRecord]:
    """All records, chain by chain. Only `verify` notices a missing one."""
    keys = LogKeys(key)
    for head in heads(database, keys):
        yield from chain_records(database, keys, head)


def last_records(database: Database, key: SecretKey, count: int) -> list[StoredRecord]:
    """The newest records over all chains, oldest first."""
    keys = LogKeys(key)

    def tails() -> Iterator[StoredRecord]:
        for head in heads(database, keys):
            # Services differ in retention, so pruned records can lie between those that are left.
            left = (
                sa.select(records.c.sequence)
                .where(records.c.chain == head.chain, records.c.sequence <= head.length, _NOT_PRUNED)
                .order_by(records.c.sequence.desc())
                .limit(count)
                .subquery()
            )
            first = sa.select(sa.func.min(left.c.sequence)).scalar_subquery()
            yield from chain_records(database, keys, head, records.c.sequence >= first)

    newest = heapq.nlargest(count, tails(), key=lambda one: (one.record.ended_ms, one.chain, one.sequence))
    return newest[::-1]


def last_change(database: Database, key: SecretKey) -> Record | None:
    """The newest record of the kind "change", by its index. None too if that one cannot be read."""
    keys = LogKeys(key)
    # A literal, because a partial index does not serve a parameter.
    newest = (
        sa.select(records)
        .where(records.c.kind == sa.literal_column("'change'"))
        .order_by(records.c.time_ms.desc())
        .limit(1)
    )
    with database.connection() as connection:
        row = connection.execute(newest).first()
    head = row and stored_head(database, keys, row.chain)
    if not row or not head:
        return None
    try:
        record = open_row(row, ChainKeys(keys, head)).record
    except Damaged:
        return None
    return record if (record.kind, record.started_ms) == (row.kind, row.time_ms) else None


def newest_about(database: Database, key: SecretKey, reference: str, count: int) -> list[Record]:
    """The newest records that have this reference behind their first, by its index.

    Of two that began together, the one that was written last comes first.
    """
    keys, about = LogKeys(key), records.alias("about")
    # Literals, because such an index does not serve a parameter.
    start = sa.func.substr(about.c.person, sa.literal_column("1"), sa.literal_column("4"))
    indexed = (start == reference[:4]) & (about.c.part > sa.literal_column("0"))
    # Not "=": SQLite would put the value in place of the column above, and then miss the index.
    exactly = about.c.person.like(reference)
    found: list[StoredRecord] = []
    with database.connection() as connection:
        for chain in connection.scalars(sa.select(about.c.chain).where(indexed).distinct()).all():
            head = stored_head(database, keys, chain)
            if head is None:
                raise Damaged(f"the head of chain {chain} was altered; {_SEE_VERIFY}")
            newest = sa.select(about.c.sequence).where(indexed, about.c.chain == chain, exactly)
            places = newest.order_by(about.c.sequence.desc()).limit(count)
            rows = sa.select(records).where(
                records.c.chain == chain, records.c.part == 0, records.c.sequence.in_(places), _NOT_PRUNED
            )
            chain_keys = ChainKeys(keys, head)
            for row in connection.execute(rows):
                found.append(open_row(row, chain_keys))
                if all(one.reference != reference for one in found[-1].record.subjects):
                    raise altered(row.chain, row.sequence)
            found = heapq.nlargest(
                count, found, key=lambda one: (one.record.started_ms, one.chain, one.sequence)
            )
    return [one.record for one in found]


def about_any(references: Collection[str]) -> sa.ColumnElement[bool]:
    """A condition for `chain_records`."""
    about = records.alias("about")
    return records.c.sequence.in_(
        sa.select(about.c.sequence).where(
            about.c.person.in_(list(references)), about.c.chain == sa.bindparam("chain")
        )
    )


def chain_records(
    database: Database, keys: LogKeys, head: Head, *conditions: sa.ColumnElement[bool]
) -> Iterator[StoredRecord]:
    """Leaves out what was pruned."""
    chain_keys = ChainKeys(keys, head)
    for row in chain_rows(database, head, records.c.part == 0, *conditions):
        if not is_tombstone(row.content):
            yield open_row(row, chain_keys)


def chain_rows(database: Database, head: Head, *conditions: sa.ColumnElement[bool]) -> Iterator[sa.Row[Any]]:
    """A chain's rows up to this head. Only pruning changes those, whatever is being appended meanwhile."""
    place = records.c.sequence, records.c.part
    first_page = (
        sa.select(records)
        .where(records.c.chain == sa.bindparam("chain"), records.c.sequence <= head.length, *conditions)
        .order_by(*place)
        .limit(_PAGE_ROWS)
        .execution_options(yield_per=_FETCH_ROWS)
    )
    page = first_page
    while True:
        rows, size = [], 0
        with database.connection() as connection, connection.execute(page, {"chain": head.chain}) as found:
            for row in found:
                rows.append(row)
                size += getsizeof(row[-2])
                if size > _PAGE_BYTES:
                    break
        yield from rows
        if len(rows) < _PAGE_ROWS and size <= _PAGE_BYTES:
            return
        page = first_page.where(sa.tuple_(*place) > sa.tuple_(rows[-1].sequence, rows[-1].part))


def heads(database: Database, keys: LogKeys) -> Iterator[Head]:
    with database.connection() as connection:
        count = count_chains(connection, keys)
    for row in head_rows(database, count):
        head = authentic_head(row, keys)
        if head is None:
            raise Damaged(f"the head of chain {row.chain} was altered; {_SEE_VERIFY}")
        yield head


def open_row(row: sa.Row[Any], keys: ChainKeys) -> StoredRecord:
    opened = keys.decrypt(row.content)
    if opened is None or opened[0] != row.sequence:
        raise altered(row.chain, row.sequence)
    return StoredRecord(row.chain, row.sequence, decode(opened[1]))


def altered(chain: int, sequence: int) -> Damaged:
    return Damaged(f"record {sequence} of chain {chain} was altered; {_SEE_VERIFY}")
