from contextlib import contextmanager

import pytest

from bronpoort.logbook.writer import Logbook
from bronpoort.store.database import Database
from bronpoort.store.migrate import LOGBOOK, migrate
from tests.logbook.support import KEY


@pytest.fixture
def database(database_url):
    database = Database(database_url, "the logbook", create=True)
    migrate(database, LOGBOOK)
    yield database
    database.close()


@pytest.fixture
async def open_logbook(database):
    opened = []

    def open_one():
        opened.append(Logbook(database, KEY))
        return opened[-1]

    yield open_one
    for logbook in opened:
        await logbook.close()


@pytest.fixture
def logbook(open_logbook):
    return open_logbook()


@pytest.fixture
def locked(database):
    """While this is held, no record can be written."""

    @contextmanager
    def hold():
        with database.transaction() as connection:
            if not database.is_sqlite:
                connection.exec_driver_sql("LOCK TABLE log_records IN EXCLUSIVE MODE")
            yield

    return hold
