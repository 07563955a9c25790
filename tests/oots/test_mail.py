"""Whatever stops and wherever, each request gets one answer."""

import asyncio
from contextlib import asynccontextmanager, closing
from dataclasses import replace

import pytest
import sqlalchemy as sa

from bronpoort.demo.access_point import AccessPoint
from bronpoort.errors import Unavailable
from bronpoort.keys.secret import SecretKey
from bronpoort.oots.domibus import ebms, soap
from bronpoort.oots.domibus.plugin import Plugin
from bronpoort.oots.mail import courier, rounds, sending
from bronpoort.oots.mail.collecting import UNREADABLE_SECONDS, Collector
from bronpoort.oots.mail.courier import Courier
from bronpoort.oots.mail.mailbox import MIGRATIONS, Backlog, Mailbox, Received
from bronpoort.oots.mail.queue import LEASE_SECONDS, REMEMBER_SECONDS
from bronpoort.store.database import Database, resolve_url
from bronpoort.store.migrate import migrate
from bronpoort.xmldoc.document import Rejected
from tests.oots.captured import replay, request_envelope, request_message
from tests.oots.transport import eventually, serving

pytestmark = pytest.mark.anyio

KEY = SecretKey(b"k" * 48)
NOTHING = Backlog(0, 0, 0, 0, 0)


class Troubled(AccessPoint):
    """`trouble` may give another answer to a call."""

    trouble = staticmethod(lambda request: None)

    def answer(self, request):
        return self.trouble(request) or super().answer(request)


class Office:
    """A mailbox on a clock that only the test moves, and a bridge that echoes."""

    def __init__(self, database, access_point, url):
        self.now, self.handled, self.ticks = 1_800_000_000.0, [], 0
        self.database, self.access_point, self.url = database, access_point, url
        self.mailbox = Mailbox(database, KEY, lambda: self.now)

    def pass_time(self, seconds=61):
        self.now += seconds

    def skip_waits(self, seconds=2):
        """Hardly while work is held: a slow machine would lose every lease."""
        held = any(
            row.lease for queue in (self.mailbox.inbox, self.mailbox.outbox) for row in self.rows(queue)
        )
        self.pass_time(0.01 if held else seconds)

    def do(self, work, *arguments):
        with self.database.transaction() as connection:
            return work(connection, *arguments)

    def rows(self, queue):
        with self.database.connection() as connection:
            return connection.execute(sa.select(queue.table)).all()

    def states(self, queue):
        return sorted(row.state for row in self.rows(queue))

    async def echo(self, received):
        def commit(connection):
            if finished := self.mailbox.finish(connection, received):
                self.mailbox.post(connection, answer_to(received.message))
            return finished

        if await self.database.write(commit):
            self.handled.append(received.message.header.message_id)

    async def tick(self):
        self.ticks += 1

    @asynccontextmanager
    async def running(self, handle=None, plugin=None, poll_seconds=0.01, tick=None):
        one = Courier(
            self.mailbox, plugin or Plugin(self.url), handle or self.echo, tick or self.tick, poll_seconds
        )
        task = asyncio.create_task(one.run())
        try:
            yield one
            assert not task.done()
        finally:
            task.cancel()
            await asyncio.wait([task])

    async def settled(self, answers):
        await eventually(lambda: self.states(self.mailbox.outbox).count("done") == answers, self.skip_waits)
        await eventually(lambda: not self.access_point.pending, self.skip_waits)


def answer_to(message):
    # With an id of its own, so that only the mailbox keeps a second answer from leaving.
    answer = ebms.answer(message.header, ebms.RESPONSE, message.document)
    return replace(answer, header=replace(answer.header, message_id=ebms.new_id()))


@asynccontextmanager
async def opened(url):
    with closing(Database(url, "the database", create=True)) as database:
        migrate(database, MIGRATIONS)
        async with serving(access_point := Troubled(list_limit=5)) as address:
            yield Office(database, access_point, address)


@pytest.fixture
async def on_each_database(database_url):
    async with opened(database_url) as office:
        yield office


@pytest.fixture
async def office(tmp_path):
    async with opened(resolve_url("mail.db", tmp_path)) as office:
        yield office


