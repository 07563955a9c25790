"""One batch as one durable transaction, in as few calls to each database's driver as it takes."""

import socket
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

import orjson

from bronpoort.errors import Unavailable
from bronpoort.logbook.sealing import Head
from bronpoort.logbook.tables import PART, Row
from bronpoort.store.database import Database

# A row of `log_usage`: hour, counter, writer, taken.
Count = tuple[int, str, int, int]

_HEAD_GONE = "this writer's chain is no longer in it"
_OTHERS_TOOK = """(
    SELECT coalesce(sum(other.taken), 0) FROM log_usage AS other
    WHERE other.hour = log_usage.hour AND other.counter = log_usage.counter
    AND other.writer <> log_usage.writer
)"""
_KEEP_COUNT = "ON CONFLICT (hour, counter, writer) DO UPDATE SET taken = excluded.taken"


def _own_connection(database: Database) -> Any:
    pooled = database.engine.raw_connection()
    connection = pooled.driver_connection
    pooled.detach()
    return connection


class SqliteConnection:
    _ROWS_PER_STATEMENT = 64
    _MOVE_HEAD = "UPDATE log_chains SET length = ?, link = ?, seal = ? WHERE chain = ? AND salt = ?"
    _COUNT = f"INSERT INTO log_usage VALUES (?, ?, ?, ?) {_KEEP_COUNT} RETURNING {_OTHERS_TOOK}"

    dropped = False

    def __init__(self, database: Database) -> None:
        self._file = Path(url2pathname(urlsplit(database.engine.url.database or "").path))
        self._inode = self._file.stat().st_ino
        self._connection = _own_connection(database)
        self._cursor = self._connection.cursor()
        # A row that a page split moves must leave no copy behind, out of pruning's reach.
        self._cursor.execute("PRAGMA secure_delete = ON")

    def commit(self, rows: Sequence[Row], head: Head, seal: bytes, counts: Sequence[Count]) -> list[int]:
        """Returns for each count what the other writers have taken."""
        execute = self._cursor.execute
        execute("BEGIN IMMEDIATE")
        if execute(self._MOVE_HEAD, (head.length, head.link, seal, head.chain, head.salt)).rowcount != 1:
            raise Unavailable(PART, _HEAD_GONE)
        # Not executemany, which gives up the GIL for every row and then waits for a busy event loop.
        for start in range(0, len(rows), self._ROWS_PER_STATEMENT):
            some = rows[start : start + self._ROWS_PER_STATEMENT]
            execute(_insert_rows(len(some)), tuple(chain.from_iterable(some)))
        others = [execute(self._COUNT, count).fetchall()[0][0] for count in counts]
        execute("COMMIT")
        # SQLite goes on writing to a file that was deleted or replaced.
        if self._file.stat().st_ino != self._inode:
            raise Unavailable(PART, f"{self._file} was replaced")
        return others

    def interrupt(self) -> None:
        """SQLite's wait for a lock ends by itself, and nothing ends a wait for the disk."""

    def close(self) -> None:
        self._cursor.close()
        self._connection.close()


@cache
def _insert_rows(count: int) -> str:
    return "INSERT INTO log_records VALUES " + ", ".join(["(?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"] * count)


class PostgresConnection:
    """The batch is one statement: one round trip, and no lock held while the server waits for us."""

    _COMMIT = f"""
        WITH head AS (
            UPDATE log_chains SET length = %s, link = %s, seal = %s WHERE chain = %s AND salt = %s
            RETURNING chain
        ), written AS (
            INSERT INTO log_records
            SELECT head.chain, (r->>1)::bigint, (r->>2)::int, (r->>3)::bigint, r->>4, r->>5, r->>6, r->>7,
                decode(r->>8, 'hex'), decode(r->>9, 'hex')
            FROM head, jsonb_array_elements(%s::jsonb) AS r
        ), counted AS (
            INSERT INTO log_usage
            SELECT (c->>0)::bigint, c->>1, (c->>2)::bigint, (c->>3)::bigint
            FROM jsonb_array_elements(%s::jsonb) AS c
            {_KEEP_COUNT} RETURNING hour, counter, {_OTHERS_TOOK}::bigint AS others
        )
        SELECT hour, counter, others FROM head LEFT JOIN counted ON true
    """
    _BE_DURABLE = """
        SELECT set_config('synchronous_commit', 'on', false)
        WHERE current_setting('synchronous_commit') = 'off'
    """

    def __init__(self, database: Database) -> None:
        self._connection = _own_connection(database)
        self._connection.autocommit = True
        self._cursor = self._connection.cursor()
        self._cursor.execute(self._BE_DURABLE)
        self._socket = socket.socket(fileno=socket.dup(self._connection.fileno()))

    @property
    def dropped(self) -> bool:
        return bool(self._connection.broken)

    def commit(self, rows: Sequence[Row], head: Head, seal: bytes, counts: Sequence[Count]) -> list[int]:
        """Returns for each count what the other writers have taken."""
        batch = orjson.dumps(rows, default=bytes.hex).decode(), orjson.dumps(counts).decode()
        values = (head.length, head.link, seal, head.chain, head.salt, *batch)
        answer = self._cursor.execute(self._COMMIT, values, prepare=True).fetchall()
        if not answer:
            raise Unavailable(PART, _HEAD_GONE)
        others = {(hour, counter): taken for hour, counter, taken in answer}
        return [others[count[:2]] for count in counts]

    def interrupt(self) -> None:
        """From another thread: stop waiting for a server that has gone silent."""
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self._socket.close()
        self._connection.close()
