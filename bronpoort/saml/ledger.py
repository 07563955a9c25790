"""What may be used once: the IDs of messages that came in, and the artifacts that we gave out."""

import asyncio
import hashlib
import hmac
import json
import os
from datetime import datetime, timedelta
from pathlib import Path

import sqlalchemy as sa
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from bronpoort import store
from bronpoort.saml.artifacts import Artifact
from bronpoort.saml.checks import Once
from bronpoort.store.database import Database
from bronpoort.store.once import sweep
from bronpoort.xmldoc.document import Rejected

MIGRATIONS = Path(store.__file__).parent / "migrations" / "saml"
ARTIFACT_LIFETIME = timedelta(minutes=2)

# A replica whose clock is ahead must not forget what a slower one would still accept.
_KEPT_LONGER = timedelta(minutes=10)
_NONCE = 12

_tables = sa.MetaData()
_seen = sa.Table(
    "saml_seen",
    _tables,
    sa.Column("id", sa.String(64), primary_key=True),
    sa.Column("expires_at", sa.BigInteger),
)
_artifacts = sa.Table(
    "saml_artifacts",
    _tables,
    sa.Column("id", sa.String(64), primary_key=True),
    sa.Column("sealed", sa.LargeBinary),
    sa.Column("expires_at", sa.BigInteger),
)


class Ledger:
    """One statement decides each use, so of two at once, in any replicas, exactly one wins."""

    def __init__(self, database: Database) -> None:
        """The database has been brought up to `MIGRATIONS`."""
        self._database = database

    async def spend(self, first: Once, *more: Once, now: datetime) -> None:
        """Records a message together with the ones inside it: all, or none."""
        # Sorted, so that two transactions lock their rows in the same order.
        rows = sorted(
            (hashlib.sha256(json.dumps([once.issuer, once.id]).encode()).hexdigest(), once.until)
            for once in (first, *more)
        )

        def write() -> None:
            with self._database.transaction() as connection:
                for key, until in rows:
                    insert = self._database.insert(_seen).values(id=key, expires_at=int(until.timestamp()))
                    if not connection.execute(insert.on_conflict_do_nothing().returning(_seen.c.id)).all():
                        raise Rejected("the message has been used before")
                sweep(connection, _seen, int((now - _KEPT_LONGER).timestamp()))

        await asyncio.to_thread(write)

    async def keep(self, artifact: Artifact, recipient: str, message: bytes, now: datetime) -> None:
        """The artifact is the key to its message and is not stored, so a dump shows neither."""
        key, cipher = _derive(artifact, recipient)
        nonce, expires_at = os.urandom(_NONCE), int((now + ARTIFACT_LIFETIME).timestamp())
        sealed = nonce + cipher.encrypt(nonce, message, None)

        def write() -> None:
            with self._database.transaction() as connection:
                connection.execute(_artifacts.insert().values(id=key, sealed=sealed, expires_at=expires_at))
                sweep(connection, _artifacts, int(now.timestamp()))

        await asyncio.to_thread(write)

    async def redeem(self, artifact: Artifact, requester: str, now: datetime) -> bytes:
        """`requester` signed the ArtifactResolve. Another party gets nothing, and spends nothing."""
        key, cipher = _derive(artifact, requester)
        take = _artifacts.delete().where(
            _artifacts.c.id == key, _artifacts.c.expires_at > int(now.timestamp())
        )

        def write() -> bytes | None:
            with self._database.transaction() as connection:
                return connection.execute(take.returning(_artifacts.c.sealed)).scalar_one_or_none()

        if (sealed := await asyncio.to_thread(write)) is None:
            raise Rejected("the artifact is unknown, used, expired or meant for another party")
        return cipher.decrypt(sealed[:_NONCE], sealed[_NONCE:], None)


def _derive(artifact: Artifact, recipient: str) -> tuple[str, AESGCM]:
    both = hmac.digest(artifact.encoded().encode(), recipient.encode(), "sha512")
    return both[:32].hex(), AESGCM(both[32:])
