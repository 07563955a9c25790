"""One read-only view of the database, for one request and a limited time."""

import math
import sqlite3
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError

from bronpoort.errors import BronpoortError, Refusal, SourceFailed, Unavailable
from bronpoort.resolvers.sql.conditions import Sql
from bronpoort.store.database import Database

MAX_PARAMETERS = 32_000  # Below SQLite's 32,766 and PostgreSQL's 65,535.
_STEPS_BETWEEN_LOOKS = 20_000


@contextmanager
def snapshot(database: Database, deadline: float) -> Iterator[Callable[[Sql], Sequence[Sequence[Any]]]]:
    """Blocks. Yields a function that runs a statement, and raises `TimeoutError` once past `deadline`."""
    with database.connection() as connection:

        def run(statement: Sql) -> Sequence[Sequence[Any]]:
            if time.monotonic() >= deadline:
                raise TimeoutError
            if len(statement.values) > MAX_PARAMETERS:
                problem = f"One relation needs more than the limit of {MAX_PARAMETERS} keys and values."
                raise Refusal.because("LIMIT_EXCEEDED", f"{problem} Ask for fewer rows.")
            try:
                return connection.exec_driver_sql(statement.text, tuple(statement.values)).all()
            except DBAPIError as error:
                if time.monotonic() >= deadline:
                    raise TimeoutError from None
                raise _without_values(error, database.part) from None

        if database.is_sqlite:
            with _sqlite_transaction(connection, deadline):
                yield run
        else:
            milliseconds = max(1, math.ceil((deadline - time.monotonic()) * 1000))
            connection.exec_driver_sql(
                "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY; "
                f"SET LOCAL statement_timeout = {milliseconds}"
            )
            yield run


@contextmanager
def _sqlite_transaction(connection: sa.Connection, deadline: float) -> Iterator[None]:
    driver: Any = connection.connection.driver_connection
    connection.exec_driver_sql("BEGIN")
    driver.set_progress_handler(lambda: time.monotonic() >= deadline, _STEPS_BETWEEN_LOOKS)
    try:
        yield
    finally:
        if not connection.invalidated:
            driver.set_progress_handler(None, 0)


def _without_values(error: DBAPIError, part: str) -> BronpoortError:
    """A database's own message may quote a row or a parameter, so only its code is passed on."""
    cause = error.orig
    code = getattr(cause, "sqlite_errorname", None) or getattr(cause, "sqlstate", None)
    problem = f"a statement failed with {type(cause).__name__}" + (f" ({code})" if code else "")
    if isinstance(cause, sqlite3.Error):
        passing = code not in (None, "SQLITE_ERROR", "SQLITE_MISMATCH", "SQLITE_TOOBIG")
    else:
        passing = isinstance(error, sa.exc.OperationalError)
    return Unavailable(part, problem) if passing else SourceFailed(f"{part}: {problem}")
