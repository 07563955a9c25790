import asyncio
import random
import time

import pytest

from bronpoort.logbook import pruning, reader
from bronpoort.logbook.chains import Damaged
from bronpoort.logbook.pruning import Retention, empty_journal, prune
from bronpoort.logbook.reader import last_records, read_records
from bronpoort.logbook.verify import verify
from bronpoort.logbook.writer import Logbook
from tests.logbook.support import KEY, configure, lines, log, numbers, request, sql

DAY = 86_400_000
NOW = time.time_ns() // 1_000_000
sqlite_only = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
SERVICE = """
service: long
name: Lang
purpose: Lang bewaren
processing_activity: https://register.example/long
basis: consent
providers: {sector: banken}
log_retention_days: 100
"""


@pytest.fixture
def aged(database):
    """Records 1 and 3 are past a default of 30 days, and of service `long` only 4 is past 100."""
    logbook = Logbook(database, KEY)
    persons = tuple(logbook.subject("bsn", str(number)) for number in range(3))
    for number, (service, days) in enumerate(
        [("short", 31), ("long", 99), (None, 31), ("long", 101), ("short", 29)], 1
    ):
        logbook.append_blocking(
            request(number, service=service, started_ms=NOW - days * DAY, subjects=persons)
        )
    return database


def run(database):
    return prune(database, KEY, Retention(30, {"long": 100}), now_ms=NOW)


def test_only_what_is_past_its_retention_goes_and_the_rest_verifies(aged):
    assert run(aged) == {"short": 1, None: 1, "long": 1}
    assert numbers(aged) == [2, 5]
    assert [one.sequence for one in last_records(aged, KEY, 2)] == [2, 5]
    assert sql(
        aged, "SELECT DISTINCT trace_id, service, person FROM log_records WHERE sequence IN (1, 3, 4)"
    ) == [(None,) * 3]
    result = verify(aged, KEY)
    assert (result.fault, result.requests, result.pruned) == (None, 5, 3)
    assert not run(aged)


@sqlite_only
def test_the_command_follows_the_catalog_and_goes_on_record(aged, installation):
    before = installation.with_name("before.jws")
    log(installation, "checkpoint", "--out", before)
    assert log(installation, "prune").stdout.startswith("Nothing was destroyed")
    (installation.parent / "policy/catalog/long.yaml").write_text(SERVICE)
    assert lines(log(installation, "prune", "--json"))[0]["services"] == {"long": 1}
    configure(installation, "retention_days = 30")
    assert log(installation, "prune", "--dry-run").stdout.startswith("Would destroy 2 records.")
    assert verify(aged, KEY).pruned == 1
    assert log(installation, "prune").stdout.startswith("Destroyed 2 records.")

    assert log(installation, "verify", "--checkpoint", before).exit_code == 0
    records = [stored.record for stored in read_records(aged, KEY)]
    assert [one.details["records"] for one in records if one.kind == "pruning"] == [1, 2]
    assert [one.details.get("command") for one in records].count("log prune") == 4
    prune(aged, KEY, Retention(1), now_ms=NOW + 1000 * DAY)
    assert {stored.record.kind for stored in read_records(aged, KEY)} == {"pruning"}


@sqlite_only
@pytest.mark.parametrize(
    ("change", "sequence"),
    [
        ("trace_id = NULL, service = NULL, person = NULL, content = NULL", 2),
        (
            "trace_id = NULL, service = NULL, person = NULL, content = (SELECT content FROM log_records WHERE sequence = 1 AND part = 0)",
            2,
        ),
        ("time_ms = 5", 1),
        ("kind = 'token'", 1),
        ("person = 'x'", 1),
    ],
)
def test_a_pruning_cannot_be_faked_or_touched_up(aged, change, sequence):
    run(aged)
    sql(aged, f"UPDATE log_records SET person = NULL WHERE sequence = {sequence}")
    sql(aged, f"UPDATE log_records SET {change} WHERE sequence = {sequence} AND part = 0")
    assert verify(aged, KEY).fault.sequence == sequence


@sqlite_only
def test_the_right_digest_does_not_make_a_tombstone(aged):
    run(aged)
    [[real]] = sql(aged, "SELECT content FROM log_records WHERE sequence = 1 AND part = 0")
    sql(
        aged,
        "UPDATE log_records SET content = :made WHERE sequence = 1 AND part = 0",
        made=real[:40] + bytes(32),
    )
    assert verify(aged, KEY).fault.sequence == 1


@sqlite_only
@pytest.mark.parametrize("change", ["time_ms = 5", "service = NULL"])
def test_a_record_made_to_look_old_is_not_destroyed(aged, change):
    sql(aged, f"UPDATE log_records SET {change} WHERE sequence = 2 AND part = 0")
    with pytest.raises(Damaged, match="record 2 of chain 1"):
        run(aged)
    assert 2 in numbers(aged)


@sqlite_only
def test_verify_is_not_misled_by_a_pruning_between_two_pages(aged, monkeypatch):
    monkeypatch.setattr(reader, "_PAGE_ROWS", 4)
    monkeypatch.setattr("bronpoort.logbook.verify._PROGRESS_EVERY", 1)
    assert verify(aged, KEY, lambda *_: prune(aged, KEY, Retention(1), now_ms=NOW)).fault is None


@sqlite_only
@pytest.mark.anyio
async def test_beside_a_writer_nothing_of_a_record_stays_in_the_files(
    database, logbook, tmp_path, monkeypatch
):
    monkeypatch.setattr(pruning, "BATCH", 100)
    chance = random.Random(1)

    def made(number):
        persons = tuple(logbook.subject("bsn", f"{number}/{n}") for n in range(chance.choice([1, 1, 3])))
        details = {"number": number, "text": "x" * chance.choice([10, 900, 1500, 9000])}
        return request(
            number, started_ms=NOW - chance.choice([40, 60]) * DAY, subjects=persons, details=details
        )

    for start in range(0, 600, 20):
        await asyncio.gather(*(logbook.append(made(number)) for number in range(start, start + 20)))
    rows = sql(database, "SELECT trace_id, person, content FROM log_records")
    traces = [text.encode() for row in rows for text in row[:2] if text]
    traces += [piece for row in rows if row[2] for piece in (row[2][8:24], row[2][-16:])]

    def left():
        stored = b"".join(file.read_bytes() for file in tmp_path.glob("test.db*"))
        return sum(trace in stored for trace in traces[::2] + traces[1::6])

    assert left() > 1000
    written = 0
    for days in (50, 30):
        work = asyncio.create_task(asyncio.to_thread(prune, database, KEY, Retention(days), now_ms=NOW))
        while not work.done() and written < 5000:
            await logbook.append(request(started_ms=NOW))
            written += 1
        await work
    assert empty_journal(database)
    assert left() == 0
    result = verify(database, KEY)
    assert (result.fault, result.pruned, result.records) == (None, 600, 600 + written)


@sqlite_only
def test_the_installations_history_is_kept(database):
    logbook = Logbook(database, KEY)
    for number, kind in enumerate(["activation", "change", "pruning", "command"]):
        logbook.append_blocking(request(number, kind=kind, service=None))
    run(database)
    assert numbers(database) == [0, 1, 2]
