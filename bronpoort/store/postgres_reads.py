"""Short reads from PostgreSQL on the event loop: one round trip each, and no thread."""

import asyncio
from collections.abc import Mapping
from typing import Any

import psycopg

from bronpoort.waiting import within

MAX_CONNECTIONS = 10


class PostgresReads:
    """Raises the driver's errors, and `TimeoutError` after `wait_seconds` for a connection or an answer."""

    def __init__(self, settings: Mapping[str, Any], wait_seconds: float | None) -> None:
        self._settings, self._wait_seconds = settings, wait_seconds
        self._idle: list[psycopg.AsyncConnection[Any]] = []
        self._loop: asyncio.AbstractEventLoop | None = None
        self._room = asyncio.Semaphore(MAX_CONNECTIONS)

    async def run(self, text: str, values: Any) -> tuple[Any, list[Any]]:
        """The cursor, for its description, and the rows."""
        if (loop := asyncio.get_running_loop()) is not self._loop:
            self._loop, self._room = loop, asyncio.Semaphore(MAX_CONNECTIONS)
        room = self._room
        await within(self._wait_seconds, room.acquire())
        try:
            if self._idle:
                connection = self._idle.pop()
                try:
                    return await self._on(connection, text, values)
                except psycopg.OperationalError as error:
                    # A connection that the server closed, at a restart for one, is no outage yet.
                    if error.sqlstate and not error.sqlstate.startswith("57P"):
                        raise
                    self.close()
            connection = await psycopg.AsyncConnection.connect(autocommit=True, **self._settings)
            return await self._on(connection, text, values)
        finally:
            room.release()

    def close(self) -> None:
        while self._idle:
            self._idle.pop().pgconn.finish()

    async def _on(
        self, connection: psycopg.AsyncConnection[Any], text: str, values: Any
    ) -> tuple[Any, list[Any]]:
        try:
            cursor = await within(self._wait_seconds, connection.execute(text, values))
            rows = await cursor.fetchall()
        except BaseException:
            connection.pgconn.finish()
            raise
        self._idle.append(connection)
        return cursor, rows
