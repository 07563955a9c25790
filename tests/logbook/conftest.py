from contextlib import contextmanager

import pytest

from bronpoort.keys.development import DevelopmentCA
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
def installation(database, database_url, tmp_path):
    """The configuration file of the smallest installation that has this logbook."""
    KEY.save(tmp_path / "log.key")
    DevelopmentCA.create("Test").issue(tmp_path / "own.pem", tmp_path / "own.key", name="Test", oin=None)
    (tmp_path / "policy" / "catalog").mkdir(parents=True)
    file = tmp_path / "bronpoort.toml"
    file.write_text(f"""
server = {{certificate = "own.pem", key = "own.key", client_ca = "own.pem"}}
fsc = {{oin = "00000099000000000100", group = "test", signing_certificate = "own.pem", signing_key = "own.key"}}
policy = {{folder = "policy"}}
[logbook]
key = "log.key"
database = "{database_url.render_as_string(hide_password=False)}"
""")
    return file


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
