"""Reading records back. Each page is a read of its own, so a long reader holds up no writer."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from sys import getsizeof
from typing import Any

import sqlalchemy as sa

from bronpoort.keys.secret import SecretKey
from bronpoort.logbook.chains import Damaged, authentic_head, count_chains, head_rows
from bronpoort.logbook.records import Record, Subject, decode
from bronpoort.logbook.sealing import ChainKeys, Head, LogKeys
from bronpoort.logbook.tables import records
from bronpoort.store.database import Database

_PAGE_ROWS = 1000
_PAGE_BYTES = 4 << 20
_FETCH_ROWS = 20
_SEE_VERIFY = "run 'bronpoort log verify'"


@dataclass(frozen=True, slots=True)
class StoredRecord:
    chain: int
    sequence: int
    record: Record


def read_records(
    database: Database, key: SecretKey, *, subject: Subject | None = None
) -> Iterator[StoredRecord]:
    """All records, or those about one person, chain by chain. Only `verify` notices a missing one."""
    keys = LogKeys(key)
    which = records.c.part == 0
    if subject is not None:
        about = records.alias("about")
        places = sa.select(about.c.sequence).where(
            about.c.person == subject.reference, about.c.chain == sa.bindparam("chain")
        )
        which &= records.c.sequence.in_(places)
    for head in _heads(database, keys):
        chain_keys = ChainKeys(keys, head)
        for row in chain_rows(database, head, which):
            stored = _open(row, chain_keys)
            if subject is not None and subject not in stored.record.subjects:
                raise Damaged(f"record {row.sequence} of chain {row.chain} was altered; {_SEE_VERIFY}")
            yield stored


def last_records(database: Database, key: SecretKey, count: int) -> list[StoredRecord]:
    """The newest records over all chains, oldest first."""
    keys = LogKeys(key)

    def tails() -> Iterator[StoredRecord]:
        for head in _heads(database, keys):
            chain_keys = ChainKeys(keys, head)
            tail = (records.c.part == 0) & (records.c.sequence > max(head.length - count, 0))
            yield from (_open(row, chain_keys) for row in chain_rows(database, head, tail))

    newest = heapq.nlargest(count, tails(), key=lambda one: (one.record.ended_ms, one.chain, one.sequence))
    return newest[::-1]


def chain_rows(database: Database, head: Head, *conditions: sa.ColumnElement[bool]) -> Iterator[sa.Row[Any]]:
    """A chain's rows up to this head. Those never change, whatever is being appended meanwhile."""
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


def _heads(database: Database, keys: LogKeys) -> Iterator[Head]:
    with database.connection() as connection:
        count = count_chains(connection, keys)
    for row in head_rows(database, count):
        head = authentic_head(row, keys)
        if head is None:
            raise Damaged(f"the head of chain {row.chain} was altered; {_SEE_VERIFY}")
        yield head


def _open(row: sa.Row[Any], keys: ChainKeys) -> StoredRecord:
    opened = keys.decrypt(row.content)
    if opened is None or opened[0] != row.sequence:
        raise Damaged(f"record {row.sequence} of chain {row.chain} was altered; {_SEE_VERIFY}")
    return StoredRecord(row.chain, row.sequence, decode(opened[1]))
