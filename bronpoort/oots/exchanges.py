"""A preview from its first request to its end. Any replica may take the next step, and only one does."""

from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import sqlalchemy as sa
from pydantic import TypeAdapter, ValidationError

from bronpoort.errors import Unavailable
from bronpoort.oots.domibus.ebms import Header, Message
from bronpoort.oots.edm.model import Request
from bronpoort.oots.mail.mailbox import Mailbox, Received
from bronpoort.oots.mail.queue import REMEMBER_SECONDS
from bronpoort.store.once import sweep

KEPT_SECONDS = 3600
"""How long an ended exchange can still tell a late visitor, or a late second request, how it ended."""

Outcome = Literal["accepted", "declined", "cancelled", "not_found", "refused", "failed", "late"]

_AT_ONCE = 100

_metadata = sa.MetaData()
_exchanges = sa.Table(
    "oots_exchanges",
    _metadata,
    sa.Column("id", sa.String(64), primary_key=True),
    sa.Column("revision", sa.Integer),
    sa.Column("sealed", sa.LargeBinary),
    sa.Column("expires_at", sa.BigInteger),
)
_requests = sa.Table(
    "oots_requests",
    _metadata,
    sa.Column("id", sa.String(64), primary_key=True),
    sa.Column("message", sa.String(64)),
    sa.Column("expires_at", sa.BigInteger),
)
_ONE = sa.select(_exchanges).where(_exchanges.c.id == sa.bindparam("id"))
_DUE = (
    sa.select(_exchanges)
    .where(_exchanges.c.expires_at <= sa.bindparam("now"))
    .order_by(_exchanges.c.expires_at)
    .limit(_AT_ONCE)
)


class Overtaken(Exception):
    """Another changed the exchange first, and nothing was stored. Read it again."""


@dataclass(frozen=True, slots=True)
class WayBack:
    url: str
    vouched: bool
    """It came in the requester's message. Otherwise it stood in a link, which anyone can write."""
    by_post: bool = False


@dataclass(frozen=True, slots=True, repr=False)
class Shown:
    viewer: str
    document: dict[str, Any]


@dataclass(frozen=True, slots=True, kw_only=True, repr=False)
class Exchange:
    format: Literal[1] = 1
    binding: str
    """A keyed digest of what the second request must repeat."""
    service: str
    requester_name: str
    traceparent: str
    deadline: int
    request: Request | None
    """The latest. None once it has ended."""
    to_answer: Header | None = None
    """That of the second request, while it waits."""
    had_second: bool = False
    opened: bool = False
    way_back: WayBack | None = None
    shown: Shown | None = None
    mismatches: int = 0
    """Look-ups that did not find the person who was logged in."""
    deciding_until: int = 0
    """An acceptance is being put on record, and nobody else may end it meanwhile."""
    outcome: Outcome | None = None

    def ended(self, outcome: Outcome, now: int) -> Self:
        """Nothing of the person is left."""
        return replace(
            self,
            outcome=outcome,
            deadline=now + KEPT_SECONDS,
            request=None,
            to_answer=None,
            shown=None,
            deciding_until=0,
        )


_STORED = TypeAdapter(Exchange)


@dataclass(frozen=True, slots=True)
class Row:
    id: str
    revision: int = 0
    """0 for one that is not stored yet."""
    sealed: bytes = b""
    expires_at: int = 0


class Exchanges:
    def __init__(self, mailbox: Mailbox) -> None:
        self._mailbox, self._database = mailbox, mailbox.database

    def new(self, secret: str) -> Row:
        return Row(self._mailbox.digest("exchange", secret))

    async def find(self, secret: str) -> Row | None:
        rows = await self._database.read(_ONE, {"id": self.new(secret).id})
        return Row(*rows[0]) if rows else None

    async def due(self, now: int) -> list[Row]:
        return [Row(*row) for row in await self._database.read(_DUE, {"now": now})]

    def opened(self, row: Row) -> Exchange:
        try:
            return _STORED.validate_json(self._mailbox.unseal(row.sealed, f"exchange {row.id}"))
        except ValidationError:
            raise Unavailable(self._database.part, "another Bronpoort wrote an OOTS exchange") from None

    async def is_first_use(self, request: Request, message_id: str) -> bool:
        """Also when the message that first had this request's id is handled again, as after a crash."""
        digest, now = self._mailbox.digest, int(self._mailbox.clock())
        key, message = digest("request", request.uuid), digest("carrier", message_id)
        insert = self._database.insert(_requests).values(
            id=key, message=message, expires_at=now + REMEMBER_SECONDS
        )

        def claim(connection: sa.Connection) -> bool:
            connection.execute(insert.on_conflict_do_nothing())
            holder: str | None = connection.scalar(sa.select(_requests.c.message).filter_by(id=key))
            sweep(connection, _requests, now)
            return holder == message

        return await self._database.write(claim)

    async def commit(
        self,
        change: tuple[Row, Exchange] | None,
        answer: Message | None = None,
        received: Received | None = None,
    ) -> Row | None:
        """The exchange's new state, its answer and the end of the message that led to it: all or none."""
        row = change and self._next(*change)

        def store(connection: sa.Connection) -> None:
            if received and not self._mailbox.finish(connection, received):
                raise Unavailable(self._database.part, "another worker took an OOTS message over")
            if row:
                _put(connection, row)
            if answer:
                self._mailbox.post(connection, answer)

        await self._database.write(store)
        return row

    async def erase(self, row: Row) -> None:
        unchanged = _exchanges.delete().filter_by(id=row.id, revision=row.revision)
        await self._database.write(lambda connection: connection.execute(unchanged))

    def _next(self, row: Row, exchange: Exchange) -> Row:
        sealed = self._mailbox.seal(_STORED.dump_json(exchange), f"exchange {row.id}")
        return Row(row.id, row.revision + 1, sealed, max(exchange.deadline, exchange.deciding_until))


def _put(connection: sa.Connection, row: Row) -> None:
    values = {"revision": row.revision, "sealed": row.sealed, "expires_at": row.expires_at}
    if row.revision == 1:
        connection.execute(_exchanges.insert().values(id=row.id, **values))
    elif not connection.execute(
        _exchanges.update().filter_by(id=row.id, revision=row.revision - 1).values(values)
    ).rowcount:
        raise Overtaken
