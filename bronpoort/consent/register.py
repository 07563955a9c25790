"""Consents on record. A consent names its person by polymorphic forms and a pseudonym only."""

import json
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import orjson
import sqlalchemy as sa

from bronpoort.catalog.attributes import LOGIN_QUERY
from bronpoort.catalog.model import Service
from bronpoort.consent.prepared import PreparedIdentities, forget
from bronpoort.documents import suggestion
from bronpoort.errors import InputError
from bronpoort.store.batching import Batcher
from bronpoort.store.database import Database

LEASE_SECONDS = 1.0
"""How long the PEP relies on a status that it has read. Whoever confirms a withdrawal first waits so long."""

_consents = sa.Table(
    "consents",
    sa.MetaData(),
    sa.Column("id", sa.String(36), primary_key=True),
    sa.Column("party", sa.Text),
    sa.Column("service", sa.Text),
    sa.Column("scopes", sa.Text),
    sa.Column("given_at", sa.BigInteger),
    sa.Column("expires_at", sa.BigInteger),
    sa.Column("revoked_at", sa.BigInteger),
    sa.Column("polymorphic_identity", sa.LargeBinary),
    sa.Column("polymorphic_pseudonym", sa.LargeBinary),
    sa.Column("fields", sa.Text),
    sa.Column("person", sa.String(64)),
    sa.Column("party_name", sa.Text),
    sa.Column("sources", sa.Text),
    sa.Column("audience", sa.Text),
    sa.Column("approval", sa.Text),
)
_STANDS = _consents.c.audience.is_not(None) & _consents.c.revoked_at.is_(None)
_BY_ID = sa.select(_consents).where(_consents.c.id == sa.bindparam("id"))
_BY_IDS = sa.select(_consents).where(_consents.c.id == sa.any_(sa.bindparam("ids", type_=sa.ARRAY(sa.Text))))


@dataclass(frozen=True, slots=True)
class Person:
    reference: str
    """A digest of the register's own pseudonym for them."""
    polymorphic_identity: bytes = field(repr=False)
    polymorphic_pseudonym: bytes = field(repr=False)


@dataclass(slots=True)
class Consent:
    """One person's yes to one party for one service. Its scopes may lie at several sources."""

    id: str
    party: str
    service: str
    scopes: list[str]
    given_at: int
    expires_at: int
    revoked_at: int | None
    polymorphic_identity: bytes = field(default=b"", repr=False)
    polymorphic_pseudonym: bytes = field(default=b"", repr=False)
    fields: Mapping[str, list[str]] | None = None
    """The leaf paths that the person agreed to, by scope. None stands for all that the catalog lists."""
    person: str = field(default="", repr=False)
    party_name: str = ""
    sources: Sequence[str] = ()
    """Where its scopes lay when it was given, whatever the catalog says later."""
    audience: str | None = None
    """Set in a standing consent only: whom the party passes the data on to, or empty for itself."""
    approval: str | None = None
    """Set in an approval only: the basis that it was given under, whatever the catalog says later."""

    @property
    def is_standing(self) -> bool:
        """It spares a person the question when they log in, and its id opens nothing."""
        return self.audience is not None

    @property
    def paths(self) -> list[str]:
        """The fields of all its scopes together."""
        return list(dict.fromkeys(path for listed in (self.fields or {}).values() for path in listed))


def _consent(row: Sequence[Any]) -> Consent:
    key, party, service, scopes, *middle, fields, person, name, sources, audience, approval = row
    given, expires, revoked, identity, pseudonym = middle
    rest = identity, pseudonym, fields and orjson.loads(fields), person, name, sources.split(), audience
    return Consent(key, party, service, orjson.loads(scopes), given, expires, revoked, *rest, approval)


def draft(
    party: str,
    service: Service,
    scopes: Sequence[str],
    person: Person,
    now: int,
    fields: Mapping[str, list[str]] | None,
    party_name: str,
) -> Consent:
    """A consent that is worth nothing until it is entered."""
    if service.basis.law:
        raise InputError(f"service '{service.service}' rests on a law, not on consent")
    known = service.scope_names()
    for scope in scopes:
        if scope not in known:
            raise InputError(f"service '{service.service}' has no scope '{scope}'.{suggestion(scope, known)}")
    expires_at, chosen = now + service.consent_days * 86_400, set(scopes)
    return Consent(
        str(uuid.uuid4()),
        party,
        service.service,
        list(scopes),
        now,
        expires_at,
        None,
        person.polymorphic_identity,
        person.polymorphic_pseudonym,
        fields,
        person.reference,
        party_name,
        sorted(
            {
                one.source
                for one in service.scopes.values()
                if not chosen.isdisjoint(service.scope_names(one.source))
            }
        ),
        approval=service.basis.approval,
    )


