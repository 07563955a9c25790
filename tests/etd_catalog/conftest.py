import pytest

from tests.etd_catalog.support import Policy


@pytest.fixture
def policy(tmp_path):
    return Policy(tmp_path)
