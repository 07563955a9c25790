"""One SQLite or PostgreSQL database, reached without blocking the event loop."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar
from weakref import WeakKeyDictionary

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import ArgumentError, SQLAlchemyError

from bronpoort.errors import InputError, Unavailable
from bronpoort.identifiers import redact
from bronpoort.store.statements import Repeated, Unfit

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

WAIT_SECONDS = 5
# A server that vanishes in the middle of a query must not be waited on for ever.
_DEAD_PEER = {"tcp_user_timeout": 10_000, "keepalives_idle": 5, "keepalives_interval": 2}


def resolve_url(text: str, base: Path) -> sa.URL:
    """Read a database URL or the path of an SQLite file. A relative path starts at `base`."""
    if "://" not in text:
        return sa.URL.create("sqlite", database=str(base / text))
    try:
        url = sa.make_url(text)
    except (ArgumentError, ValueError):
        raise InputError("this is not a database URL such as postgresql://user@host/name") from None
    if url.get_backend_name() == "sqlite" and url.database:
        return url.set(database=str(base / url.database))
    if url.get_backend_name() in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg")
    raise InputError("a database is an SQLite file or a postgresql:// URL")


class Database:
    """Any failure surfaces as `Unavailable`, under the name given as `part`."""

    def __init__(self, url: sa.URL, part: str, *, create: bool = False, read_only: bool = False) -> None:
        self.part = part
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.engine = (
            _sqlite_engine(url, part, create, read_only)
            if self.is_sqlite
            else _postgres_engine(url, read_only)
        )
        self._loop_connection: sa.Connection | None = None
        self._loop_driver: Any = None
        self._faults = (SQLAlchemyError, self.engine.dialect.loaded_dbapi.Error, TimeoutError)
        self._seen: WeakKeyDictionary[sa.Select[Any], Repeated | bool] = WeakKeyDictionary()
        self._reads = None
        if not self.is_sqlite:
            from bronpoort.store.postgres_reads import PostgresReads

            settings = self.engine.dialect.create_connect_args(url)[1]
            # A register is only read, and its source has a time limit of its own.
            limit = None if read_only else WAIT_SECONDS
            self._reads = PostgresReads({**settings, **_postgres_settings(url, read_only)}, limit)

    async def read(
        self, statement: sa.Executable, parameters: Mapping[str, Any] | None = None
    ) -> Sequence[sa.Row[Any]]:
        """Run one short, indexed query. SQLite answers faster than a thread could be woken."""
        try:
            if isinstance(statement, sa.Select) and (repeated := self._repeated(statement)):
                try:
                    return repeated.rows(*await self._at_driver(*repeated.bound(statement, parameters or {})))
                except Unfit:
                    pass
            if self.is_sqlite:
                return self._on_loop().execute(statement, parameters).all()
        except self._faults as error:
            self._drop_loop_connection()
            raise self._unavailable(error) from None
        return await self.in_thread(lambda connection: connection.execute(statement, parameters).all())

    def lookup(self, statement: sa.Select[Any]) -> Callable[[Any], Awaitable[Sequence[Sequence[Any]]]]:
        """`read` for a query on every request's path, with one parameter and columns of plain types."""
        compiled = statement.compile(self.engine)
        [name], text = compiled.params, str(compiled)

        async def run(key: Any) -> Sequence[Sequence[Any]]:
            try:
                return (await self._at_driver(text, (key,) if self.is_sqlite else {name: key}))[1]
            except self._faults as error:
                self._drop_loop_connection()
                raise self._unavailable(error) from None

        return run

    async def in_thread(self, work: Callable[[sa.Connection], Result]) -> Result:
        """Run reads of unknown length beside the event loop."""

        def run() -> Result:
            with self.connection() as connection:
                return work(connection)

        return await asyncio.to_thread(run)

    async def write(
        self,
        work: Callable[Concatenate[sa.Connection, Arguments], Result],
        *arguments: Arguments.args,
        **named: Arguments.kwargs,
    ) -> Result:
        """Run one transaction beside the event loop."""

        def run() -> Result:
            with self.transaction() as connection:
                return work(connection, *arguments, **named)

        return await asyncio.to_thread(run)

    @contextmanager
    def connection(self) -> Iterator[sa.Connection]:
        """A blocking connection for reading."""
        try:
            with self.engine.connect() as connection:
                yield connection
        except SQLAlchemyError as error:
            raise self._unavailable(error) from None

    @contextmanager
    def transaction(self) -> Iterator[sa.Connection]:
        """A blocking write, on disk when the block ends and undone if it raises."""
        with self.connection() as connection, connection.begin():
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def insert(self, table: sa.Table) -> sqlite.Insert | postgresql.Insert:
        """An insert that has `on_conflict_do_update`."""
        return sqlite.insert(table) if self.is_sqlite else postgresql.insert(table)

    def close(self) -> None:
        self._drop_loop_connection()
        if self._reads:
            self._reads.close()
        self.engine.dispose()

    def _repeated(self, statement: sa.Select[Any]) -> Repeated | None:
        """Not at first sight: a statement that is built for one call gains nothing."""
        seen = self._seen.get(statement)
        if seen is None:
            self._seen[statement] = True
        elif seen is True:
            try:
                seen = self._seen[statement] = Repeated(statement, self.engine.dialect)
            except Unfit:
                self._seen[statement] = False
        return seen if isinstance(seen, Repeated) else None

    async def _at_driver(self, text: str, values: Any) -> tuple[Any, list[Any]]:
        if self._reads:
            return await self._reads.run(text, values)
        if self._loop_connection is None:
            self._on_loop()
        cursor = self._loop_driver.execute(text, values)
        return cursor, cursor.fetchall()

    def _on_loop(self) -> sa.Connection:
        if self._loop_connection is None:
            self._loop_connection = self.engine.connect()
            self._loop_driver = self._loop_connection.connection.driver_connection
            # Readers of a WAL file hardly ever wait, and the loop must not.
            self._loop_connection.exec_driver_sql("PRAGMA busy_timeout = 100")
        return self._loop_connection

    def _drop_loop_connection(self) -> None:
        if self._loop_connection is not None:
            self._loop_connection.invalidate()
            self._loop_connection.close()
            self._loop_connection = None

    def _unavailable(self, error: Exception) -> Unavailable:
        cause = getattr(error, "orig", None) or error
        return Unavailable(self.part, redact(str(cause).strip().partition("\n")[0]) or "it is too busy")


