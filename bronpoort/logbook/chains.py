"""The root, which counts the chains, and the heads, which say where each chain ends."""

import hmac
import secrets
from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa

from bronpoort.errors import BronpoortError, InputError, Unavailable
from bronpoort.logbook.sealing import FIRST_LINK, FORMAT, Head, LogKeys
from bronpoort.logbook.tables import PART, chains, root
from bronpoort.store.database import Database

_PAGE = 500


class Damaged(BronpoortError):
    """The logbook is not as Bronpoort left it."""

    def __init__(self, problem: str) -> None:
        self.problem = problem
        super().__init__(f"the logbook is damaged: {problem}")


def count_chains(connection: sa.Connection, keys: LogKeys, *, lock: bool = False) -> int:
    """How many chains were ever begun, by the root's sealed word."""
    statement = sa.select(root).limit(2)
    rows = connection.execute(statement.with_for_update() if lock else statement).all()
    if not rows:
        raise Damaged("its root was removed")
    row = rows[0]
    if len(rows) == 1 and row.id == 1 and type(row.chains) is int:
        if (row.chains, row.key_id, row.seal) == (0, None, None):
            return 0
        sealed = _same(row.seal, keys.root_seal(row.chains))
        if sealed and row.key_id == keys.id:
            return row.chains
        if not sealed and row.key_id not in (None, keys.id):
            raise InputError(
                "the logbook was written with another key; configure the key that belongs to it, "
                "or a new logbook for this key"
            )
    raise Damaged("its root was altered")


def claim(database: Database, keys: LogKeys) -> None:
    """Check the key against the logbook, or tie a new logbook to it."""
    with database.connection() as connection:
        if count_chains(connection, keys):
            return
    with database.transaction() as connection:
        _seal_root(connection, keys, count_chains(connection, keys, lock=True))


def begin_chain(database: Database, keys: LogKeys) -> Head:
    with database.transaction() as connection:
        number = count_chains(connection, keys, lock=True) + 1
        head = Head(number, FORMAT, keys.id, secrets.token_hex(16), 0, FIRST_LINK)
        connection.execute(chains.insert().values(**head._asdict(), seal=keys.head_seal(head)))
        _seal_root(connection, keys, number)
    return head


def stored_head(database: Database, keys: LogKeys, chain: int) -> Head | None:
    with database.connection() as connection:
        row = connection.execute(sa.select(chains).where(chains.c.chain == chain)).first()
    return None if row is None else authentic_head(row, keys)


def head_rows(database: Database, count: int) -> Iterator[sa.Row[Any]]:
    """The heads that are there of chains 1 to `count`."""
    for first in range(1, count + 1, _PAGE):
        page = chains.c.chain.between(first, min(first + _PAGE - 1, count))
        with database.connection() as connection:
            rows = connection.execute(sa.select(chains).where(page).order_by(chains.c.chain)).all()
        yield from rows


def authentic_head(row: sa.Row[Any], keys: LogKeys) -> Head | None:
    head = Head._make(tuple(row)[:-1])
    try:
        if not _same(row.seal, keys.head_seal(head)):
            return None
    except TypeError:
        return None
    if head.format != FORMAT:
        raise Unavailable(PART, f"a newer Bronpoort wrote chain {head.chain} (format {head.format}); upgrade")
    return head


def _seal_root(connection: sa.Connection, keys: LogKeys, count: int) -> None:
    connection.execute(root.update().values(chains=count, key_id=keys.id, seal=keys.root_seal(count)))


def _same(stored: object, expected: bytes) -> bool:
    return isinstance(stored, bytes) and hmac.compare_digest(stored, expected)
