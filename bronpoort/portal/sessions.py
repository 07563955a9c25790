"""Who is logged in. A visitor who is not has a cookie but no row."""

import asyncio

import sqlalchemy as sa

from bronpoort.consent.register import Person
from bronpoort.logbook.records import Subject
from bronpoort.pages.hosted import Session
from bronpoort.pages.secrets import digest, new_secret
from bronpoort.portal.tables import sessions, sweep
from bronpoort.store.database import Database

IDLE_SECONDS = 15 * 60
LONGEST_SECONDS = 2 * 3600

_TICKET_SECONDS = 60
_TOUCH_SECONDS = 30


def _row(cookie: str) -> sa.ColumnElement[bool]:
    return sessions.c.id == digest("session", cookie)


class Sessions:
    """All but `find` block.

    A login may end in a POST from another site, which comes without our cookie. So it yields a ticket,
    which only the browser that began the login can turn into a session.
    """

    def __init__(self, database: Database) -> None:
        self._database = database

    def ticket_for(self, session: Session, browser: str, now: int) -> str:
        ticket, person = new_secret(), session.person
        row = {
            "id": digest("ticket", ticket),
            "awaited_browser": browser,
            "person": person.reference,
            "polymorphic_identity": person.polymorphic_identity,
            "polymorphic_pseudonym": person.polymorphic_pseudonym,
            "log_reference": session.subject.reference,
            "level": session.level,
            "by_test_login": session.by_test_login,
            "started_at": now,
            "expires_at": now + _TICKET_SECONDS,
        }
        with self._database.transaction() as connection:
            sweep(connection, now)
            connection.execute(sa.insert(sessions), row)
        return ticket

    def redeem(self, ticket: str, browser: str, old_cookie: str, now: int) -> str | None:
        """The new cookie. The session that the browser had before ends."""
        cookie = new_secret()
        waiting = sa.update(sessions).where(
            sessions.c.id == digest("ticket", ticket),
            sessions.c.awaited_browser == browser,
            sessions.c.expires_at > now,
        )
        begun = {"id": digest("session", cookie), "awaited_browser": None, "expires_at": now + IDLE_SECONDS}
        with self._database.transaction() as connection:
            if not connection.execute(waiting.values(begun)).rowcount:
                return None
            connection.execute(sa.delete(sessions).where(_row(old_cookie)))
        return cookie

    async def find(self, cookie: str, now: int) -> Session | None:
        """Counts as activity."""
        live = sa.select(sessions).where(_row(cookie), sessions.c.expires_at > now)
        for row in await self._database.read(live):
            until = min(now + IDLE_SECONDS, row.started_at + LONGEST_SECONDS)
            if until <= now:
                return None
            if until - row.expires_at >= _TOUCH_SECONDS:
                await asyncio.to_thread(self._extend, cookie, until)
            person = Person(row.person, row.polymorphic_identity, row.polymorphic_pseudonym)
            return Session(person, Subject("bsn", row.log_reference), row.level, row.by_test_login)
        return None

    def end(self, cookie: str) -> None:
        with self._database.transaction() as connection:
            connection.execute(sa.delete(sessions).where(_row(cookie)))

    def _extend(self, cookie: str, until: int) -> None:
        with self._database.transaction() as connection:
            connection.execute(sa.update(sessions).where(_row(cookie)).values(expires_at=until))
