"""Appending to the logbook. Records that arrive during one commit share the next."""

import asyncio
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue

from bronpoort.errors import Unavailable
from bronpoort.keys.secret import SecretKey
from bronpoort.logbook.chains import claim
from bronpoort.logbook.committer import Committer, Entry
from bronpoort.logbook.records import Record, Subject, SubjectType, encode
from bronpoort.logbook.sealing import LogKeys
from bronpoort.logbook.tables import PART
from bronpoort.logbook.usage import Usage
from bronpoort.store.database import Database

MAX_RECORD_BYTES = 4 << 20
MAX_QUEUED_RECORDS = 10_000
MAX_QUEUED_BYTES = 32 << 20
DEADLINE_SECONDS = 8.0

_WATCH_SECONDS = 0.25
_MOST_TURNS = 12
_LINGER_SECONDS = 0.003

Observer = Callable[[list[Record], float, str | None], None]
"""Called on the event loop after each commit, with its records, its seconds and why it failed."""


class _Batch:
    __slots__ = ("deadline", "entries", "loop", "size", "waiters")

    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self.loop = loop
        self.deadline = time.monotonic() + DEADLINE_SECONDS
        self.entries: list[Entry] = []
        # A future each, so that a cancelled append cancels nothing but its own wait.
        self.waiters: list[asyncio.Future[None]] = []
        self.size = 0

    def settle(self, failure: str | None) -> None:
        for waiter in self.waiters:
            if waiter.done():
                continue
            if failure is None:
                waiter.set_result(None)
            else:
                waiter.set_exception(Unavailable(PART, failure))


class Logbook:
    """One writer, with a chain of its own. It serves one event loop at a time."""

    def __init__(self, database: Database, key: SecretKey) -> None:
        self._keys = LogKeys(key)
        claim(database, self._keys)
        self.usage = Usage(database, self._keys)
        self._committer = Committer(database, self._keys, self.usage)
        self._lock = threading.Lock()
        self._queued: _Batch | None = None
        self._committing: _Batch | None = None
        self._wake: SimpleQueue[bool] = SimpleQueue()
        self._thread: threading.Thread | None = None
        self._watching: asyncio.AbstractEventLoop | None = None
        self._closed = False
        self._last_size = 0
        self.requests_under_way = 0
        """Kept by the gate. Each will append a record, or waits for one."""
        self.observers: list[Observer] = []

    def subject(self, type: SubjectType, identifier: str) -> Subject:
        return Subject(type, self._keys.reference(type, identifier))

    async def append(self, record: Record) -> None:
        """Returns when the record is durable. After `Unavailable` it may or may not be on record."""
        plaintext = self._admit(record)
        loop = asyncio.get_running_loop()
        with self._lock:
            batch = self._queued
            if batch is None or batch.loop is not loop:
                batch = self._open_batch(loop)
            elif len(batch.entries) >= MAX_QUEUED_RECORDS or batch.size + len(plaintext) > MAX_QUEUED_BYTES:
                raise Unavailable(PART, f"its queue is full, with {len(batch.entries)} records waiting")
            waiter = loop.create_future()
            batch.entries.append((record, plaintext))
            batch.waiters.append(waiter)
            batch.size += len(plaintext)
        await waiter

    def append_blocking(self, record: Record) -> None:
        """For a command, which has no event loop and need not call `close`."""
        self._committer.commit([(record, self._admit(record))])
        if self._thread is None:
            self._committer.disconnect()

    async def close(self) -> None:
        """Commit what is still queued or counted, and stop. The database stays open."""
        self._closed = True
        thread = self._thread or self._start_thread()
        self._wake.put(True)
        self._wake.put(False)
        await asyncio.to_thread(thread.join, DEADLINE_SECONDS)

    def _admit(self, record: Record) -> bytes:
        if self._closed:
            raise Unavailable(PART, "it has been closed")
        plaintext = encode(record)
        if len(plaintext) > MAX_RECORD_BYTES:
            raise Unavailable(PART, f"a record of {len(plaintext)} bytes is over {MAX_RECORD_BYTES}")
        return plaintext

    def _open_batch(self, loop: asyncio.AbstractEventLoop) -> _Batch:
        if self._thread is None:
            self._start_thread()
        batch = _Batch(loop)
        if self._queued is not None:  # Left by an event loop that has ended.
            batch.entries, batch.size = self._queued.entries, self._queued.size
        if self._watching is not loop:
            self._watching = loop
            loop.call_later(_WATCH_SECONDS, self._watch, loop)
        self._queued = batch
        loop.call_soon(self._wake_when_gathered, batch, 1)
        return batch

    def _wake_when_gathered(self, batch: _Batch, turns: int) -> None:
        """A commit costs as much as ten records, so requests that have already arrived may join it."""
        committing = self._committing
        here = len(batch.waiters) + (len(committing.waiters) if committing else 0)
        if turns < 2 or (here < self.requests_under_way and turns < _MOST_TURNS):
            batch.loop.call_soon(self._wake_when_gathered, batch, turns + 1)
        elif len(batch.waiters) * 4 <= self._last_size:
            # The first to come back after a large commit. The others are close behind.
            self._last_size = 0
            batch.loop.call_later(_LINGER_SECONDS, self._wake_when_gathered, batch, 2)
        else:
            self._wake.put(True)

    def _watch(self, loop: asyncio.AbstractEventLoop) -> None:
        """Ends overdue waits. One timer for as long as there is work costs less than one for each batch."""
        with self._lock:
            under_way = [batch for batch in (self._committing, self._queued) if batch is not None]
            for batch in under_way:
                if batch.deadline > time.monotonic():
                    continue
                if batch is self._queued:
                    self._queued = None
                else:
                    self._committing = None
                    self._committer.interrupt()
                if batch.loop is loop:
                    batch.settle(f"a commit did not end within {DEADLINE_SECONDS:g} seconds")
        if under_way:
            loop.call_later(_WATCH_SECONDS, self._watch, loop)
        else:
            self._watching = None

    def _ended(self, batch: _Batch, seconds: float, failure: str | None) -> None:
        batch.settle(failure)
        self._last_size = len(batch.entries)
        for observer in self.observers:
            observer([record for record, _ in batch.entries], seconds, failure)

    def _start_thread(self) -> threading.Thread:
        self._thread = threading.Thread(target=self._run, name="logbook", daemon=True)
        self._thread.start()
        return self._thread

    def _run(self) -> None:
        while self._wake.get():
            with self._lock:
                batch = self._committing = self._queued
                self._queued = None
            if batch is None:
                continue
            failure, began = None, time.monotonic()
            try:
                self._committer.commit(batch.entries)
            except Unavailable as error:
                failure = error.detail
            self._committing = None
            with suppress(RuntimeError):  # The event loop has ended, so nobody waits.
                batch.loop.call_soon_threadsafe(self._ended, batch, time.monotonic() - began, failure)
        if self.usage.unsaved:
            with suppress(Unavailable):  # Counts of requests that were never answered.
                self._committer.commit(())
        self._committer.disconnect()
