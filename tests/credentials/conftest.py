import pytest

from bronpoort.demo.holder import Holder
from tests.support.presenting import FORMATS, Issuer


@pytest.fixture(scope="package")
def issuer(tmp_path_factory):
    return Issuer(tmp_path_factory.mktemp("issuer"))


@pytest.fixture(scope="package")
def stranger(tmp_path_factory):
    """With the issuer's names, and other keys."""
    return Issuer(tmp_path_factory.mktemp("stranger"))


@pytest.fixture
def holder():
    return Holder()


@pytest.fixture(params=FORMATS)
def form(request):
    return request.param
