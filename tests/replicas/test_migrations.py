"""Processes that start at the same moment on an empty database."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest
import sqlalchemy as sa
from alembic.script import ScriptDirectory

from bronpoort.errors import Unavailable
from bronpoort.store import database as databases
from bronpoort.store import migrate as migrating
from bronpoort.store.database import Database, resolve_url
from bronpoort.store.migrate import LINES, STATE, migrate

ALL_LINES = sorted(line for line in LINES.iterdir() if any(line.glob("0001_*.py")))
# It waits for each line of input, so that the test decides the moment.
STARTER = """
import sys
from pathlib import Path
from bronpoort.store.database import Database, resolve_url
from bronpoort.store.migrate import migrate
print(flush=True)
for order in sys.stdin:
    url, line = order.rstrip().split("|")
    database = Database(resolve_url(url, Path()), "the database", create=True)
    migrate(database, Path(line))
    database.close()
    print("done", flush=True)
"""


@pytest.fixture(scope="module")
def together():
    with ExitStack() as stack:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
        starters = [
            stack.enter_context(subprocess.Popen([sys.executable, "-c", STARTER], **pipes)) for _ in "abc"
        ]
        for starter in starters:
            starter.stdout.readline()

        def start(url, line):
            for starter in starters:
                starter.stdin.write(f"{url.render_as_string(hide_password=False)}|{line}\n")
            assert [starter.stdout.readline() for starter in starters] == ["done\n"] * 3, line.name

        yield start


def assert_current(url, line):
    with closing(Database(url, "it")) as database, database.connection() as connection:
        found = connection.scalars(sa.text(f"SELECT version_num FROM bronpoort_version_{line.name}")).all()
    assert found == ScriptDirectory(line, version_locations=[line]).get_heads()


def test_every_line_in_one_new_postgresql_database(together, postgres_url):
    assert len(ALL_LINES) >= 11
    for line in ALL_LINES:
        together(postgres_url, line)
        assert_current(postgres_url, line)


def test_every_line_in_an_sqlite_file_that_is_not_there_yet(together, tmp_path):
    for line in ALL_LINES:
        url = resolve_url(f"{line.name}/new.db", tmp_path)
        together(url, line)
        assert_current(url, line)


def test_a_start_outwaits_a_migration_that_takes_longer_than_a_lock_may(database_url, monkeypatch):
    monkeypatch.setattr(databases, "WAIT_SECONDS", 0.1 if database_url.get_backend_name() == "sqlite" else 2)
    busy, waiting = (Database(database_url, "it", create=True) for _ in "ab")
    with closing(busy), closing(waiting), ThreadPoolExecutor(1) as pool:
        with busy.transaction() as connection:
            if not busy.is_sqlite:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(migrating._POSTGRES_LOCK)))
            with monkeypatch.context() as impatient, pytest.raises(Unavailable, match="is locked"):
                impatient.setattr(migrating, "TURN_SECONDS", 0)
                migrate(waiting, STATE)
            started = pool.submit(migrate, waiting, STATE)
            time.sleep(0.3)
            assert not started.done()
        started.result(30)
    assert_current(database_url, STATE)
