import pytest

from tests.etd.support import BrokerDemo, Browser


@pytest.fixture(scope="module")
def unstarted(built_demo, tmp_path_factory):
    """The demo with its broker. A module adds what it needs, and then enters `served()`."""
    return BrokerDemo(built_demo, tmp_path_factory.mktemp("broker"))


@pytest.fixture
def browser():
    browser = Browser()
    yield browser
    browser.http.close()
