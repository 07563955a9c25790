"""Consent requests. Whoever answers one claims it first, so that it has one outcome on any replica."""

import json
import secrets
from dataclasses import asdict, dataclass, fields

import sqlalchemy as sa

from bronpoort.consent.register import Consent, enter
from bronpoort.oauth.redirects import with_query
from bronpoort.pages.secrets import digest, new_secret
from bronpoort.portal.tables import KEPT_SECONDS, requests, sweep
from bronpoort.store.database import Database

LIFETIME_SECONDS = 30 * 60
CLAIM_SECONDS = 20
"""Longer than the logbook may take. After that, the replica that holds the claim counts as gone."""
NO_PARTY = ""
"""Marks a request of the authorisation server, which keeps the rest of it."""


@dataclass(frozen=True, slots=True)
class ConsentRequest:
    party: str
    service: str
    scopes: list[str]
    return_url: str
    state: str
    language: str | None
    traceparent: str
    expires_at: int
    redirect: str | None = None
    """The outcome, once there is one."""
    answered_by: str | None = None
    """The person's reference. Nobody's, if it was cancelled before a login."""

    def back(self, **outcome: str) -> str:
        return with_query(self.return_url, **outcome, state=self.state)


_COLUMNS = [requests.c[one.name] for one in fields(ConsentRequest)]


def _row(secret: str) -> sa.ColumnElement[bool]:
    return requests.c.id == digest("request", secret)


class Requests:
    """All but `find` block."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, request: ConsentRequest, now: int) -> str:
        """The secret for its URL."""
        secret = new_secret()
        row = asdict(request) | {"id": digest("request", secret), "scopes": json.dumps(request.scopes)}
        with self._database.transaction() as connection:
            sweep(connection, now)
            connection.execute(sa.insert(requests), row)
        return secret

    async def find(self, secret: str, now: int) -> ConsentRequest | None:
        kept = requests.c.expires_at > now - KEPT_SECONDS
        for row in await self._database.read(sa.select(*_COLUMNS).where(_row(secret), kept)):
            return ConsentRequest(**row._asdict() | {"scopes": json.loads(row.scopes)})
        return None

    def claim(self, secret: str, now: int) -> str | None:
        """None if it is answered or expired, or if someone else is answering it."""
        claim = secrets.token_hex(16)
        free = requests.c.redirect.is_(None), requests.c.claimed_until <= now, requests.c.expires_at > now
        take = sa.update(requests).where(_row(secret), *free)
        with self._database.transaction() as connection:
            taken = connection.execute(take.values(claim=claim, claimed_until=now + CLAIM_SECONDS)).rowcount
        return claim if taken else None

    def release(self, secret: str, claim: str) -> None:
        with self._database.transaction() as connection:
            connection.execute(self._held(secret, claim).values(claim=None, claimed_until=0))

    def settle(
        self, secret: str, claim: str, redirect: str, person: str | None, consent: Consent | None = None
    ) -> bool:
        """The outcome and its consent are stored together. False if the claim has gone to another."""
        with self._database.transaction() as connection:
            outcome = self._held(secret, claim).values(redirect=redirect, answered_by=person)
            settled = connection.execute(outcome).rowcount == 1
            if settled and consent:
                enter(connection, consent)
        return settled

    def _held(self, secret: str, claim: str) -> sa.Update:
        return sa.update(requests).where(
            _row(secret), requests.c.claim == claim, requests.c.redirect.is_(None)
        )
