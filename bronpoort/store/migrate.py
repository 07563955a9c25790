"""Bringing a database up to the newest revision of one line of Alembic migrations."""

import logging
import threading
import time
from contextlib import suppress
from pathlib import Path

import sqlalchemy as sa

from bronpoort.errors import Unavailable
from bronpoort.store.database import Database

LINES = Path(__file__).parent / "migrations"
STATE, LOGBOOK = LINES / "state", LINES / "logbook"
VERSION_TABLE = "bronpoort_version_"
"""Followed by the line's name."""

TURN_SECONDS = 15 * 60
"""How long a start waits for another's migration, which may index a large table."""

_QUIET_SECONDS = 3
_RETRY_SECONDS = 0.05
# SQLite's own words. It also says them, without waiting, to one of two that switch a new file to WAL.
_LOCKED = "database is locked"
_POSTGRES_LOCK = 0x62726F6E
_alembic_lock = threading.Lock()  # Alembic keeps its context in module globals.
_operator = logging.getLogger("bronpoort")


def migrate(database: Database, line: Path) -> None:
    """Each line has its own version table, so several can share a database."""
    version_table = VERSION_TABLE + line.name
    if _is_newest(database, line, version_table):
        return None
    # Only now: Alembic takes a tenth of a second to import, and 11 MB for good.
    from alembic.config import Config
    from alembic.runtime.environment import EnvironmentContext
    from alembic.runtime.migration import MigrationContext, RevisionStep
    from alembic.script import ScriptDirectory

    scripts = ScriptDirectory(line, version_locations=[line])
    revisions = list(scripts.walk_revisions())[::-1]
    names = [revision.revision for revision in revisions]

    def pending(current: tuple[str, ...], _context: MigrationContext) -> list[RevisionStep]:
        if current and current[0] not in names:
            raise Unavailable(database.part, f"a newer Bronpoort wrote it (format {current[0]}); upgrade")
        done = names.index(current[0]) + 1 if current else 0
        return [RevisionStep(scripts.revision_map, revision, True) for revision in revisions[done:]]

    def attempt() -> None:
        with database.connection() as connection:
            context = MigrationContext.configure(connection, opts={"version_table": version_table})
            if not pending(context.get_current_heads(), context):
                return
        environment = EnvironmentContext(Config(), scripts, fn=pending)
        with _alembic_lock, database.transaction() as connection, environment:
            # Replicas that start together take turns; SQLite's write lock does the same.
            turn = sa.select(sa.func.pg_try_advisory_xact_lock(_POSTGRES_LOCK))
            if not database.is_sqlite and not connection.scalar(turn):
                raise Unavailable(database.part, _LOCKED)
            environment.configure(connection=connection, version_table=version_table)
            environment.run_migrations()

    began, said = time.monotonic(), False
    while True:
        try:
            return attempt()
        except Unavailable as error:
            waited = time.monotonic() - began
            if error.detail != _LOCKED or waited > TURN_SECONDS:
                raise
        if waited > _QUIET_SECONDS and not said:
            _operator.warning("%s is locked, as by another process that migrates it; waiting", database.part)
            said = True
        time.sleep(_RETRY_SECONDS)


def _is_newest(database: Database, line: Path, version_table: str) -> bool:
    """A revision's file starts with its number."""
    newest = max(file.name.partition("_")[0] for file in line.glob("[0-9]*.py"))
    with suppress(Unavailable), database.connection() as connection:
        if sa.inspect(connection).has_table(version_table):
            stored = sa.select(sa.column("version_num", sa.Text)).select_from(sa.table(version_table))
            return connection.scalars(stored).all() == [newest]
    return False
