import asyncio
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bronpoort.errors import InputError, Unavailable
from bronpoort.keys.secret import SecretKey
from bronpoort.logbook import writer
from bronpoort.logbook.committer import Committer
from bronpoort.logbook.reader import last_records, read_records
from bronpoort.logbook.records import Record, Subject, decode, encode
from bronpoort.logbook.search import Query, search
from bronpoort.logbook.verify import verify
from bronpoort.logbook.writer import Logbook
from tests.logbook.support import KEY, numbers, request, sql, until

pytestmark = pytest.mark.anyio

BSN = "999990019"
TEXT = st.text(st.characters(exclude_categories=["Cs"])) | st.just("\ud800")
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | TEXT,
    lambda inner: st.lists(inner) | st.dictionaries(TEXT, inner),
    max_leaves=8,
)


@given(st.dictionaries(TEXT, JSON))
def test_any_json_survives_encoding(details):
    record = request(details=details or {"huge": 10**30})
    assert decode(encode(record)) == record


async def test_a_record_comes_back_as_it_went_in(database, logbook):
    record = request(parent_span_id="f" * 16, subjects=(logbook.subject("bsn", BSN),), service="é\0\ud800")
    await logbook.append(record)
    [stored] = read_records(database, KEY)
    assert (stored.chain, stored.sequence, stored.record) == (1, 1, record)


async def test_concurrent_appends_share_commits(database, logbook, monkeypatch):
    sizes, commit = [], Committer.commit
    monkeypatch.setattr(
        Committer, "commit", lambda self, batch: (sizes.append(len(batch)), commit(self, batch))
    )
    await asyncio.gather(*(logbook.append(request(number)) for number in range(2500)))
    assert numbers(database) == list(range(2500))
    assert len(sizes) < 250
    assert verify(database, KEY).intact


async def test_a_request_about_several_persons_is_one_record_found_by_each(database, logbook):
    first, second, third, absent = (logbook.subject("bsn", str(number)) for number in range(4))
    await logbook.append(request(1, subjects=(first, second, first, third)))
    await logbook.append(request(2, subjects=(third,)))

    def about(subject):
        return [
            found.record.details["number"]
            for found in search(database, KEY, Query(references=frozenset([subject.reference])))
        ]

    assert [about(person) for person in (first, second, third, absent)] == [[1], [1], [1, 2], []]
    result = verify(database, KEY)
    assert (result.intact, result.requests) == (True, 2)


async def test_large_records_and_many_persons_span_pages(database, logbook):
    crowd = tuple(logbook.subject("bsn", str(number)) for number in range(1500))
    for number in range(7):
        await logbook.append(request(details={"number": number, "filler": "x" * 1_500_000}))
    await logbook.append(request(7, subjects=crowd))
    assert numbers(database) == list(range(8))
    assert verify(database, KEY).intact


async def test_nothing_readable_is_stored(database, database_url, logbook):
    oin = "00000001234567890000"
    await logbook.usage.take(oin, "aankoop-woning", 0)
    details = {"caller": oin, "fields": ["verzamelinkomen"]}
    record = request(subjects=(logbook.subject("bsn", BSN),), details=details)
    await logbook.append(record)
    if database.is_sqlite:
        file = Path(database_url.database)
        stored = b"".join(part.read_bytes() for part in file.parent.glob(f"{file.name}*"))
    else:
        tables = ("log_root", "log_chains", "log_records", "log_usage")
        stored = repr([sql(database, f"SELECT * FROM {table}") for table in tables]).encode()
    assert record.trace_id.encode() in stored
    for secret in (BSN, oin, "aankoop-woning", "verzamelinkomen", record.span_id):
        assert secret.encode() not in stored


async def test_another_key_is_refused_even_before_the_first_record(database, logbook):
    for use in (Logbook, verify, lambda *arguments: list(read_records(*arguments))):
        with pytest.raises(InputError, match="another key"):
            use(database, SecretKey.generate())


