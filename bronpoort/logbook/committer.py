"""One writer's chain: sealing a batch, committing it, and finding its place again after a failure."""

import logging
import os
import threading
from collections.abc import Sequence
from contextlib import suppress

from bronpoort.errors import Unavailable
from bronpoort.identifiers import redact
from bronpoort.logbook import tables
from bronpoort.logbook.chains import begin_chain, stored_head
from bronpoort.logbook.connections import Count, PostgresConnection, SqliteConnection
from bronpoort.logbook.records import Record
from bronpoort.logbook.sealing import NONCE_SIZE, ChainKeys, Head, LogKeys, content_digest
from bronpoort.logbook.tables import PART, Row
from bronpoort.logbook.usage import Usage
from bronpoort.store.database import Database

# A record with its plaintext, as it was when it was handed in.
Entry = tuple[Record, bytes]

_log = logging.getLogger(__name__)


class Committer:
    """Blocks, so it runs beside the event loop."""

    def __init__(self, database: Database, keys: LogKeys, usage: Usage) -> None:
        self._database, self._keys, self._usage = database, keys, usage
        self._lock = threading.Lock()
        self._connection: SqliteConnection | PostgresConnection | None = None
        self._chain: tuple[Head, ChainKeys] | None = None
        self._interrupted = False
        self._swept_hour = 0

    def commit(self, entries: Sequence[Entry]) -> None:
        """Make these records and the unsaved counts durable, or raise `Unavailable`."""
        usage = self._usage
        with self._lock:
            self._interrupted = False
            counters = [usage.unsaved.pop() for _ in range(len(usage.unsaved))]
            counts = [(counter.hour, counter.reference, usage.writer, counter.own) for counter in counters]
            try:
                self._sweep_old_hours()
                others = self._write(entries, counts)
            except Exception as error:
                usage.unsaved.update(counters)
                self._start_afresh()
                if isinstance(error, self._database.engine.dialect.loaded_dbapi.IntegrityError):
                    self._chain = None  # Something else has taken the chain's next place.
                raise _unavailable(error) from None
            for counter, taken in zip(counters, others, strict=True):
                counter.others = taken

    def interrupt(self) -> None:
        """From another thread: give up on the commit under way."""
        self._interrupted = True
        if connection := self._connection:
            connection.interrupt()

    def disconnect(self) -> None:
        with self._lock:
            self._disconnect()

    def _write(self, entries: Sequence[Entry], counts: Sequence[Count], *, retry: bool = True) -> list[int]:
        connection = self._connection or self._connect()
        if self._chain is None:
            first = begin_chain(self._database, self._keys)
            self._chain = first, ChainKeys(self._keys, first)
        head, chain_keys = self._chain
        rows, new_head = self._seal(entries, head, chain_keys)
        seal = self._keys.head_seal(new_head)
        try:
            others = connection.commit(rows, new_head, seal, counts)
        except Exception:
            # A connection that the server closed, at a restart for one, is no outage yet.
            if not retry or not connection.dropped or self._interrupted:
                raise
            self._start_afresh()
            if stored_head(self._database, self._keys, head.chain) == new_head:
                self._chain, entries = (new_head, chain_keys), ()
            return self._write(entries, counts, retry=False)
        self._chain = new_head, chain_keys
        return others

    def _seal(self, entries: Sequence[Entry], head: Head, keys: ChainKeys) -> tuple[list[Row], Head]:
        chain, sequence, link = head.chain, head.length, head.link
        nonces = os.urandom(NONCE_SIZE * len(entries))
        rows: list[Row] = []
        for index, (record, plaintext) in enumerate(entries):
            sequence += 1
            time_ms, kind, trace_id = record.started_ms, record.kind, record.trace_id
            service = None if record.service is None else self._keys.service_reference(record.service)
            persons = list({subject.reference: None for subject in record.subjects})
            content = keys.encrypt(sequence, nonces[index * NONCE_SIZE : (index + 1) * NONCE_SIZE], plaintext)
            digest = content_digest(trace_id, service, persons, content)
            link = keys.link(link, sequence, time_ms, kind, digest)
            first = persons[0] if persons else None
            rows.append((chain, sequence, 0, time_ms, kind, trace_id, service, first, content, link))
            for part in range(1, len(persons)):
                rows.append((chain, sequence, part, None, None, None, None, persons[part], None, None))
        return rows, Head(chain, head.format, head.key_id, head.salt, sequence, link)

    def _connect(self) -> SqliteConnection | PostgresConnection:
        """A chain goes on only from where this writer knows it to end. Any other is left as it is.

        Should a commit that seemed to fail arrive later still, the primary key admits only one of the two.
        """
        if self._chain is not None:
            head = self._chain[0]
            stored = stored_head(self._database, self._keys, head.chain)
            if stored != head:
                self._chain = None
                if stored is None or stored.salt != head.salt or stored.length < head.length:
                    _log.error("chain %d of the logbook lost records: it had %d", head.chain, head.length)
        self._connection = (SqliteConnection if self._database.is_sqlite else PostgresConnection)(
            self._database
        )
        return self._connection

    def _sweep_old_hours(self) -> None:
        hour = self._usage.hour
        if hour != self._swept_hour:
            with self._database.transaction() as connection:
                # The hour before stays, for a replica whose clock is behind.
                connection.execute(tables.usage.delete().where(tables.usage.c.hour < hour - 1))
            self._swept_hour = hour

    def _start_afresh(self) -> None:
        self._disconnect()
        self._database.engine.dispose()  # Idle connections lead to the same dead server or file.

    def _disconnect(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            with suppress(Exception):
                connection.close()


def _unavailable(error: Exception) -> Unavailable:
    detail = error.detail if isinstance(error, Unavailable) else str(getattr(error, "orig", None) or error)
    return Unavailable(PART, redact(detail.strip().partition("\n")[0]) or type(error).__name__)
