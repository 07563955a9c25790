"""Logins on record. A row shows nothing but its expiry, and opens only with the key and the login's id."""

import hmac
import secrets

import sqlalchemy as sa
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from pydantic import ValidationError

from bronpoort.errors import InputError, Unavailable
from bronpoort.keys.secret import SecretKey
from bronpoort.logins.model import Login
from bronpoort.logins.stored import StoredLogin
from bronpoort.store import migrate
from bronpoort.store.database import Database

MIGRATIONS = migrate.LINES / "logins"

# So that a caller who is just too late is told so.
_KEPT_AFTER_EXPIRY = 3600
_NONCE = 12

_logins = sa.Table(
    "logins",
    sa.MetaData(),
    sa.Column("id", sa.String(64), primary_key=True),
    sa.Column("sealed", sa.LargeBinary),
    sa.Column("expires_at", sa.BigInteger),
)
_key = sa.Table("logins_key", sa.MetaData(), sa.Column("id", sa.Integer), sa.Column("fingerprint", sa.Text))


class LoginRegister:
    def __init__(self, database: Database, key: SecretKey) -> None:
        migrate.migrate(database, MIGRATIONS)
        self.database = database
        self._index, self._sealing = key.derive("logins index 1"), key.derive("logins sealing 1")
        self._by_id = database.lookup(sa.select(_logins.c.sealed).where(_logins.c.id == sa.bindparam("id")))
        # Specific pseudonyms follow from this key too: under another, everyone would seem to be someone new.
        fingerprint = key.derive("logins fingerprint 1").hex()
        with database.transaction() as connection:
            first = database.insert(_key).values(id=1, fingerprint=fingerprint)
            connection.execute(first.on_conflict_do_nothing())
            if connection.scalar(sa.select(_key.c.fingerprint)) != fingerprint:
                raise InputError(f"{database.part}: its 'state' was written under another 'secret_key'")

    def enter(self, login: Login, now: int) -> None:
        """Blocks."""
        nonce, plain = secrets.token_bytes(_NONCE), StoredLogin(login=login).model_dump_json().encode()
        sealed = nonce + self._cipher(login.id).encrypt(nonce, plain, None)
        row = {"id": self._row(login.id), "sealed": sealed, "expires_at": login.expires_at}
        with self.database.transaction() as connection:
            connection.execute(sa.delete(_logins).where(_logins.c.expires_at < now - _KEPT_AFTER_EXPIRY))
            connection.execute(sa.insert(_logins), row)

    async def find(self, login_id: str) -> Login | None:
        for (sealed,) in await self._by_id(self._row(login_id)):
            try:
                plain = self._cipher(login_id).decrypt(sealed[:_NONCE].ljust(_NONCE), sealed[_NONCE:], None)
                return StoredLogin.model_validate_json(plain).login
            except InvalidTag:
                raise Unavailable(self.database.part, "a stored login has been changed") from None
            except ValidationError:
                raise Unavailable(self.database.part, "a newer Bronpoort stored this login") from None
        return None

    def end(self, login_id: str) -> None:
        """Blocks."""
        with self.database.transaction() as connection:
            connection.execute(sa.delete(_logins).where(_logins.c.id == self._row(login_id)))

    def _row(self, login_id: str) -> str:
        return hmac.digest(self._index, login_id.encode(), "sha256").hex()

    def _cipher(self, login_id: str) -> AESGCM:
        return AESGCM(hmac.digest(self._sealing, login_id.encode(), "sha256"))
