"""A person's identity, encrypted for each source beforehand. Whatever is absent here can be made again."""

from collections.abc import Sequence
from typing import NamedTuple

import sqlalchemy as sa

from bronpoort.store.database import Database

_NAMES = ("consent", "expires_at", "recipient", "key_set_version", "scheme_version", "value")
_identities = sa.table("consent_identities", *map(sa.column, _NAMES))
_OF_CONSENT = sa.select(*_identities.c[2:]).where(_identities.c.consent == sa.bindparam("consent"))


class Prepared(NamedTuple):
    recipient: str
    key_set_version: int
    scheme_version: int
    value: bytes


class PreparedIdentities:
    def __init__(self, database: Database) -> None:
        self._database, self._of_consent = database, database.lookup(_OF_CONSENT)

    async def of(self, consent_id: str) -> list[Prepared]:
        return [Prepared(*row) for row in await self._of_consent(consent_id)]

    def keep(self, consent_id: str, expires_at: int, identities: Sequence[Prepared], now: int) -> None:
        """Blocks. Those of expired consents go."""
        rows = [dict(zip(_NAMES, (consent_id, expires_at, *one), strict=True)) for one in identities]
        with self._database.transaction() as connection:
            connection.execute(_identities.delete().where(_identities.c.expires_at <= now))
            if rows:
                connection.execute(_identities.insert(), rows)


def forget(connection: sa.Connection, consent_id: str) -> None:
    connection.execute(_identities.delete().where(_identities.c.consent == consent_id))