async def test_a_stop_at_any_point_loses_nothing_and_repeats_nothing(on_each_database):
    office = on_each_database
    points = [
        (when, step)
        for step in ("retrieve", "mark", "handle", "submit", "status")
        for when in ("before", "after")
    ]
    for count, point in enumerate(points, 1):
        reached, plugin = asyncio.Event(), Plugin(office.url)

        def stopping(step, work, point=point, reached=reached):
            async def run(*arguments):
                if point != ("before", step):
                    result = await work(*arguments)
                if point[1] == step:
                    reached.set()
                    await asyncio.Event().wait()
                return result

            return run

        for step in ("retrieve", "mark", "submit", "status"):
            setattr(plugin, step, stopping(step, getattr(plugin, step)))
        office.access_point.deliver(request_message(document := " ".join(point).encode()))
        # A courier that is cancelled writes nothing more, just as one that is killed.
        async with office.running(stopping("handle", office.echo), plugin):
            await eventually(reached.is_set, office.skip_waits)
        office.pass_time(LEASE_SECONDS)
        async with office.running():
            await office.settled(count)
        assert [one.document for one in office.access_point.submitted[count - 1 :]] == [document], point
    assert office.mailbox.backlog() == NOTHING
    for queue in (office.mailbox.inbox, office.mailbox.outbox):
        assert [(row.state, row.sealed) for row in office.rows(queue)] == [("done", None)] * len(points)


async def test_replicas_share_the_work_and_a_repeated_message_is_not_handled_again(on_each_database, caplog):
    office = on_each_database
    messages = [request_message(b"%d" % number) for number in range(12)]
    async with office.running() as first, office.running(), office.running():
        for message in messages:
            office.access_point.deliver(message)
        await asyncio.gather(*map(first.accept, messages[::3]))
        await office.settled(12)
        office.access_point.deliver(messages[0])
        await first.accept(messages[1])
        await office.settled(12)
    assert sorted(office.handled) == sorted(one.header.message_id for one in messages)
    assert sorted(one.document for one in office.access_point.submitted) == sorted(
        one.document for one in messages
    )
    assert not [record for record in caplog.records if record.name == "bronpoort"]


