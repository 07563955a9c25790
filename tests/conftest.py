import gc
import json
import re
import shutil
from contextlib import suppress
from datetime import UTC, datetime

import pytest
from hypothesis import HealthCheck, settings

from bronpoort.store.database import resolve_url
from tests.support.hsm import module_token, token  # noqa: F401
from tests.support.outside import bronpoort, free_port
from tests.support.postgres import new_database, postgres
from tests.support.running import running

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

SLOW_FILES = (
    "test_docs",
    "test_authoring",
    "test_benchmarks",
    "test_federation",
    "test_story",
    "test_faults",
)


def pytest_collection_modifyitems(items):
    """The slow files start first, so that the workers end together."""
    items.sort(key=lambda item: item.path.stem not in SLOW_FILES)
    for item in items:
        if holds_the_clock(item.nodeid):
            raise pytest.UsageError(f"{item.nodeid} changes with the clock: give that parameter an id")


def pytest_collection_finish():
    """All that is imported by now stays, so the collector need not walk it during each test."""
    gc.freeze()
    gc.set_threshold(20_000)


def holds_the_clock(name):
    """Workers that collect a second apart would disagree on such a name, and only now and then."""
    now = datetime.now(UTC)
    moments = [int(digits) for digits in re.findall(r"\b\d{10}\b", name)]
    for written in re.findall(r"2\d{3}-\d\d-\d\dT\d\d:\d\d:\d\d", name):
        with suppress(ValueError):
            moments.append(datetime.fromisoformat(written).replace(tzinfo=UTC).timestamp())
    return any(abs(moment - now.timestamp()) < 900 for moment in moments)


@pytest.fixture
def anyio_backend():
    return "asyncio"


@pytest.fixture(scope="session")
def postgres_server():
    with postgres() as url:
        yield url


@pytest.fixture
def postgres_url(postgres_server):
    """A new, empty PostgreSQL database."""
    return new_database(postgres_server)


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    """A new, empty database of each kind."""
    if request.param == "sqlite":
        (tmp_path / "test.db").touch()
        return resolve_url("test.db", tmp_path)
    return request.getfixturevalue("postgres_url")


@pytest.fixture(scope="session")
def built_demo(tmp_path_factory):
    """The demo's folder as its first run leaves it. Copy it; do not change it."""
    folder = tmp_path_factory.mktemp("built") / "demo"
    done = bronpoort("demo", "--dir", folder, "--port", free_port(10))
    assert done.returncode == 0, done.stdout + done.stderr
    return folder


@pytest.fixture(scope="session")
def consents(built_demo):
    return json.loads((built_demo / "demo.json").read_text())["consents"]


@pytest.fixture
def demo_folder(built_demo, tmp_path):
    return shutil.copytree(built_demo, tmp_path / "demo")


@pytest.fixture(scope="module")
def demo(built_demo, tmp_path_factory):
    """A running demo, shared by one module's tests."""
    with running(shutil.copytree(built_demo, tmp_path_factory.mktemp("running") / "demo")) as installation:
        yield installation


@pytest.fixture
def lender(demo):
    return demo.party("hypotheekverlener")


@pytest.fixture
def gemeente(demo):
    return demo.party("gemeente")
