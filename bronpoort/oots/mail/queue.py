"""A table of work that any replica may take. Work whose lease is not renewed comes due again."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import sqlalchemy as sa

from bronpoort.store.database import Database
from bronpoort.store.once import sweep

LEASE_SECONDS = 6.0
REMEMBER_SECONDS = 30 * 86_400

State = Literal["waiting", "submitted", "done", "failed"]


@dataclass(frozen=True, slots=True)
class Lease:
    id: str
    token: str
    state: State
    stored_at: int
    attempts: int
    """In this state, with this one."""
    sealed: bytes | None = field(repr=False)


class Queue:
    """What takes a lease returns False, and changes nothing, if another has taken the work over."""

    def __init__(self, database: Database, name: str, clock: Callable[[], float]) -> None:
        self._database, self._clock = database, clock
        self.table = table = sa.Table(
            name,
            sa.MetaData(),
            sa.Column("id", sa.String(255), primary_key=True),
            sa.Column("state", sa.String(16)),
            sa.Column("sealed", sa.LargeBinary),
            sa.Column("stored_at", sa.BigInteger),
            sa.Column("attempts", sa.Integer),
            sa.Column("lease", sa.String(32)),
            sa.Column("due_ms", sa.BigInteger),
            sa.Column("expires_at", sa.BigInteger),
        )
        self._due = sa.select(table.c.id).where(table.c.due_ms <= sa.bindparam("now_ms"))
        self._any_due = self._due.limit(1)
        self._one = sa.select(table.c.id).where(table.c.id == sa.bindparam("id"))

    def add(self, connection: sa.Connection, key: str, sealed: bytes | None) -> bool:
        """False if it is known. Without content it has failed already."""
        stands = self._ended("failed") if sealed is None else {"state": "waiting", "due_ms": self._in(0)}
        row = {"id": key, "sealed": sealed, "stored_at": int(self._clock()), "attempts": 0} | stands
        insert = self._database.insert(self.table).values(row).on_conflict_do_nothing()
        added = connection.execute(insert.returning(self.table.c.id)).first() is not None
        sweep(connection, self.table, int(self._clock()))
        return added

    async def knows(self, key: str) -> bool:
        return bool(await self._database.read(self._one, {"id": key}))

    async def has_due(self) -> bool:
        """An idle installation asks this all day, so it takes no lock."""
        return bool(await self._database.read(self._any_due, {"now_ms": self._in(0)}))

    def take(self, connection: sa.Connection, most: int) -> list[Lease]:
        columns, token = self.table.c, secrets.token_hex(16)
        due = self._due.order_by(columns.due_ms).limit(most).with_for_update(skip_locked=True)
        keys = connection.scalars(due, {"now_ms": self._in(0)}).all()
        taken = connection.execute(
            self.table.update()
            .where(columns.id.in_(keys))
            .values(lease=token, due_ms=self._in(LEASE_SECONDS), attempts=columns.attempts + 1)
            .returning(
                columns.id, columns.lease, columns.state, columns.stored_at, columns.attempts, columns.sealed
            )
        )
        return sorted((Lease(*row) for row in taken), key=lambda lease: keys.index(lease.id))

    def renew(self, connection: sa.Connection, lease: Lease) -> bool:
        return self._change(connection, lease, due_ms=self._in(LEASE_SECONDS))

    def postpone(self, connection: sa.Connection, lease: Lease, seconds: float) -> bool:
        return self._change(connection, lease, lease_over=True, due_ms=self._in(seconds))

    def submitted(self, connection: sa.Connection, lease: Lease, seconds: float) -> bool:
        """The access point has the content now. What is left is to ask, after a while, how it went."""
        values = {"state": "submitted", "sealed": None, "attempts": 0, "due_ms": self._in(seconds)}
        return self._change(connection, lease, lease_over=True, **values)

    def end(self, connection: sa.Connection, lease: Lease, state: State) -> bool:
        return self._change(connection, lease, lease_over=True, **self._ended(state))

    def hurry(self, connection: sa.Connection, key: str) -> None:
        idle = self.table.update().filter_by(id=key, state="submitted", lease=None)
        connection.execute(idle.values(due_ms=self._in(0)))

    def _ended(self, state: State) -> dict[str, Any]:
        forgotten_at = int(self._clock()) + REMEMBER_SECONDS
        return {"state": state, "sealed": None, "due_ms": None, "expires_at": forgotten_at}

    def _change(
        self, connection: sa.Connection, lease: Lease, lease_over: bool = False, **values: Any
    ) -> bool:
        held = self.table.update().filter_by(id=lease.id, lease=lease.token)
        return (
            connection.execute(held.values(lease=None if lease_over else lease.token, **values)).rowcount == 1
        )

    def _in(self, seconds: float) -> int:
        return int((self._clock() + seconds) * 1000)