def _row(consent: Consent) -> dict[str, Any]:
    fields = None if consent.fields is None else json.dumps(consent.fields)
    as_json = {"scopes": json.dumps(consent.scopes), "fields": fields, "sources": " ".join(consent.sources)}
    return asdict(consent) | as_json


def enter(connection: sa.Connection, consent: Consent) -> None:
    connection.execute(sa.insert(_consents), _row(consent))


class ConsentRegister:
    def __init__(self, database: Database) -> None:
        self.database = database
        self.prepared = PreparedIdentities(database)
        self._by_id = database.lookup(_BY_ID)
        self._by_ids = database.lookup(_BY_IDS)
        self._together = None if database.is_sqlite else Batcher(self._rows_by_id)

    async def find(self, consent_id: str) -> Consent | None:
        """Always from the database, so a revocation holds from the very next request."""
        rows = await self._by_id(consent_id)
        return _consent(rows[0]) if rows else None

    async def find_all(self, consent_ids: Sequence[str]) -> dict[str, Consent]:
        """For the ids in a query, so never a standing consent."""
        if self._together and consent_ids:
            # An id that PostgreSQL cannot take must not fail the lookups of others.
            ids = [one for one in consent_ids if one.isascii() and one.isprintable()]
            shared = await self._together.find(ids)
            rows = [shared[one] for one in ids if one in shared]
        else:
            rows = []
            for consent_id in consent_ids:
                rows += await self._by_id(consent_id)
        found = {}
        for consent in map(_consent, rows):
            if not consent.is_standing:
                found[consent.id] = consent
        return found

    async def _rows_by_id(self, ids: list[str]) -> dict[str, Sequence[Any]]:
        return {row[0]: row for row in await self._by_ids(ids)}

    def give(
        self,
        *,
        party: str,
        service: Service,
        scopes: Sequence[str],
        person: Person,
        now: int,
        fields: Mapping[str, list[str]] | None = None,
        party_name: str = "",
    ) -> Consent:
        consent = draft(party, service, scopes, person, now, fields, party_name)
        with self.database.transaction() as connection:
            enter(connection, consent)
        return consent

    def give_standing(
        self,
        *,
        person: Person,
        party: str,
        service: Service,
        fields: Sequence[str],
        now: int,
        expires_at: int | None = None,
        audience: str = "",
        party_name: str = "",
    ) -> Consent:
        """For later logins, by default for the service's `consent_days`. `fields` are full paths. Blocks.

        It takes the place and the id of an earlier one, so that a withdrawal reaches the logins under both.
        """
        scope = service.login_scope[0] if service.login_scope else LOGIN_QUERY
        row = _row(
            Consent(
                id=str(uuid.uuid4()),
                party=party,
                service=service.service,
                scopes=[scope],
                given_at=now,
                expires_at=now + service.consent_days * 86_400 if expires_at is None else expires_at,
                revoked_at=None,
                fields={scope: list(fields)},
                person=person.reference,
                party_name=party_name,
                audience=audience,
            )
        )
        replacing = self.database.insert(_consents).on_conflict_do_update(
            index_elements=["person", "party", "service", "audience"],
            index_where=_STANDS,
            set_={name: value for name, value in row.items() if name != "id"},
        )
        with self.database.transaction() as connection:
            return _consent(connection.execute(replacing.values(row).returning(_consents)).one())

    async def standing(
        self, *, person: Person, party: str, service: str, now: int, audience: str = ""
    ) -> Consent | None:
        """The one in force. Its `paths` are what the person agreed to."""
        theirs = sa.select(_consents).filter_by(
            person=person.reference, party=party, service=service, audience=audience
        )
        rows = await self.database.read(theirs.where(_STANDS, _consents.c.expires_at > now))
        return _consent(rows[0]) if rows else None

    async def of_person(self, person: Person) -> list[Consent]:
        """Newest first, the withdrawn and the expired too."""
        theirs = sa.select(_consents).where(_consents.c.person == person.reference)
        ordered = theirs.order_by(_consents.c.given_at.desc(), _consents.c.id)
        return await self.database.in_thread(lambda connection: [*map(_consent, connection.execute(ordered))])

    def revoke(self, consent_id: str, now: int) -> bool:
        """Whether this call withdrew it; False if it already was."""
        with self.database.transaction() as connection:
            forget(connection, consent_id)
            standing = (_consents.c.id == consent_id) & _consents.c.revoked_at.is_(None)
            if connection.execute(sa.update(_consents).where(standing).values(revoked_at=now)).rowcount:
                return True
            if connection.execute(_BY_ID, {"id": consent_id}).first() is None:
                raise InputError(f"the register has no consent {consent_id}")
            return False

    def close(self) -> None:
        self.database.close()
