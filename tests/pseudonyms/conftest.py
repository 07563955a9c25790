import pytest

from bronpoort.pseudonyms import libcrypto
from bronpoort.pseudonyms.authority import SchemeAuthority
from tests.pseudonyms.support import AUTHORITY_FILE, BANK, BSN


@pytest.fixture(params=["libcrypto", "cryptography"])
def route(request, monkeypatch):
    """Each way to OpenSSL."""
    if request.param == "cryptography":
        monkeypatch.setattr(libcrypto, "load", lambda: None)
    elif libcrypto.load() is None:
        pytest.skip("this Python does not expose its OpenSSL")


@pytest.fixture
def authority():
    return SchemeAuthority.load(AUTHORITY_FILE)


@pytest.fixture
def person(authority):
    return authority.activate(BSN)


@pytest.fixture
def ei(authority, person):
    return authority.encrypted_identity(person.identity, BANK)


@pytest.fixture
def ep(authority, person):
    return authority.encrypted_pseudonym(person.pseudonym, BANK)
