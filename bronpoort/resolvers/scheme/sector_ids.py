"""A sector's numbers, linked to pseudonyms.

Linking takes two parties: an authentication service vouches that the person asks for it, and a party
of the sector knows the number. The first never sees the number, nor the second a pseudonym.
"""

import json
import secrets
import time
from collections.abc import Callable

import sqlalchemy as sa
from cryptography.exceptions import InvalidTag

from bronpoort.errors import Refusal, SourceFailed
from bronpoort.resolvers.scheme.state import State

LINK, LOOK_UP = "KOPPELEN", "OPVRAGEN"
REQUEST_SECONDS = 300

# Replicas' clocks differ, and none may forget a request that another still accepts.
_KEPT_SECONDS = 3600
_PADDED_TO = 64

_tables = sa.MetaData()
_links = sa.Table(
    "scheme_sector_ids", _tables, sa.Column("person", sa.Text), sa.Column("number", sa.LargeBinary)
)
_used = sa.Table(
    "scheme_used_requests", _tables, sa.Column("id", sa.Text), sa.Column("expires_at", sa.BigInteger)
)


class SectorIds:
    def __init__(self, state: State, clock: Callable[[], float] = time.time) -> None:
        self._state, self._database, self._clock = state, state.database, clock

    def request(self, pseudonym: bytes, sector: str, party: str, action: str) -> bytes:
        content = [
            self._person(pseudonym, sector),
            secrets.token_hex(16),
            int(self._clock()) + REQUEST_SECONDS,
        ]
        return self._state.encrypt(json.dumps(content).encode(), _context(sector, party, action))

    def link(self, request: bytes, sector: str, party: str, number: str) -> bool:
        """Whether the link is new."""
        with self._database.transaction() as connection:
            person = self._use(connection, request, _context(sector, party, LINK))
            padded = number.encode() + b" " * (-len(number.encode()) % _PADDED_TO)
            row: dict[str, str | int | bytes] = {
                "person": person,
                "number": self._state.encrypt(padded, person),
            }
            if self._inserted(connection, _links, row):
                return True
            linked = self._number(connection, person)
        # Only now, so that the request is used up and cannot serve to try one number after another.
        if linked != number:
            raise Refusal.because(
                "SECTOR_ID_CONFLICT", "This person has another number here. They must undo that link first."
            )
        return False

    def look_up(self, request: bytes, sector: str, party: str) -> str | None:
        with self._database.transaction() as connection:
            return self._number(connection, self._use(connection, request, _context(sector, party, LOOK_UP)))

    def unlink(self, pseudonym: bytes, sector: str) -> bool:
        with self._database.transaction() as connection:
            erase = _links.delete().where(_links.c.person == self._person(pseudonym, sector))
            return connection.execute(erase).rowcount > 0

    def _person(self, pseudonym: bytes, sector: str) -> str:
        return self._state.reference("sector id", sector, pseudonym.hex())

    def _use(self, connection: sa.Connection, request: bytes, context: str) -> str:
        try:
            person, identifier, expires_at = json.loads(self._state.decrypt(request, context))
        except InvalidTag:
            raise _invalid("is not for you, this sector and this handeling, or was altered") from None
        now = self._clock()
        if now >= expires_at:
            raise _invalid("has expired")
        connection.execute(_used.delete().where(_used.c.expires_at < int(now) - _KEPT_SECONDS))
        if not self._inserted(connection, _used, {"id": identifier, "expires_at": expires_at}):
            raise _invalid("has been used")
        return str(person)

    def _inserted(
        self, connection: sa.Connection, table: sa.Table, row: dict[str, str | int | bytes]
    ) -> bool:
        insert = self._database.insert(table).values(row).on_conflict_do_nothing()
        return connection.execute(insert.returning(table.c[0])).first() is not None

    def _number(self, connection: sa.Connection, person: str) -> str | None:
        stored = connection.scalar(sa.select(_links.c.number).where(_links.c.person == person))
        try:
            return None if stored is None else self._state.decrypt(stored, person).decode().rstrip(" ")
        except InvalidTag:
            raise SourceFailed("a stored sector id has been altered") from None


def _context(sector: str, party: str, action: str) -> str:
    return json.dumps(["request", sector, party, action])


def _invalid(problem: str) -> Refusal:
    return Refusal.because("SECTOR_REQUEST_INVALID", f"The verzoek {problem}. Have the person log in again.")
