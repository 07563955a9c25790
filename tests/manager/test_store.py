"""On SQLite and on PostgreSQL."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from cryptography.hazmat.primitives.ciphers.aead import AESSIV
from starlette.datastructures import QueryParams

from bronpoort.errors import Unavailable
from bronpoort.fsc.contracts import ManagerError, read_content
from bronpoort.fsc.contracts_signatures import Signature
from bronpoort.manager.granted import Granted
from bronpoort.manager.ledger import Ledger
from bronpoort.manager.listings import Listings
from bronpoort.manager.paging import Asked
from bronpoort.manager.store import ContractStore, KnownPeer
from bronpoort.manager.tables import MIGRATIONS
from bronpoort.store.database import Database
from bronpoort.store.migrate import migrate
from tests.manager.support import INTEGRATOR, LENDER, SOURCE, connection, contract, publication

END = "-----END CERTIFICATE-----\n"


@pytest.fixture
def store(database_url):
    with closing(Database(database_url, "the store", create=True)) as database:
        migrate(database, MIGRATIONS)
        yield ContractStore(database, SOURCE, 3)


async def recorded(_what, _details):
    pass


async def logbook_down(_what, _details):
    raise Unavailable("the logbook", "it is down")


def sign(store, content, peer, kind="accept", record=recorded, certificate="first"):
    signature = Signature(kind, peer, "jws", certificate, f"{certificate} of {peer}{END}issuer{END}")
    asyncio.run(Ledger(store, record).sign(content, signature))


def granted(store, content):
    return asyncio.run(Granted(store.database, SOURCE).grant(content.grant_hash(content.grants[0])))


def at_once(*jobs):
    start = threading.Barrier(len(jobs))

    def run(job):
        start.wait()
        try:
            return sign(*job)
        except ManagerError as error:
            return error

    with ThreadPoolExecutor(len(jobs)) as pool:
        return [error for error in pool.map(run, jobs) if error]


def delegated():
    return read_content(contract(connection(INTEGRATOR, delegator=LENDER)))


def test_signatures_that_arrive_together_all_count(store):
    for revoking in (False, True) * 3:
        content = delegated()
        jobs = [(store, content, peer) for peer in (*content.peers, LENDER)]
        assert at_once(*jobs, *[(store, content, LENDER, "revoke")] * revoking) == []
        assert granted(store, content).revoked == revoking
        assert sorted(store.find(content.hash).signatures["accept"]) == content.peers


def test_the_limit_on_waiting_contracts_holds_under_a_rush_and_only_our_answer_makes_room(store):
    assert len(at_once(*((store, delegated(), LENDER) for _ in range(7)))) == 4
    first = store.where()[0].content
    sign(store, first, LENDER, "revoke")
    with pytest.raises(ManagerError, match="3 contracts waiting"):
        sign(store, delegated(), LENDER)
    sign(store, delegated(), INTEGRATOR)
    sign(store, first, SOURCE, "reject")
    sign(store, delegated(), LENDER)
    assert len(store.where()) == 5


def test_without_the_logbook_an_acceptance_does_not_count_and_a_revocation_does(store):
    content, records = delegated(), []

    async def keep(what, _details):
        records.append(what)

    sign(store, content, LENDER)
    sign(store, content, INTEGRATOR)
    for kind, revoked_meanwhile in (("accept", None), ("revoke", True)):
        with pytest.raises(Unavailable):
            sign(store, content, SOURCE, kind, logbook_down)
        assert getattr(granted(store, content), "revoked", None) == revoked_meanwhile
        assert ((kind, LENDER) in store.find(content.hash).undelivered) == (kind == "revoke")
        sign(store, content, SOURCE, kind, keep)
        sign(store, content, SOURCE, kind, keep)
        assert granted(store, content).revoked == (kind == "revoke")
    assert records == ["accept", "revoke"]


def test_answers_go_to_the_certificate_of_the_delegators_last_acceptance(store):
    content = delegated()
    for peer in content.peers:
        sign(store, content, peer)
    assert granted(store, content).delegator_certificate == f"first of {LENDER}{END}"
    for peer in (LENDER, INTEGRATOR):
        sign(store, content, peer, certificate="second")
    assert granted(store, content).delegator_certificate == f"second of {LENDER}{END}"


def test_a_grant_at_another_provider_opens_nothing_here(store):
    content = read_content(contract(connection(SOURCE, provider=LENDER)))
    for peer in content.peers:
        sign(store, content, peer)
    assert store.find(content.hash).agreed
    assert granted(store, content) is None


@pytest.mark.parametrize("order", ["ASCENDING", "DESCENDING"])
def test_lists_are_paged_without_gaps(store, order):
    listings, cursors = Listings(store, KnownPeer(SOURCE, "Bron", "https://localhost:1")), AESSIV(bytes(32))
    for number in range(5):
        content = read_content(
            contract(publication(SOURCE, LENDER, f"bron.d{number}"), created_at=number // 2)
        )
        sign(store, content, SOURCE)
        sign(store, content, LENDER)
        store.remember(KnownPeer(f"{number:020}", f"Coöperatie {number}", "https://localhost:1"))

    def whole(member, **query):
        found, cursor = [], ""
        while True:
            given = QueryParams(query | {"limit": "2", "cursor": cursor, "sort_order": f"SORT_ORDER_{order}"})
            page = getattr(listings, member)(Asked(given, cursors, member, LENDER))
            found += page[member]
            if not (cursor := page["pagination"]["next_cursor"]):
                return found if order == "ASCENDING" else found[::-1]

    contracts = whole("contracts")
    assert [one["content"]["created_at"] for one in contracts] == [0, 0, 1, 1, 2]
    assert len({one["content"]["iv"] for one in contracts}) == 5
    assert [one["data"]["name"][-1] for one in whole("services", service_name="BRON.")] == list("01234")
    assert [one["name"][-1] for one in whole("peers", peer_name="COÖP")] == list("01234")
    assert whole("peers", peer_name="%") == []
