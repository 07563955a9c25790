"""The grants that agreed contracts give at our own door."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from bronpoort.fsc.grants import FOR_EVER, Grant
from bronpoort.manager.tables import contracts, grants
from bronpoort.store.database import Database

_GRANTS = sa.select(
    *grants.c["hash", "provider", "outway", "thumbprint", "service", "delegator", "delegator_certificate"],
    *contracts.c["not_before", "not_after", "agreed", "ended"],
).join_from(grants, contracts, grants.c.contract == contracts.c.hash)


class Granted:
    """A mere proposal gives no grant, not even a revoked one: anyone can write any name in it."""

    def __init__(self, database: Database, oin: str) -> None:
        self.database, self._oin = database, oin
        self._lookup = database.lookup(_GRANTS.where(grants.c.hash == sa.bindparam("hash", "")))

    async def grant(self, grant_hash: str) -> Grant | None:
        rows = await self._lookup(grant_hash)
        return self._grant(rows[0]) if rows else None

    def all(self) -> dict[str, Grant]:
        with self.database.connection() as connection:
            found = map(
                self._grant, connection.execute(_GRANTS.order_by(contracts.c.created_at, grants.c.hash))
            )
            return {grant.hash: grant for grant in found if grant}

    def _grant(self, row: Sequence[Any]) -> Grant | None:
        digest, provider, outway, thumbprint, name, delegator, certificate, start, end, agreed, ended = row
        if not (agreed and outway and provider == self._oin):
            return None
        source, _, service = name.partition(".")
        period = min(start, FOR_EVER), min(end, FOR_EVER)
        return Grant(
            digest, outway, thumbprint, source, service, *period, bool(ended), delegator, certificate
        )