@pytest.mark.parametrize(
    "change",
    [{"kind": "a\0"}, {"trace_id": "abc"}, {"started_ms": 1.5}, {"subjects": (Subject("bsn", BSN),)}],
)
async def test_a_bad_record_fails_alone(database, logbook, change):
    records = [request(1), request(2, **change), request(3)]
    outcomes = await asyncio.gather(*map(logbook.append, records), return_exceptions=True)
    assert isinstance(outcomes[1], ValueError)
    assert numbers(database) == [1, 3]


async def test_a_cancelled_append_keeps_its_record(database, logbook, locked):
    with locked():
        appends = [asyncio.create_task(logbook.append(request(number))) for number in range(3)]
        await asyncio.sleep(0)
        appends[1].cancel()
    await asyncio.gather(appends[0], appends[2])
    assert appends[1].cancelled()
    assert numbers(database) == [0, 1, 2]


@pytest.mark.parametrize(("limit", "value"), [("MAX_QUEUED_RECORDS", 2), ("MAX_QUEUED_BYTES", 300)])
async def test_a_full_queue_refuses_at_once(database, logbook, locked, monkeypatch, limit, value):
    monkeypatch.setattr(writer, limit, value)
    with locked():
        appends = [asyncio.create_task(logbook.append(request(0)))]
        await until(lambda: logbook._committing)
        appends += [asyncio.create_task(logbook.append(request(number))) for number in (1, 2)]
        await asyncio.sleep(0)
        with pytest.raises(Unavailable, match="queue is full"):
            await logbook.append(request(3))
    await asyncio.gather(*appends)
    assert numbers(database) == [0, 1, 2]


async def test_an_oversized_record_is_refused(logbook):
    with pytest.raises(Unavailable, match="is over"):
        await logbook.append(request(details={"filler": "x" * writer.MAX_RECORD_BYTES}))


async def test_closing_commits_the_queue_and_refuses_more(database, logbook):
    append = asyncio.create_task(logbook.append(request(1)))
    await asyncio.sleep(0)
    await logbook.close()
    assert numbers(database) == [1]
    await append
    with pytest.raises(Unavailable, match="closed"):
        await logbook.append(request(2))


async def test_writers_have_a_chain_each_and_verify_holds_meanwhile(database, open_logbook):
    async def write(logbook):
        for _ in range(25):
            await asyncio.gather(*(logbook.append(request()) for _ in range(4)))

    def commands():
        for _ in range(10):
            Logbook(database, KEY).append_blocking(Record.command("consent revoke", {}))

    load = asyncio.gather(write(open_logbook()), write(open_logbook()), asyncio.to_thread(commands))
    faults = []
    while not load.done():
        faults.append((await asyncio.to_thread(verify, database, KEY)).fault)
    await load
    assert set(faults) == {None}
    result = verify(database, KEY)
    assert (result.intact, result.chains, result.records, result.requests) == (True, 12, 210, 200)


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
async def test_a_writer_does_not_wait_for_another_writers_rows(database, open_logbook):
    stuck, free = open_logbook(), open_logbook()
    await stuck.usage.take("party", "service", 0)
    await stuck.append(request(1))
    with database.transaction() as connection:
        connection.exec_driver_sql("UPDATE log_chains SET length = length")
        connection.exec_driver_sql("UPDATE log_usage SET taken = taken")
        await free.usage.take("party", "service", 0)
        await free.append(request(2))
    assert numbers(database) == [1, 2]


def test_one_event_loop_after_another(database):
    logbook = Logbook(database, KEY)
    for number in range(2):
        asyncio.run(logbook.append(request(number)))
    asyncio.run(logbook.close())
    assert numbers(database) == [0, 1]


async def test_the_last_records_come_from_all_chains(database, open_logbook):
    logbooks = open_logbook(), open_logbook()
    for number in range(9):
        await logbooks[number % 2].append(request(number))
    assert [found.record.details["number"] for found in last_records(database, KEY, 3)] == [6, 7, 8]
