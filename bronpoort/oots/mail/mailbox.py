"""What came from the access point and what is to go to it, sealed, in a database that replicas share."""

import hmac
import logging
import os
import time
from collections.abc import Callable
from dataclasses import dataclass

import sqlalchemy as sa
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from bronpoort.errors import Unavailable
from bronpoort.keys.secret import SecretKey
from bronpoort.oots.domibus import ebms, soap
from bronpoort.oots.mail.queue import REMEMBER_SECONDS, Lease, Queue
from bronpoort.store.database import Database
from bronpoort.store.migrate import LINES
from bronpoort.xmldoc.document import Rejected

MIGRATIONS = LINES / "oots"

_VERSION = b"\x01"
_NONCE = 12
_DAY = 86_400

_operator = logging.getLogger("bronpoort")


@dataclass(frozen=True, slots=True)
class Received:
    message: ebms.Message
    lease: Lease

    @property
    def stored_at(self) -> int:
        """In seconds since 1970."""
        return self.lease.stored_at


@dataclass(frozen=True, slots=True)
class Backlog:
    to_handle: int
    to_submit: int
    unconfirmed: int
    """The access point has them, and the other side has not yet acknowledged them."""
    failed: int
    """Given up in the last 24 hours, in either direction."""
    oldest_seconds: int
    """How long the oldest message to handle or submit has waited."""


class Mailbox:
    def __init__(self, database: Database, key: SecretKey, clock: Callable[[], float] = time.time) -> None:
        """The database has been brought up to `MIGRATIONS`."""
        self.database, self.clock = database, clock
        self.inbox, self.outbox = Queue(database, "oots_inbox", clock), Queue(database, "oots_outbox", clock)
        self._cipher = AESGCM(key.derive("oots sealing 1"))
        self._naming = key.derive("oots names 1")

    def store(self, connection: sa.Connection, message: ebms.Message) -> bool:
        """False for a message id that was stored before."""
        key = self._key(message.header.message_id)
        return self.inbox.add(connection, key, self.seal(ebms.write(message), f"message {key}"))

    def refuse(self, connection: sa.Connection, message_id: str) -> None:
        """Note a message that cannot be stored."""
        self.inbox.add(connection, self._key(message_id), None)

    async def knows(self, message_id: str) -> bool:
        return await self.inbox.knows(self._key(message_id))

    def finish(self, connection: sa.Connection, received: Received) -> bool:
        """Erase it. If False, another has taken it over, and the caller must post and change nothing."""
        return self.inbox.end(connection, received.lease, "done")

    def post(self, connection: sa.Connection, message: ebms.Message) -> None:
        """It leaves once the caller's transaction commits. `Rejected` if it is too large."""
        content, key = ebms.write(message), message.header.message_id
        if len(content) > soap.MAX_BYTES:
            raise Rejected(f"the message is larger than the limit of {soap.MAX_BYTES >> 20} MiB")
        if not self.outbox.add(connection, key, self.seal(content, f"message {key}")):
            _operator.warning("OOTS message %s was posted before; the first one stands", key)

    def message(self, lease: Lease) -> ebms.Message:
        # What arrived just within the limit can be longer as we write it.
        return ebms.read(self.unseal(lease.sealed or b"", f"message {lease.id}"), 2 * soap.MAX_BYTES)

    def seal(self, content: bytes, place: str) -> bytes:
        """It opens only for the same `place`, such as its row's key, so rows cannot be swapped."""
        nonce = os.urandom(_NONCE)
        return _VERSION + nonce + self._cipher.encrypt(nonce, content, _VERSION + place.encode())

    def unseal(self, sealed: bytes, place: str) -> bytes:
        if sealed[:1] > _VERSION:
            raise Unavailable(
                self.database.part, f"a newer Bronpoort sealed this (format {sealed[0]}); upgrade"
            )
        try:
            return self._cipher.decrypt(
                sealed[1 : 1 + _NONCE], sealed[1 + _NONCE :], sealed[:1] + place.encode()
            )
        except (InvalidTag, ValueError):
            raise Unavailable(
                self.database.part, "an OOTS row is damaged, or sealed with another logbook key"
            ) from None

    def digest(self, kind: str, name: str) -> str:
        """64 characters to find a row by, for a name that another party chose or that is a secret."""
        return hmac.digest(self._naming, f"{kind}\0{name}".encode(errors="surrogatepass"), "sha256").hex()

    def backlog(self) -> Backlog:
        """It blocks, for two indexed queries."""
        now = int(self.clock())
        with self.database.connection() as connection:
            incoming, outgoing = (_counts(connection, one.table, now) for one in (self.inbox, self.outbox))
        nothing = (0, now)
        to_handle, to_submit = incoming.get("waiting", nothing), outgoing.get("waiting", nothing)
        return Backlog(
            to_handle=to_handle[0],
            to_submit=to_submit[0],
            unconfirmed=outgoing.get("submitted", nothing)[0],
            failed=incoming.get("failed", nothing)[0] + outgoing.get("failed", nothing)[0],
            oldest_seconds=now - min(now, to_handle[1], to_submit[1]),
        )

    def _key(self, message_id: str) -> str:
        return self.digest("message", message_id)


def _counts(connection: sa.Connection, table: sa.Table, now: int) -> dict[str, tuple[int, int]]:
    """How many there are in each state, and since when."""
    recent = sa.or_(table.c.expires_at.is_(None), table.c.expires_at > now + REMEMBER_SECONDS - _DAY)
    counted = sa.select(table.c.state, sa.func.count(), sa.func.min(table.c.stored_at))
    wanted = counted.where(table.c.state.in_(("waiting", "submitted", "failed")), recent)
    return {
        state: (count, since) for state, count, since in connection.execute(wanted.group_by(table.c.state))
    }
