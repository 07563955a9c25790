"""Mandates on record."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import sqlalchemy as sa

from bronpoort.errors import InputError
from bronpoort.keys.secret import SecretKey
from bronpoort.mandates import chains, codes
from bronpoort.mandates.entries import DAY, Entry, MandateRefused, Terms, accepted, draft, withdrawn
from bronpoort.mandates.model import Chain, Citizen, Mandate, Party
from bronpoort.mandates.rows import Rows, attempts, key_row, mandates
from bronpoort.store import migrate
from bronpoort.store.database import Database

MIGRATIONS = migrate.LINES / "mandates"

MOST_WRONG_CODES = 5
MOST_OF_PERSON = 200
MOST_OF_ORGANISATION = 2000
"""Given, and as many held. Those that have ended do not count."""
MOST_LISTED = 5000

_ATTEMPT_SECONDS = 3600
_DEAD_OFFERS_KEPT = 30 * DAY


class MandateRegister:
    """All but `find_all` and `chains_to` block.

    Offering and accepting take two steps each, so that a caller can write its logbook in between:
    `entries.draft` and then `offer`, or `claim` and then `accept`.
    """

    def __init__(self, database: Database, key: SecretKey) -> None:
        migrate.migrate(database, MIGRATIONS)
        self.database, self._rows = database, Rows(key)
        ours = self._rows.digest("the key")
        with database.transaction() as connection:
            connection.execute(
                database.insert(key_row).values(id=1, fingerprint=ours).on_conflict_do_nothing()
            )
            if connection.scalar(sa.select(key_row.c.fingerprint)) != ours:
                raise InputError(f"{database.part} was written under another 'secret_key'")

    async def find_all(self, ids: Sequence[str]) -> dict[str, Mandate]:
        found = await self.database.in_thread(
            lambda reading: self._rows.read(reading, mandates.c.id.in_(ids))
        )
        return {one.mandate.id: one.mandate for one in found}

    async def chains_to(self, holder: Citizen, now: int) -> list[Chain]:
        def search(connection: sa.Connection) -> list[Chain]:
            def held_by(key: str) -> list[Entry]:
                theirs = mandates.c.holder == self._rows.digest(key), mandates.c.ends_at > now
                found = self._rows.read(connection, *theirs)
                return [
                    one
                    for one in found
                    if one.state(now) == "active" and one.mandate.holder and one.mandate.holder.key == key
                ]

            return chains.chains_to(holder, held_by)

        return await self.database.in_thread(search)

    def find(self, mandate_id: str) -> Entry:
        with self.database.connection() as connection:
            return self._one(connection, mandate_id)

    def of_party(self, party: Party) -> list[Entry]:
        """Given and held, the ended too. Those that end last come first."""
        digest = self._rows.digest(party.key)
        with self.database.connection() as connection:
            theirs = (mandates.c.giver == digest) | (mandates.c.holder == digest)
            return self._rows.read(connection, theirs, most=MOST_LISTED)

    def offer(self, offer: Entry, now: int) -> str:
        """The code for the giver to hand over. It cannot be looked up later."""
        code = codes.new_code()
        dead = mandates.c.holder.is_(None), mandates.c.ends_at < now - _DEAD_OFFERS_KEPT
        with self._writing() as connection:
            connection.execute(sa.delete(mandates).where(*dead))
            self._add(connection, offer, now, self._code_digest(code))
        return code

    def claim(self, code: str, holder: Party, now: int, giver_label: str = "") -> Entry:
        """The mandate as it would be once accepted. A wrong code counts against the holder."""
        party = self._rows.digest(holder.key)
        with self._writing() as connection:
            connection.execute(sa.delete(attempts).where(attempts.c.until <= now))
            wrong = connection.scalar(sa.select(attempts.c.wrong).where(attempts.c.party == party)) or 0
            if wrong >= MOST_WRONG_CODES:
                raise MandateRefused("too_many_attempts")
            for offer in self._rows.read(connection, mandates.c.code == self._code_digest(code)):
                if offer.state(now) == "offered":
                    return accepted(offer, holder, giver_label)
            counted = {"wrong": wrong + 1, "until": now + _ATTEMPT_SECONDS}
            counting = self.database.insert(attempts).values(party=party, **counted)
            connection.execute(counting.on_conflict_do_update(index_elements=["party"], set_=counted))
        raise MandateRefused("wrong_code")

    def accept(self, claimed: Entry, now: int) -> None:
        """Of several claims on one offer, the first to come here wins."""
        with self._writing() as connection:
            if self._one(connection, claimed.mandate.id).state(now) != "offered":
                raise MandateRefused("wrong_code")
            self._require_room(connection, mandates.c.holder, claimed.mandate.holder, now)
            self._store(connection, claimed)

    def enter(
        self,
        giver: Party,
        holder: Party,
        terms: Terms,
        now: int,
        *,
        giver_label: str = "",
        holder_label: str = "",
        passes_on: str | None = None,
    ) -> Mandate:
        """A mandate that is accepted at once, without a code and without a record in the logbook."""
        parent = self.find(passes_on) if passes_on else None
        entry = accepted(draft(giver, terms, now, holder_label, parent), holder, giver_label)
        with self._writing() as connection:
            self._require_room(connection, mandates.c.holder, holder, now)
            self._add(connection, entry, now)
        return entry.mandate

    def withdraw(self, mandate_id: str, now: int, *, by: Party | None) -> list[Entry]:
        """What this call withdrew: the mandate, and all that was passed on from it. None is the operator."""
        with self._writing() as connection:
            entry = self._one(connection, mandate_id)
            if by and not entry.is_held_by(by):
                if by.key != entry.mandate.giver.key:
                    raise MandateRefused("unknown")
                if entry.mandate.role:
                    raise MandateRefused("imposed")
            ended = [] if entry.mandate.status == "withdrawn" else [withdrawn(entry, now)]
            for one in ended:
                self._store(connection, one)
                passed_on = self._rows.read(
                    connection, mandates.c.parent == one.mandate.id, mandates.c.ends_at > now
                )
                ended += [withdrawn(child, now) for child in passed_on if child.mandate.status != "withdrawn"]
            return ended

    def close(self) -> None:
        self.database.close()

    @contextmanager
    def _writing(self) -> Iterator[sa.Connection]:
        """Writers take turns, on PostgreSQL as on SQLite, so that what one has checked stays true."""
        with self.database.transaction() as connection:
            connection.execute(sa.select(key_row).with_for_update())
            yield connection

    def _code_digest(self, code: str) -> str:
        return self._rows.digest(f"code:{codes.plain(code)}")

    def _one(self, connection: sa.Connection, mandate_id: str) -> Entry:
        # PostgreSQL would take a NUL in the text for a fault of ours.
        for entry in (
            self._rows.read(connection, mandates.c.id == mandate_id) if mandate_id.isprintable() else ()
        ):
            return entry
        raise MandateRefused("unknown")

    def _add(self, connection: sa.Connection, entry: Entry, now: int, code: str | None = None) -> None:
        giver = entry.mandate.giver
        if entry.parent and not self._one(connection, entry.parent).can_be_passed_on(giver, now):
            raise MandateRefused("not_passable")
        self._require_room(connection, mandates.c.giver, giver, now)
        connection.execute(sa.insert(mandates), self._rows.of(entry, code))

    def _store(self, connection: sa.Connection, entry: Entry) -> None:
        connection.execute(sa.update(mandates).where(mandates.c.id == entry.mandate.id), self._rows.of(entry))

    def _require_room(
        self, connection: sa.Connection, side: sa.ColumnElement[str], party: Party | None, now: int
    ) -> None:
        assert party is not None
        theirs = sa.select(sa.func.count()).where(
            side == self._rows.digest(party.key), mandates.c.ends_at > now
        )
        most = MOST_OF_PERSON if isinstance(party, Citizen) else MOST_OF_ORGANISATION
        if connection.execute(theirs).scalar_one() >= most:
            raise MandateRefused("too_many")