def _sqlite_engine(url: sa.URL, part: str, create: bool, read_only: bool) -> sa.Engine:
    file = Path(url.database or "").absolute()
    if create:
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            if not file.exists():
                file.touch(mode=0o600)
        except OSError as error:
            raise Unavailable(part, f"{file} cannot be made: {error.strerror}") from None
    elif not file.is_file():
        raise Unavailable(part, f"{file} does not exist")
    engine = sa.create_engine(
        # By URI, so that a file that has gone is an error and is not made anew, empty.
        sa.URL.create(
            "sqlite", database=file.as_uri(), query={"uri": "true", "mode": "ro" if read_only else "rw"}
        ),
        hide_parameters=True,
        max_overflow=64,
        connect_args={"timeout": WAIT_SECONDS, "isolation_level": None, "check_same_thread": False},
    )

    @sa.event.listens_for(engine, "connect")
    def prepare(connection: Any, _record: Any) -> None:
        if create:
            connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")

    return engine


def _postgres_settings(url: sa.URL, read_only: bool) -> dict[str, Any]:
    options = f"{url.query.get('options', '')} -c lock_timeout={WAIT_SECONDS}s"
    if read_only:
        options += " -c default_transaction_read_only=on"
    return {"connect_timeout": WAIT_SECONDS, **_DEAD_PEER, "options": options}


def _postgres_engine(url: sa.URL, read_only: bool) -> sa.Engine:
    try:
        return sa.create_engine(
            url,
            hide_parameters=True,
            pool_pre_ping=True,
            pool_timeout=WAIT_SECONDS,
            connect_args=_postgres_settings(url, read_only),
        )
    except ImportError:
        raise InputError("PostgreSQL needs a driver: install Bronpoort with its 'postgresql' extra") from None
