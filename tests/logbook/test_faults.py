import asyncio
import subprocess
import sys
import time
from pathlib import Path

import pytest
import sqlalchemy as sa

from bronpoort.errors import Unavailable
from bronpoort.logbook import writer
from bronpoort.logbook.connections import PostgresConnection, SqliteConnection
from bronpoort.logbook.verify import verify
from tests.logbook.support import KEY, numbers, request, sql, until
from tests.support.outside import ROOT

pytestmark = pytest.mark.anyio

on_postgres = pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
END_CONNECTIONS = "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = '{}'"

LOAD = """
import asyncio, os, sys
import sqlalchemy as sa
from bronpoort.logbook.writer import Logbook
from bronpoort.store.database import Database
from tests.logbook.support import KEY, request

async def main(logbook, first):
    waiting = iter(range(first, first + 50_000))
    async def client():
        for number in waiting:
            await logbook.append(request(number))
            os.write(1, b"%d\\n" % number)
    await asyncio.gather(*(client() for _ in range(16)))

url = sa.make_url(sys.argv[1])
asyncio.run(main(Logbook(Database(url, "the logbook"), KEY), int(sys.argv[2])))
"""


def test_killed_writers_lose_no_acknowledged_record(database, database_url):
    command = [sys.executable, "-c", LOAD, database_url.render_as_string(hide_password=False)]
    writers = [
        subprocess.Popen([*command, str(first)], stdout=subprocess.PIPE, cwd=ROOT) for first in (0, 100_000)
    ]
    acknowledged = set()
    try:
        for process in writers:
            acknowledged |= {int(process.stdout.readline()) for _ in range(300)}
            process.kill()
    finally:
        for process in writers:
            process.kill()
            acknowledged |= set(map(int, process.stdout))
            process.communicate()
    assert all(process.returncode != 0 for process in writers)
    stored = numbers(database)
    assert acknowledged <= set(stored)
    assert len(stored) == len(set(stored))
    assert verify(database, KEY).intact


async def all_fail(logbook):
    outcomes = await asyncio.gather(*(logbook.append(request(-1)) for _ in range(5)), return_exceptions=True)
    assert [(type(outcome), outcome.part) for outcome in outcomes] == [(Unavailable, "the logbook")] * 5


def administer(server, *statements):
    engine = sa.create_engine(server, isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        for statement in statements:
            connection.exec_driver_sql(statement)
    engine.dispose()


async def test_failed_commits_leave_one_whole_chain_and_keep_the_counts(database, logbook):
    await logbook.append(request(1))
    sql(database, "ALTER TABLE log_records RENAME TO away")
    await logbook.usage.take("party", "service", 0, 7)
    for _ in range(3):
        await all_fail(logbook)
    sql(database, "ALTER TABLE away RENAME TO log_records")
    await logbook.append(request(2))
    result = verify(database, KEY)
    assert (result.intact, result.chains, numbers(database)) == (True, 1, [1, 2])
    assert sql(database, "SELECT taken FROM log_usage") == [(7,)]


@on_postgres
async def test_a_server_outage_and_its_end(database, database_url, postgres_server, logbook):
    name = database_url.database
    await logbook.append(request(1))
    administer(
        postgres_server, f"ALTER DATABASE {name} ALLOW_CONNECTIONS false", END_CONNECTIONS.format(name)
    )
    await all_fail(logbook)
    administer(postgres_server, f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
    await logbook.append(request(2))
    # A restart between two requests costs neither.
    administer(postgres_server, END_CONNECTIONS.format(name))
    await logbook.append(request(3))
    assert numbers(database) == [1, 2, 3]
    assert verify(database, KEY).intact


async def test_a_commit_that_hangs_fails_in_time_and_may_land_later(database, logbook, locked, monkeypatch):
    await logbook.append(request(1))
    with locked(), monkeypatch.context() as patch:
        patch.setattr(writer, "DEADLINE_SECONDS", 0.2)
        started = time.monotonic()
        first = asyncio.create_task(all_fail(logbook))
        await until(lambda: logbook._committing)
        await asyncio.gather(first, all_fail(logbook))
        assert time.monotonic() - started < 4
    try:
        await logbook.append(request(2))
    except Unavailable:  # It lost its place to the late commit.
        await logbook.append(request(2))
    assert [number for number in numbers(database) if number > 0] == [1, 2]
    assert verify(database, KEY).intact


def lose_one_answer(monkeypatch, kind, afterwards=lambda connection: None):
    commit = kind.commit

    def commit_unheard(connection, *batch):
        monkeypatch.setattr(kind, "commit", commit)
        commit(connection, *batch)
        afterwards(connection)
        raise OSError("the answer was lost")

    monkeypatch.setattr(kind, "commit", commit_unheard)


async def test_a_commit_that_only_seemed_to_fail(database, logbook, monkeypatch):
    lose_one_answer(monkeypatch, SqliteConnection if database.is_sqlite else PostgresConnection)
    await logbook.usage.take("party", "service", 0)
    with pytest.raises(Unavailable, match="answer was lost"):
        await logbook.append(request(1))
    await logbook.append(request(2))
    assert numbers(database) == [1, 2]
    assert sql(database, "SELECT taken FROM log_usage") == [(1,)]
    assert verify(database, KEY).intact


@on_postgres
async def test_a_connection_lost_after_the_commit_writes_nothing_twice(database, logbook, monkeypatch):
    def drop(connection):
        connection.interrupt()
        connection._cursor.execute("SELECT 1")

    lose_one_answer(monkeypatch, PostgresConnection, drop)
    await logbook.append(request(1))
    await logbook.append(request(2))
    assert numbers(database) == [1, 2]
    assert verify(database, KEY).intact


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
async def test_a_deleted_file_takes_no_more_records(database_url, logbook):
    await logbook.append(request(1))
    Path(database_url.database).unlink()  # noqa: ASYNC240
    for _ in range(2):
        await all_fail(logbook)


@pytest.mark.parametrize(
    "statement",
    ["DELETE FROM log_chains", "INSERT INTO log_records (chain, sequence, part) VALUES (1, 2, 0)"],
)
async def test_a_writer_leaves_a_damaged_chain_as_evidence(database, logbook, statement):
    await logbook.append(request(1))
    sql(database, statement)
    with pytest.raises(Unavailable):
        await logbook.append(request(2))
    await logbook.append(request(3))
    assert numbers(database)[-1] == 3
    assert verify(database, KEY).fault.chain == 1
