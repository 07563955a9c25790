"""What a login under way must remember between two requests."""

import asyncio
import hmac
import os
from datetime import UTC, datetime

import sqlalchemy as sa
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from bronpoort.saml.ledger import sweep
from bronpoort.store.database import Database

_NONCE = 12

_kept = sa.Table(
    "saml_kept",
    sa.MetaData(),
    sa.Column("id", sa.String(64), primary_key=True),
    sa.Column("sealed", sa.LargeBinary),
    sa.Column("expires_at", sa.BigInteger),
)


class Kept:
    """An unguessable secret is the key to its record and is not stored, so a dump shows neither."""

    def __init__(self, database: Database) -> None:
        """The database has been brought up to the ledger's `MIGRATIONS`."""
        self._database = database

    async def put(self, kind: str, secret: str, content: bytes, until: int) -> None:
        (key, cipher), nonce = _derive(kind, secret), os.urandom(_NONCE)
        values = {"sealed": nonce + cipher.encrypt(nonce, content, None), "expires_at": until}

        def write() -> None:
            insert = self._database.insert(_kept).values(id=key, **values)
            with self._database.transaction() as connection:
                connection.execute(insert.on_conflict_do_update(index_elements=[_kept.c.id], set_=values))
                sweep(connection, _kept, datetime.now(UTC))

        await asyncio.to_thread(write)

    async def get(self, kind: str, secret: str, now: int) -> bytes | None:
        key, cipher = _derive(kind, secret)

        def read() -> bytes | None:
            with self._database.connection() as connection:
                return connection.execute(sa.select(_kept.c.sealed).where(_live(key, now))).scalar()

        return _opened(cipher, await asyncio.to_thread(read))

    async def take(self, kind: str, secret: str, now: int) -> bytes | None:
        """Of two at once, in any replicas, exactly one gets it."""
        key, cipher = _derive(kind, secret)
        delete = _kept.delete().where(_live(key, now)).returning(_kept.c.sealed)

        def write() -> bytes | None:
            with self._database.transaction() as connection:
                return connection.execute(delete).scalar_one_or_none()

        return _opened(cipher, await asyncio.to_thread(write))


def _live(key: str, now: int) -> sa.ColumnElement[bool]:
    return sa.and_(_kept.c.id == key, _kept.c.expires_at > now)


def _derive(kind: str, secret: str) -> tuple[str, AESGCM]:
    both = hmac.digest(kind.encode(), secret.encode(errors="surrogatepass"), "sha512")
    return both[:32].hex(), AESGCM(both[32:])


def _opened(cipher: AESGCM, sealed: bytes | None) -> bytes | None:
    return None if sealed is None else cipher.decrypt(sealed[:_NONCE], sealed[_NONCE:], None)
