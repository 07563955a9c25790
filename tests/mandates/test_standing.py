import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from bronpoort.catalog.model import Service
from bronpoort.consent.register import ConsentRegister
from bronpoort.store.database import Database
from bronpoort.store.migrate import STATE, migrate
from tests.mandates.support import ANNA, BRAM, LENDER, NOW

SERVICE = Service.model_construct(service="parkeren", consent_days=30, scopes={})
NAME, AGE = "login.persoon.achternaam", "login.persoon.minstens18"


@pytest.fixture
def register(database_url):
    with closing(Database(database_url, "the consent register", create=True)) as database:
        migrate(database, STATE)
        yield ConsentRegister(database)


def give(register, *fields, **more):
    return register.give_standing(
        person=ANNA.person, party=LENDER, service=SERVICE, fields=fields, now=NOW, **more
    )


def standing(register, **changes):
    asked = {"person": ANNA.person, "party": LENDER, "service": "parkeren", "now": NOW} | changes
    return asyncio.run(register.standing(**asked))


def test_it_holds_for_one_person_party_service_and_audience_until_it_ends(register):
    given, abroad = give(register, NAME), give(register, AGE, audience="DE:Stadt Bonn", expires_at=NOW + 5)
    assert standing(register, now=NOW + 30 * 86_400 - 1) == given
    assert standing(register, audience="DE:Stadt Bonn") == abroad
    assert (given.paths, abroad.paths) == ([NAME], [AGE])
    for other in (
        {"person": BRAM.person},
        {"party": "0" * 20},
        {"service": "other"},
        {"audience": "DE:Stadt Ulm"},
        {"audience": "DE:Stadt Bonn", "now": NOW + 5},
        {"now": NOW + 30 * 86_400},
    ):
        assert standing(register, **other) is None


def test_giving_again_replaces_it_but_never_revives_a_withdrawn_one(register):
    with ThreadPoolExecutor(4) as pool:
        [first] = {one.id for one in pool.map(lambda _: give(register, NAME, AGE), range(4))}
    assert give(register, AGE).id == first
    assert standing(register).paths == [AGE]
    register.revoke(first, NOW)
    assert standing(register) is None
    assert give(register, NAME).id != first
    assert asyncio.run(register.find(first)).revoked_at == NOW
    assert asyncio.run(register.find_all([standing(register).id])) == {}
