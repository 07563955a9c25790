"""What must be remembered between two requests, or used only once, whichever replica serves them."""

import hmac
import os
import time
from collections.abc import Iterable

import sqlalchemy as sa
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from bronpoort.store.database import Database
from bronpoort.store.migrate import LINES

MIGRATIONS = LINES / "once"

_NONCE = 12
_SWEPT_AT_ONCE = 100
# A replica whose clock is ahead must not forget what a slower one would still accept.
_COUNTED_LONGER = 600

_kept = sa.Table(
    "once_kept",
    sa.MetaData(),
    sa.Column("id", sa.String(64), primary_key=True),
    sa.Column("sealed", sa.LargeBinary),
    sa.Column("expires_at", sa.BigInteger),
)
_counts = sa.Table(
    "once_counts",
    sa.MetaData(),
    sa.Column("id", sa.String(64), primary_key=True),
    sa.Column("uses", sa.BigInteger),
    sa.Column("expires_at", sa.BigInteger),
)


class Once:
    """An unguessable secret is the key to what is kept and is not stored, so a dump shows neither.

    A backup has the counts, and none of what is kept.
    """

    def __init__(self, database: Database) -> None:
        """The database has been brought up to `MIGRATIONS`."""
        self._database = database

    async def put(self, kind: str, secret: str, content: bytes, until: int) -> None:
        (key, cipher), nonce = _derive(kind, secret), os.urandom(_NONCE)
        values = {"sealed": nonce + cipher.encrypt(nonce, content, None), "expires_at": until}

        def write(connection: sa.Connection) -> None:
            insert = self._database.insert(_kept).values(id=key, **values)
            connection.execute(insert.on_conflict_do_update(index_elements=["id"], set_=values))
            sweep(connection, _kept, int(time.time()))

        await self._database.write(write)

    async def get(self, kind: str, secret: str, now: int) -> bytes | None:
        key, cipher = _derive(kind, secret)
        select = sa.select(_kept.c.sealed).where(_live(key, now))
        return _opened(cipher, await self._database.in_thread(lambda connection: connection.scalar(select)))

    async def take(self, kind: str, secret: str, now: int) -> bytes | None:
        """Of two at once, in any replicas, exactly one gets it."""
        key, cipher = _derive(kind, secret)
        delete = _kept.delete().where(_live(key, now)).returning(_kept.c.sealed)
        return _opened(cipher, await self._database.write(lambda connection: connection.scalar(delete)))

    async def count(self, kind: str, name: str, until: int) -> int:
        """The uses so far, with this one. No two callers get the same number.

        The first call's `until` holds. The count may outlive it, so refuse what has expired yourself.
        """
        insert = self._database.insert(_counts).values(id=_derive(kind, name)[0], uses=1, expires_at=until)
        add = insert.on_conflict_do_update(index_elements=["id"], set_={"uses": _counts.c.uses + 1})

        def write(connection: sa.Connection) -> int:
            uses: int = connection.execute(add.returning(_counts.c.uses)).scalar_one()
            sweep(connection, _counts, int(time.time()) - _COUNTED_LONGER)
            return uses

        return await self._database.write(write)

    async def first_use(self, kind: str, name: str, until: int) -> bool:
        return await self.first_use_of_all(kind, [(name, until)])

    async def first_use_of_all(self, kind: str, uses: Iterable[tuple[str, int]]) -> bool:
        """Spends every name, each until its own time, or none if one was used before."""
        # Sorted, so that two transactions lock their rows in the same order.
        rows = sorted((_derive(kind, name)[0], until) for name, until in uses)

        def write(connection: sa.Connection) -> None:
            for key, until in rows:
                insert = self._database.insert(_counts).values(id=key, uses=1, expires_at=until)
                if not connection.execute(insert.on_conflict_do_nothing().returning(_counts.c.id)).all():
                    raise _UsedBefore
            sweep(connection, _counts, int(time.time()) - _COUNTED_LONGER)

        try:
            await self._database.write(write)
        except _UsedBefore:
            return False
        return True

    async def counted(self, kind: str, name: str) -> int:
        rows = await self._database.read(sa.select(_counts.c.uses).filter_by(id=_derive(kind, name)[0]))
        return int(rows[0][0]) if rows else 0


class _UsedBefore(Exception):
    """Rolls back the names that were spent with it."""


def sweep(connection: sa.Connection, table: sa.Table, before: int) -> None:
    """Goes with each new row. Replicas that sweep together do not wait for each other."""
    old = sa.select(table.c.id).where(table.c.expires_at < before).limit(_SWEPT_AT_ONCE)
    connection.execute(table.delete().where(table.c.id.in_(old.with_for_update(skip_locked=True))))


def _live(key: str, now: int) -> sa.ColumnElement[bool]:
    return sa.and_(_kept.c.id == key, _kept.c.expires_at > now)


def _derive(kind: str, secret: str) -> tuple[str, AESGCM]:
    both = hmac.digest(kind.encode(), secret.encode(errors="surrogatepass"), "sha512")
    return both[:32].hex(), AESGCM(both[32:])


def _opened(cipher: AESGCM, sealed: bytes | None) -> bytes | None:
    return None if sealed is None else cipher.decrypt(sealed[:_NONCE], sealed[_NONCE:], None)
