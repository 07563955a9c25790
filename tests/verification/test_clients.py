from contextlib import closing
from dataclasses import replace

import pytest

from bronpoort.demo.qtsp import enrol
from bronpoort.keys.certificates import load_certificates
from bronpoort.keys.development import DevelopmentCA
from bronpoort.store.database import Database
from bronpoort.verification.clients import Clients, Registration
from bronpoort.verification.listing import Listing, Qtsp


@pytest.fixture
def certificate(tmp_path):
    enrol(tmp_path, DevelopmentCA.create("Proef"), "qtsp.pem")
    return load_certificates(tmp_path / "qtsp.pem")[0]


@pytest.mark.anyio
async def test_only_a_later_statement_changes_a_registration(database_url, certificate):
    first = Registration(certificate, Qtsp.of(certificate), "private_key_jwt", ("https://a.example/",), 10)
    moved = replace(first, redirect_uris=("https://b.example/", "https://c.example/"))
    later = replace(moved, stated_at=11)
    with closing(Database(database_url, "the register")) as database:
        clients = Clients(database)
        entered = [clients.enter(one) for one in (first, first, moved, later, first)]
        assert entered == [True, True, False, True, False]
        assert await clients.find(first.client_id) == later
        assert await clients.find("qtsp-\0") is None


def test_a_list_that_is_gone_admits_nobody_and_says_so_once(tmp_path, certificate, caplog):
    listing = Listing([path := tmp_path / "qtsp.pem"])
    away = path.rename(tmp_path / "away")
    assert [listing.holds(certificate), listing.holds(certificate)] == [False, False]
    assert caplog.text.count("no QTSP is admitted") == 1
    away.rename(path)
    assert listing.holds(certificate)


def test_an_expired_certificate_is_not_listed_and_an_oin_is_no_organisation_identifier(tmp_path):
    path, oin = tmp_path / "old.pem", "00000099000000000100"
    old = DevelopmentCA.create("Proef").issue(
        path, tmp_path / "old.key", name="Oud", oin=None, days=-1, organisation_id=oin
    )
    assert not Listing([path]).holds(old)
    assert Qtsp.of(old) is None
