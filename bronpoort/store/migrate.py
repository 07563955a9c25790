"""Bringing a database up to the newest revision of one line of Alembic migrations."""

import threading
from pathlib import Path

import sqlalchemy as sa
from alembic.config import Config
from alembic.runtime.environment import EnvironmentContext
from alembic.runtime.migration import MigrationContext, RevisionStep
from alembic.script import ScriptDirectory

from bronpoort.errors import Unavailable
from bronpoort.store.database import Database

STATE = Path(__file__).parent / "migrations" / "state"
LOGBOOK = Path(__file__).parent / "migrations" / "logbook"

_POSTGRES_LOCK = 0x62726F6E
_alembic_lock = threading.Lock()  # Alembic keeps its context in module globals.


def migrate(database: Database, line: Path) -> None:
    """Each line has its own version table, so several can share a database."""
    scripts = ScriptDirectory(line, version_locations=[line])
    revisions = list(scripts.walk_revisions())[::-1]
    names = [revision.revision for revision in revisions]
    version_table = f"bronpoort_version_{line.name}"

    def pending(current: tuple[str, ...], _context: MigrationContext) -> list[RevisionStep]:
        if current and current[0] not in names:
            raise Unavailable(database.part, f"a newer Bronpoort wrote it (format {current[0]}); upgrade")
        done = names.index(current[0]) + 1 if current else 0
        return [RevisionStep(scripts.revision_map, revision, True) for revision in revisions[done:]]

    with database.connection() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": version_table})
        if not pending(context.get_current_heads(), context):
            return
    environment = EnvironmentContext(Config(), scripts, fn=pending)
    with _alembic_lock, database.transaction() as connection, environment:
        if not database.is_sqlite:
            # Replicas that start together take turns; SQLite's write lock does the same.
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_POSTGRES_LOCK)))
        environment.configure(connection=connection, version_table=version_table)
        environment.run_migrations()
