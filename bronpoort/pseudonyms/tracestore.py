"""The rows that make tracing possible, and the approvals that have been used."""

from collections.abc import Mapping

import sqlalchemy as sa

from bronpoort.errors import InputError
from bronpoort.pseudonyms.traces import TraceRow
from bronpoort.store.database import Database
from bronpoort.store.migrate import LINES, migrate

_LINE = LINES / "scheme"
_TRACES = sa.Table(
    "scheme_traces",
    sa.MetaData(),
    sa.Column("person", sa.String(64), primary_key=True),
    sa.Column("sealed", sa.LargeBinary),
)
_USED = sa.Table(
    "scheme_used_approvals",
    sa.MetaData(),
    sa.Column("id", sa.String(64), primary_key=True),
    sa.Column("expires_at", sa.BigInteger),
)


class TraceStore:
    """Every method blocks."""

    def __init__(self, url: sa.URL, *, create: bool = False) -> None:
        self._database = Database(url, "the scheme's database", create=create)
        migrate(self._database, _LINE)

    def keep(self, row: TraceRow) -> None:
        """One row per person, so the table does not tell how often or when somebody logs in."""
        if self.find(row.index) is None:
            insert = self._database.insert(_TRACES).values(person=row.index, sealed=row.sealed)
            with self._database.transaction() as connection:
                connection.execute(insert.on_conflict_do_nothing())

    def find(self, index: str) -> TraceRow | None:
        with self._database.connection() as connection:
            sealed = connection.scalar(sa.select(_TRACES.c.sealed).where(_TRACES.c.person == index))
        return None if sealed is None else TraceRow(index, sealed)

    def use(self, approvals: Mapping[str, int]) -> None:
        """Spend all of these ids, each given with its expiry, or none."""
        with self._database.transaction() as connection:
            for name, expires_at in sorted(approvals.items()):
                insert = self._database.insert(_USED).values(id=name, expires_at=expires_at)
                if connection.scalar(insert.on_conflict_do_nothing().returning(_USED.c.id)) is None:
                    raise InputError("an approval has been used before; each trace needs two new ones")

    def close(self) -> None:
        self._database.close()
