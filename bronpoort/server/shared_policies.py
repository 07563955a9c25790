"""What replicas know of each other's policies. It lies beside the logbook, if that is in PostgreSQL.

Nothing in it is trusted: a reader checks an archive's revision or signature. Every method blocks.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

import sqlalchemy as sa

from bronpoort.server.config import Config
from bronpoort.store.database import Database
from bronpoort.store.migrate import LINES, migrate

MIGRATIONS = LINES / "policies"

_PART = "the policy history"
_tables = sa.MetaData()
_history = sa.Table(
    "policy_history",
    _tables,
    sa.Column("revision", sa.String(32), primary_key=True),
    sa.Column("activated_ms", sa.BigInteger),
    sa.Column("archive", sa.LargeBinary),
)
_newest = sa.Table(
    "policy_newest", _tables, sa.Column("edition", sa.BigInteger), sa.Column("archive", sa.LargeBinary)
)


class SharedPolicies:
    def __init__(self, url: sa.URL) -> None:
        self._url, self._migrated = url, False

    @classmethod
    def of(cls, config: Config) -> "SharedPolicies | None":
        """None with SQLite: that is one machine, whose workers share the folder."""
        url = config.logbook.database
        return None if url.get_backend_name() == "sqlite" else cls(url)

    def keep(self, revision: str, archive: bytes) -> None:
        values = {"activated_ms": time.time_ns() // 1_000_000, "archive": archive}
        with self._opened() as database, database.transaction() as connection:
            insert = database.insert(_history).values(revision=revision, **values)
            connection.execute(insert.on_conflict_do_update(index_elements=["revision"], set_=values))

    def archive(self, revision: str) -> bytes | None:
        """For readers, who may have no right to make tables."""
        with closing(Database(self._url, _PART)) as database, database.connection() as connection:
            if not sa.inspect(connection).has_table(_history.name):
                return None
            found: bytes | None = connection.scalar(
                sa.select(_history.c.archive).where(_history.c.revision == revision)
            )
        return found

    def last_revision(self) -> str | None:
        last = sa.select(_history.c.revision).order_by(_history.c.activated_ms.desc()).limit(1)
        with self._opened() as database, database.connection() as connection:
            found: str | None = connection.scalar(last)
        return found

    def newest(self, after_edition: int) -> bytes | None:
        with self._opened() as database, database.connection() as connection:
            found: bytes | None = connection.scalar(
                sa.select(_newest.c.archive).where(_newest.c.edition > after_edition)
            )
        return found

    def advance(self, edition: int, archive: bytes, check_follows: Callable[[bytes], None]) -> None:
        """Replicas take turns, so of two bundles with one edition only one is ever taken."""
        with self._opened() as database, database.transaction() as connection:
            before = connection.scalar(sa.select(_newest.c.archive).with_for_update())
            if before == archive:
                return
            if before is not None:
                check_follows(before)
            connection.execute(_newest.update().values(edition=edition, archive=archive))

    @contextmanager
    def _opened(self) -> Iterator[Database]:
        """It is asked too seldom to keep a connection for it."""
        with closing(Database(self._url, _PART)) as database:
            if not self._migrated:
                migrate(database, MIGRATIONS)
                self._migrated = True
            yield database
