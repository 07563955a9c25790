"""What was issued, and what of it is revoked. A row holds no value, key or signature of its credential."""

import secrets
import uuid
from collections.abc import Collection
from dataclasses import asdict, dataclass, fields

import sqlalchemy as sa

from bronpoort.store.database import Database
from bronpoort.store.migrate import LINES, migrate

LIST_SIZE = 1 << 17

# So many taken indexes in a row mean that a list is about half full.
_TRIES_PER_LIST = 16

_credentials = sa.Table(
    "wallet_credentials",
    sa.MetaData(),
    sa.Column("id", sa.String(36), primary_key=True),
    sa.Column("approval", sa.String(36)),
    sa.Column("service", sa.String(49)),
    sa.Column("format", sa.String(16)),
    sa.Column("status_list", sa.Integer),
    sa.Column("status_index", sa.Integer),
    sa.Column("issued_at", sa.BigInteger),
    sa.Column("expires_at", sa.BigInteger),
    sa.Column("revoked_at", sa.BigInteger),
)
_approvals = sa.table("consents", sa.column("id"), sa.column("person"), sa.column("revoked_at"))
_JOINED = _credentials.outerjoin(_approvals, _approvals.c.id == _credentials.c.approval)
# Read and not copied, so that no way of withdrawing an approval can leave its credentials valid.
_REVOKED_AT = sa.func.coalesce(_credentials.c.revoked_at, _approvals.c.revoked_at)
_NEWEST_LIST = sa.select(sa.func.max(_credentials.c.status_list))


@dataclass(frozen=True, slots=True)
class Issued:
    id: str
    approval: str
    service: str
    format: str
    status_list: int
    status_index: int
    issued_at: int
    expires_at: int
    revoked_at: int | None = None

    def status(self, now: int) -> str:
        if self.revoked_at is not None:
            return "revoked"
        return "valid" if now < self.expires_at else "expired"


_ALL = sa.select(
    *(_credentials.c[one.name] for one in fields(Issued)[:-1]), _REVOKED_AT.label("revoked_at")
).select_from(_JOINED)


class CredentialRegister:
    """It lies in the consent register's database. Every method blocks."""

    def __init__(self, database: Database, list_size: int = LIST_SIZE) -> None:
        migrate(database, LINES / "wallet")
        self._database, self.list_size = database, list_size

    def enter(
        self, count: int, *, approval: str, service: str, format: str, now: int, expires_at: int
    ) -> list[Issued]:
        """Each gets a random free index in the newest status list."""
        entered: list[Issued] = []
        with self._database.transaction() as connection:
            number, taken = connection.scalar(_NEWEST_LIST) or 1, 0
            while len(entered) < count:
                index = secrets.randbelow(self.list_size)
                one = Issued(str(uuid.uuid4()), approval, service, format, number, index, now, expires_at)
                if self._insert(connection, one):
                    entered.append(one)
                    taken = 0
                elif (taken := taken + 1) == _TRIES_PER_LIST:
                    number, taken = number + 1, 0
        return entered

    def enter_known(self, issued: Issued) -> bool:
        """False if the register has it already."""
        with self._database.transaction() as connection:
            return self._insert(connection, issued)

    def forget(self, credential_ids: Collection[str]) -> None:
        """Only for credentials that never left."""
        with self._database.transaction() as connection:
            connection.execute(sa.delete(_credentials).where(_credentials.c.id.in_(credential_ids)))

    def find(self, credential_id: str) -> Issued | None:
        return next(iter(self._select(_credentials.c.id == credential_id)), None)

    def of_person(self, reference: str) -> list[Issued]:
        """Newest first."""
        return self._select(_approvals.c.person == reference)

    def knows_service(self, service: str) -> bool:
        with self._database.connection() as connection:
            return bool(connection.scalar(sa.select(sa.exists().where(_credentials.c.service == service))))

    def has_revoked(self, approval: str) -> bool:
        revoked = sa.exists().where(
            _credentials.c.approval == approval, _credentials.c.revoked_at.is_not(None)
        )
        with self._database.connection() as connection:
            return bool(connection.scalar(sa.select(revoked)))

    def revoked_indexes(self, number: int) -> list[int] | None:
        """None for a list that has not begun."""
        revoked = sa.select(_credentials.c.status_index).select_from(_JOINED)
        with self._database.connection() as connection:
            if not 1 <= number <= (connection.scalar(_NEWEST_LIST) or 1):
                return None
            wanted = _credentials.c.status_list == number, _REVOKED_AT.is_not(None)
            return list(connection.scalars(revoked.where(*wanted)))

    def revoke(self, credential_ids: Collection[str], now: int) -> int:
        """How many this call revoked."""
        return self._revoke(now, _credentials.c.id.in_(credential_ids))

    def revoke_service(self, service: str, now: int) -> int:
        """All of this type that were issued until `now`."""
        return self._revoke(now, _credentials.c.service == service, _credentials.c.issued_at <= now)

    def _revoke(self, now: int, *which: sa.ColumnElement[bool]) -> int:
        withdrawn = sa.exists().where(
            _approvals.c.id == _credentials.c.approval, _approvals.c.revoked_at.is_not(None)
        )
        standing = sa.update(_credentials).where(*which, _credentials.c.revoked_at.is_(None), ~withdrawn)
        with self._database.transaction() as connection:
            return connection.execute(standing.values(revoked_at=now)).rowcount

    def _insert(self, connection: sa.Connection, issued: Issued) -> bool:
        adding = self._database.insert(_credentials).values(asdict(issued)).on_conflict_do_nothing()
        return connection.execute(adding.returning(_credentials.c.id)).first() is not None

    def _select(self, which: sa.ColumnElement[bool]) -> list[Issued]:
        ordered = _ALL.where(which).order_by(_credentials.c.issued_at.desc(), _credentials.c.id)
        with self._database.connection() as connection:
            return [Issued(**row) for row in connection.execute(ordered).mappings()]
