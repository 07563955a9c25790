"""The link table: polymorphic pseudonyms, sealed, under a keyed hash of a foreign uniqueness id."""

import hmac
import os
from dataclasses import dataclass
from typing import Literal

import sqlalchemy as sa
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from pydantic import Field

from bronpoort.errors import InputError, Unavailable
from bronpoort.keys.secret import SecretKey
from bronpoort.logbook.records import Subject
from bronpoort.logins.stored import Stored
from bronpoort.store import migrate
from bronpoort.store.database import Database

MIGRATIONS = migrate.LINES / "eidas"

_NONCE = 12
_tables = sa.MetaData()
_key = sa.Table("eidas_key", _tables, sa.Column("id", sa.Integer), sa.Column("fingerprint", sa.Text))
_links = sa.Table(
    "eidas_links",
    _tables,
    sa.Column("id", sa.String(64), primary_key=True),
    sa.Column("european", sa.LargeBinary),
    sa.Column("dutch", sa.LargeBinary),
    sa.Column("removals", sa.Integer),
)


class Dutch(Stored):
    """What follows from the BSN."""

    version: Literal[1] = 1
    pp_bsn: bytes = Field(repr=False)
    pp_ps: bytes = Field(repr=False)
    subject: Subject


@dataclass(frozen=True, slots=True)
class Link:
    reference: str
    pp_eu: bytes
    dutch: Dutch | None
    removals: int
    """How often the koppelpunt has withdrawn a BSN. An answer from before the last time must not count."""


def fingerprint_of(key: SecretKey) -> str:
    """What the link table remembers of its key."""
    return key.derive("eidas fingerprint 1").hex()


class Links:
    """Every method blocks. A row opens only with the key and the uniqueness id together."""

    def __init__(self, database: Database, key: SecretKey) -> None:
        migrate.migrate(database, MIGRATIONS)
        self._database = database
        self._index, self._sealing = key.derive("eidas links index 1"), key.derive("eidas links sealing 1")
        # The uniqueness ids that we give out follow from this key too.
        fingerprint = fingerprint_of(key)
        with database.transaction() as connection:
            connection.execute(
                database.insert(_key).values(id=1, fingerprint=fingerprint).on_conflict_do_nothing()
            )
            if connection.scalar(sa.select(_key.c.fingerprint)) != fingerprint:
                raise InputError(f"{database.part} was written under another 'secret_key'")

    def find(self, uniqueness_id: str) -> Link | None:
        with self._database.connection() as connection:
            row = connection.execute(sa.select(_links).where(self._row(uniqueness_id))).first()
        if row is None:
            return None
        dutch = row.dutch and Dutch.model_validate_json(self._open(uniqueness_id, row.dutch, b"dutch"))
        return Link(row.id, self._open(uniqueness_id, row.european, b"european"), dutch, row.removals)

    def add(self, uniqueness_id: str, pp_eu: bytes) -> Link:
        """Of two first logins at once, both get the row of the one that came first."""
        sealed = self._seal(uniqueness_id, pp_eu, b"european")
        insert = self._database.insert(_links).values(
            id=self._reference(uniqueness_id), european=sealed, removals=0
        )
        with self._database.transaction() as connection:
            connection.execute(insert.on_conflict_do_nothing())
        link = self.find(uniqueness_id)
        assert link is not None
        return link

    def add_bsn(self, uniqueness_id: str, dutch: Dutch, removals: int) -> None:
        """`removals` is as it stood when the koppelpunt was asked."""
        sealed = self._seal(uniqueness_id, dutch.model_dump_json().encode(), b"dutch")
        unchanged = self._row(uniqueness_id), _links.c.dutch.is_(None), _links.c.removals == removals
        with self._database.transaction() as connection:
            connection.execute(sa.update(_links).where(*unchanged).values(dutch=sealed))

    def remove_bsn(self, uniqueness_id: str) -> bool:
        """Whether there was one."""
        theirs = sa.update(_links).where(self._row(uniqueness_id))
        with self._database.transaction() as connection:
            connection.execute(theirs.values(removals=_links.c.removals + 1))
            return bool(
                connection.execute(theirs.where(_links.c.dutch.is_not(None)).values(dutch=None)).rowcount
            )

    def _reference(self, uniqueness_id: str) -> str:
        return hmac.digest(self._index, uniqueness_id.encode(), "sha256").hex()

    def _row(self, uniqueness_id: str) -> sa.ColumnElement[bool]:
        return _links.c.id == self._reference(uniqueness_id)

    def _cipher(self, uniqueness_id: str) -> AESGCM:
        return AESGCM(hmac.digest(self._sealing, uniqueness_id.encode(), "sha256"))

    def _seal(self, uniqueness_id: str, content: bytes, column: bytes) -> bytes:
        nonce = os.urandom(_NONCE)
        return nonce + self._cipher(uniqueness_id).encrypt(nonce, content, column)

    def _open(self, uniqueness_id: str, sealed: bytes, column: bytes) -> bytes:
        try:
            return self._cipher(uniqueness_id).decrypt(sealed[:_NONCE], sealed[_NONCE:], column)
        except InvalidTag:
            raise Unavailable(self._database.part, "a stored link has been changed") from None