async def test_leases_transactions_and_forgetting(on_each_database):
    office, message = on_each_database, request_message()
    mailbox, inbox = office.mailbox, office.mailbox.inbox
    assert office.do(mailbox.store, message) and not office.do(mailbox.store, message)
    [slow] = office.do(inbox.take, 5)
    office.pass_time(LEASE_SECONDS - 1)
    assert office.do(inbox.renew, slow)
    office.pass_time(LEASE_SECONDS - 1)
    assert office.do(inbox.take, 5) == [] and mailbox.backlog() == Backlog(1, 0, 0, 0, 10)
    office.pass_time(1)
    [other] = office.do(inbox.take, 5)
    assert not office.do(mailbox.finish, Received(message, slow)) and not office.do(inbox.renew, slow)

    with pytest.raises(Rejected, match="8 MiB"), office.database.transaction() as connection:
        assert mailbox.finish(connection, Received(message, other))
        mailbox.post(connection, answer_to(message))
        mailbox.post(connection, ebms.answer(message.header, ebms.RESPONSE, bytes(soap.MAX_BYTES * 3 // 4)))
    assert office.states(inbox) == ["waiting"] and office.rows(mailbox.outbox) == []
    assert office.do(mailbox.finish, Received(message, other))
    assert not office.do(mailbox.finish, Received(message, other)) and not office.do(inbox.renew, other)

    for seconds, known in ((REMEMBER_SECONDS - 1, True), (2, False)):
        office.pass_time(seconds)
        office.do(mailbox.store, request_message())
        assert await mailbox.knows(message.header.message_id) is known
    assert office.states(inbox) == ["waiting", "waiting"]


async def test_what_is_stored_is_sealed_and_bound_to_its_row(office):
    mailbox, message = office.mailbox, request_message(b"Jansen 999991772", message_id="999991772@oots.eu")
    office.do(mailbox.store, message)
    office.do(mailbox.post, answer_to(message))
    dump = repr(office.rows(mailbox.inbox) + office.rows(mailbox.outbox))
    assert not any(word in dump for word in ("999991772", "Jansen", "SmFuc2Vu", "blue_gw"))
    [lease] = office.do(mailbox.inbox.take, 1)
    assert mailbox.message(lease) == message
    for reader, changed in (
        (Mailbox(office.database, SecretKey.generate()), lease),
        (mailbox, replace(lease, id="other")),
        (mailbox, replace(lease, sealed=lease.sealed[:-1])),
        (mailbox, replace(lease, sealed=b"")),
    ):
        with pytest.raises(Unavailable, match="damaged, or sealed with another logbook key"):
            reader.message(changed)
    with pytest.raises(Unavailable, match=r"newer Bronpoort.*format 2"):
        mailbox.message(replace(lease, sealed=b"\x02" + lease.sealed[1:]))


async def test_format_1_still_opens(office):
    assert (
        office.mailbox.unseal(
            bytes.fromhex("017ba11e928c1f5ccf1b2a8ab047776d382997f65b0b480a9f659913dfc44ca8a22d3f"), "row"
        )
        == b"inhoud"
    )
    assert (
        office.mailbox.digest("message", "a@b")
        == "69ed26094018a5e803afc808d6c885c637ee7460f6d7f8b93734893adb4c913b"
    )


async def test_nothing_is_marked_that_is_not_stored(office, caplog):
    office.do(
        sa.Connection.exec_driver_sql,
        "CREATE TRIGGER no_room BEFORE INSERT ON oots_inbox BEGIN SELECT RAISE(ABORT, 'disk full'); END",
    )
    replay(office.access_point, request_envelope())
    async with office.running() as running:
        await eventually(lambda: "disk full" in caplog.text and office.ticks > 5)
        with pytest.raises(Unavailable):
            await running.accept(request_message())
        assert len(office.access_point.pending) == 1
        office.do(sa.Connection.exec_driver_sql, "DROP TRIGGER no_room")
        await office.settled(1)
        await eventually(lambda: "collecting OOTS messages works again" in caplog.text)
    assert caplog.text.count("disk full") == 1


async def test_messages_that_cannot_be_read_block_no_other(office, caplog):
    access_point, plugin = office.access_point, Plugin(office.url)
    refusal = soap.fault(soap.PLUGIN + "FaultDetail", "WS_PLUGIN:0001", "not yours")
    replay(access_point, b" " * (soap.MAX_BYTES + 1), "huge")
    replay(access_point, request_envelope().replace(b"<value>", b"<value>*"), "garbled")
    replay(access_point, refusal, "refused")
    replay(access_point, soap.envelope(soap.operation(soap.PLUGIN + "other")), "odd")
    for _ in range(3):
        access_point.deliver(request_message())
    collector = Collector(office.mailbox, plugin, lambda: None)
    await collector.collect()
    await collector.collect()
    assert list(access_point.pending) == ["garbled", "refused", "odd"]
    assert office.mailbox.backlog() == Backlog(3, 0, 0, 1, 0)
    assert "'huge' is given up unread: it is larger than" in caplog.text
    assert caplog.text.count("stays at the access point") == 3
    office.pass_time(UNREADABLE_SECONDS + 1)
    await collector.collect()
    await plugin.close()
    assert list(access_point.pending) == ["refused", "odd"] and office.mailbox.backlog().failed == 2
    assert "'garbled' is given up unread" in caplog.text
    office.pass_time(86_400)
    assert office.mailbox.backlog().failed == 0


async def test_a_message_that_hangs_or_raises_blocks_no_other_and_is_given_up_aloud(
    office, caplog, monkeypatch
):
    monkeypatch.setattr(rounds, "LEASE_SECONDS", 0.06)
    release, calls = asyncio.Event(), []

    async def handle(received):
        calls.append(document := received.message.document)
        if document == b"raises":
            raise ValueError("about " + "Jansen")
        if document == b"hangs":
            await release.wait()
        if document != b"no request":
            await office.echo(received)

    async def tick():
        raise KeyError("Jansen")

    def held_until():
        key = office.mailbox.digest("message", "hangs")
        return next(row.due_ms for row in office.rows(office.mailbox.inbox) if row.id == key) / 1000

    for document in (b"raises", b"hangs", b"no request", b"good"):
        office.access_point.deliver(request_message(document, message_id=document.decode()))
    async with office.running(handle, tick=tick):
        await eventually(
            lambda: office.access_point.submitted and office.states(office.mailbox.inbox).count("done") == 2
        )
        for _ in range(2):
            office.pass_time(LEASE_SECONDS - 1)
            await eventually(
                lambda: held_until() == office.now + LEASE_SECONDS and calls.count(b"raises") > 1
            )
        release.set()
        await eventually(lambda: len(office.access_point.submitted) == 2)
        assert calls.count(b"hangs") == calls.count(b"no request") == 1
        await eventually(
            lambda: office.mailbox.backlog().failed, lambda: office.skip_waits(courier.GIVE_UP_SECONDS)
        )
    assert (
        "is not handled at attempt 1: ValueError at" in caplog.text
        and "is given up unanswered" in caplog.text
    )
    assert caplog.text.count("keeping OOTS time limits fails") == 1 and "Jansen" not in caplog.text
    assert office.states(office.mailbox.inbox) == ["done", "done", "done", "failed"]


async def advance(office, seconds):
    """One turn of the outbox, so many seconds later. Gives how many were due."""
    office.pass_time(seconds)
    leases, plugin = office.do(office.mailbox.outbox.take, 10), Plugin(office.url)
    for lease in leases:
        await sending.Sender(office.mailbox, plugin).advance(lease)
    await plugin.close()
    return len(leases)


async def test_a_refused_submission_is_retried_with_back_off_for_a_day(office, caplog):
    refusal = soap.fault(soap.PLUGIN + "FaultDetail", "EBMS:0003", "no matching party")
    office.access_point.trouble = lambda request: b"nowhere" in request and refusal
    for receiver in ("nowhere", "somewhere"):
        office.do(office.mailbox.post, request_message(receiver=ebms.Identifier(receiver)))
    assert await advance(office, 0) == 2 and office.mailbox.backlog() == Backlog(0, 1, 1, 0, 0)
    assert [await advance(office, seconds) for seconds in (0.5, 0.5, 1, 1, 3, 1)] == [0, 1, 1, 1, 0, 1]
    assert [await advance(office, 60) for _ in range(6)] == [1] * 6
    assert (
        office.states(office.mailbox.outbox) == ["done", "waiting"]
        and caplog.text.count("no matching party") == 4
    )
    await advance(office, sending.GIVE_UP_SECONDS)
    assert "is given up; it could not be submitted" in caplog.text
    assert {(row.state, row.sealed) for row in office.rows(office.mailbox.outbox)} == {
        ("done", None),
        ("failed", None),
    }


async def test_a_submission_whose_answer_is_lost_is_sent_once(office):
    access_point, message = (
        office.access_point,
        ebms.answer(request_message().header, ebms.RESPONSE, b"first"),
    )
    access_point.trouble = lambda request: AccessPoint.answer(access_point, request) and b"cut sh"
    office.do(office.mailbox.post, message)
    office.do(office.mailbox.post, replace(message, parts=(ebms.Part.of(b"second"),)))
    await advance(office, 0)
    assert office.states(office.mailbox.outbox) == ["waiting"]
    del access_point.trouble
    await advance(office, 1)
    assert office.states(office.mailbox.outbox) == ["submitted"] and access_point.submitted == [message]


@pytest.mark.parametrize(
    ("status", "told"),
    [("SEND_FAILURE", "did not arrive: SEND_FAILURE, 'EBMS_0005"), ("NOT_FOUND", "may not have arrived")],
)
async def test_a_failed_delivery_is_noticed(office, caplog, status, told):
    office.do(office.mailbox.post, message := request_message())
    await advance(office, 0)
    office.access_point.statuses[message.header.message_id] = "WAITING_FOR_RETRY"
    assert await advance(office, 60) == 1 and office.mailbox.backlog() == Backlog(0, 0, 1, 0, 0)
    office.access_point.statuses[message.header.message_id] = status
    async with office.running(poll_seconds=60) as running:
        for pushed in ("unknown", message.header.message_id):
            await running.look_at(pushed)
        await eventually(lambda: office.mailbox.backlog() == Backlog(0, 0, 0, 1, 0))
    assert f"{message.header.message_id} is given up; it {told}" in caplog.text


async def test_waking_from_a_thread_needs_no_poll(office):
    lists = []
    office.access_point.trouble = lists.append
    async with office.running(poll_seconds=3600) as running:
        await eventually(lambda: lists)
        office.access_point.deliver(request_message())
        await asyncio.to_thread(running.wake)
        await eventually(lambda: office.access_point.submitted)
    assert len(office.handled) == 1
