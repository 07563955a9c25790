"""Registered clients. There is one for each certificate, so the trusted list bounds their number."""

import re
from dataclasses import dataclass

import sqlalchemy as sa
from cryptography import x509
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.serialization import Encoding

from bronpoort.oauth.model import Method
from bronpoort.store.database import Database
from bronpoort.store.migrate import LINES, migrate
from bronpoort.verification.listing import Qtsp

_ID = re.compile(r"qtsp-[0-9a-f]{40}")

_clients = sa.Table(
    "verification_clients",
    sa.MetaData(),
    sa.Column("id", sa.String(64), primary_key=True),
    sa.Column("certificate", sa.LargeBinary),
    sa.Column("method", sa.String(32)),
    sa.Column("redirect_uris", sa.Text),
    sa.Column("stated_at", sa.BigInteger),
)


@dataclass(frozen=True, slots=True)
class Registration:
    certificate: x509.Certificate
    qtsp: Qtsp
    method: Method
    redirect_uris: tuple[str, ...]
    stated_at: int

    @property
    def client_id(self) -> str:
        return f"qtsp-{self.certificate.fingerprint(SHA256()).hex()[:40]}"


class Clients:
    def __init__(self, database: Database) -> None:
        migrate(database, LINES / "verification")
        self._database = database

    def enter(self, registration: Registration) -> bool:
        """Blocks. Only a later statement changes a registration, so an overheard one is of no use."""
        terms = {
            "method": registration.method,
            "redirect_uris": " ".join(registration.redirect_uris),
            "stated_at": registration.stated_at,
        }
        certificate = registration.certificate.public_bytes(Encoding.DER)
        insert = self._database.insert(_clients).values(
            id=registration.client_id, certificate=certificate, **terms
        )
        repeated = sa.and_(*(_clients.c[name] == value for name, value in terms.items()))
        later = _clients.c.stated_at < registration.stated_at
        upsert = insert.on_conflict_do_update(index_elements=["id"], set_=terms, where=later | repeated)
        with self._database.transaction() as connection:
            return connection.execute(upsert.returning(_clients.c.id)).first() is not None

    async def find(self, client_id: str) -> Registration | None:
        if not _ID.fullmatch(client_id):
            return None
        for row in await self._database.read(sa.select(_clients).filter_by(id=client_id)):
            _, der, method, uris, at = row._asdict().values()
            if qtsp := Qtsp.of(certificate := x509.load_der_x509_certificate(der)):
                return Registration(certificate, qtsp, method, tuple(uris.split()), at)
        return None
