"""Entries as rows. In the clear stand only keyed digests of the parties, and when the mandate ends."""

import hmac
import secrets
from typing import Any

import sqlalchemy as sa
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from pydantic import BaseModel, ConfigDict

from bronpoort.errors import Unavailable
from bronpoort.keys.secret import SecretKey
from bronpoort.mandates.entries import Entry

PART = "the mandate register"
_NONCE = 12

_tables = sa.MetaData()
mandates = sa.Table(
    "mandates",
    _tables,
    sa.Column("id", sa.String(36), primary_key=True),
    sa.Column("giver", sa.String(64)),
    sa.Column("holder", sa.String(64)),
    sa.Column("parent", sa.String(36)),
    sa.Column("code", sa.String(64)),
    sa.Column("ends_at", sa.BigInteger),
    sa.Column("sealed", sa.LargeBinary),
)
attempts = sa.Table(
    "mandate_attempts",
    _tables,
    sa.Column("party", sa.String(64), primary_key=True),
    sa.Column("wrong", sa.Integer),
    sa.Column("until", sa.BigInteger),
)
key_row = sa.Table(
    "mandate_key",
    _tables,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("fingerprint", sa.String(64)),
)


class _Sealed(BaseModel):
    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64", hide_input_in_errors=True)

    version: int = 1
    entry: Entry


class Rows:
    def __init__(self, key: SecretKey) -> None:
        self._index, self._cipher = key.derive("mandates index 1"), AESGCM(key.derive("mandates sealing 1"))

    def digest(self, text: str) -> str:
        return hmac.digest(self._index, text.encode(), "sha256").hex()

    def of(self, entry: Entry, code: str | None = None) -> dict[str, Any]:
        mandate, nonce = entry.mandate, secrets.token_bytes(_NONCE)
        plain = _Sealed(entry=entry).model_dump_json().encode()
        return {
            "id": mandate.id,
            "giver": self.digest(mandate.giver.key),
            "holder": mandate.holder and self.digest(mandate.holder.key),
            "parent": entry.parent,
            "code": code,
            "ends_at": entry.ends_at,
            "sealed": nonce + self._cipher.encrypt(nonce, plain, mandate.id.encode()),
        }

    def read(
        self, connection: sa.Connection, *where: sa.ColumnElement[bool], most: int | None = None
    ) -> list[Entry]:
        """Those that end last come first."""
        chosen = sa.select(mandates.c.id, mandates.c.sealed).where(*where)
        ordered = chosen.order_by(mandates.c.ends_at.desc(), mandates.c.id).limit(most)
        return [self._opened(*row) for row in connection.execute(ordered).all()]

    def _opened(self, mandate_id: str, sealed: bytes) -> Entry:
        try:
            plain = self._cipher.decrypt(sealed[:_NONCE], sealed[_NONCE:], mandate_id.encode())
        except (InvalidTag, ValueError):
            raise Unavailable(PART, f"stored mandate {mandate_id} has been changed") from None
        return _Sealed.model_validate_json(plain).entry
