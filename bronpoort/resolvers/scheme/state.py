"""The services' own database, and the key without which it says nothing."""

import hmac
import json
import secrets

import sqlalchemy as sa
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from bronpoort.errors import InputError
from bronpoort.keys.secret import SecretKey
from bronpoort.store.database import Database
from bronpoort.store.migrate import LINES, migrate

_VERSION = b"\x01"
_NONCE_SIZE = 12


class State:
    def __init__(
        self,
        database: Database,
        key: SecretKey,
        *,
        line: str = "scheme_services",
        key_table: str = "scheme_key",
    ) -> None:
        """`line` names the migrations, and keeps this part's keys apart from another's."""
        purpose = line.replace("_", " ")
        table = sa.Table(
            key_table, sa.MetaData(), sa.Column("id", sa.Integer), sa.Column("fingerprint", sa.Text)
        )
        self.database = database
        self._reference_key = key.derive(f"{purpose}: references")
        self._cipher = AESGCM(key.derive(f"{purpose}: encryption"))
        migrate(database, LINES / line)
        # Under another key every link and every namesake would seem never to have existed.
        fingerprint = self.reference("key")
        with database.transaction() as connection:
            connection.execute(
                database.insert(table).values(id=1, fingerprint=fingerprint).on_conflict_do_nothing()
            )
            if connection.scalar(sa.select(table.c.fingerprint)) != fingerprint:
                raise InputError(f"{database.part}: its 'state' was written under another 'secret_key'")

    def reference(self, *parts: str) -> str:
        """Keyed, because names and dates are few enough to try them all."""
        return hmac.digest(self._reference_key, json.dumps(parts).encode(), "sha256").hex()

    def encrypt(self, content: bytes, context: str) -> bytes:
        nonce = secrets.token_bytes(_NONCE_SIZE)
        return _VERSION + nonce + self._cipher.encrypt(nonce, content, _VERSION + context.encode())

    def decrypt(self, stored: bytes, context: str) -> bytes:
        """Raises `InvalidTag`, also for what was encrypted in another context."""
        nonce, rest = stored[1 : 1 + _NONCE_SIZE], stored[1 + _NONCE_SIZE :]
        return self._cipher.decrypt(nonce.ljust(_NONCE_SIZE), rest, stored[:1] + context.encode())
