import asyncio
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import pairwise, permutations

import pytest
import sqlalchemy as sa

from bronpoort.errors import InputError, Unavailable
from bronpoort.keys.secret import SecretKey
from bronpoort.mandates import chains
from bronpoort.mandates import register as limits
from bronpoort.mandates.entries import DAY, MandateRefused, Terms, accepted, draft
from bronpoort.mandates.model import Organisation
from bronpoort.mandates.register import MandateRegister
from bronpoort.store.database import Database, resolve_url
from tests.mandates.support import ANNA, BAKERY, BRAM, CATO, NOW, OFFICE, citizen

BRANCH = "000090000001"
KEY = SecretKey(b"k" * 48)


def opened(url):
    return closing(MandateRegister(Database(url, "the mandate register", create=True), KEY))


@pytest.fixture
def register(tmp_path):
    with opened(resolve_url("mandates.db", tmp_path)) as one:
        yield one


@pytest.fixture
def either(database_url):
    with opened(database_url) as one:
        yield one


def terms(**changes):
    return Terms(**{"not_after": NOW + 100 * DAY} | changes)


def enter(register, giver, holder, passes_on=None, **changes):
    return register.enter(giver, holder, terms(**changes), NOW, passes_on=passes_on and passes_on.id)


def represented(register, person, now=NOW):
    return [chain[0].giver for chain in asyncio.run(register.chains_to(person, now))]


def outcome(work, *arguments, **options):
    try:
        work(*arguments, **options)
    except MandateRefused as refusal:
        return refusal.reason
    return "done"


def test_a_mandate_counts_from_acceptance_to_withdrawal(either):
    offer = draft(BRAM, terms(services=["afval"]), NOW, "Buurvrouw Proef")
    code, mandate_id = either.offer(offer, NOW), offer.mandate.id
    assert re.fullmatch(r"([0-9A-Z]{4}-){3}[0-9A-Z]{4}", code)
    assert outcome(either.claim, code, BRAM, NOW) == "own_mandate"
    claimed = either.claim(code, ANNA, NOW, " Opa\0Proef 999990019 ")
    assert represented(either, ANNA) == []
    either.accept(claimed, NOW)
    [[mandate]] = asyncio.run(either.chains_to(ANNA, NOW))
    assert (mandate.giver, mandate.holder, mandate.giver_label) == (BRAM, ANNA, "Opa Proef *********")
    assert either.of_party(ANNA) == either.of_party(BRAM) == [claimed]
    assert outcome(either.claim, code, CATO, NOW) == "wrong_code"
    assert outcome(either.withdraw, mandate_id, NOW, by=CATO) == "unknown"
    assert outcome(either.withdraw, "\0", NOW, by=ANNA) == "unknown"
    assert [len(either.withdraw(mandate_id, NOW, by=ANNA)) for _ in range(2)] == [1, 0]
    assert represented(either, ANNA, NOW - 1) == represented(either, ANNA) == []
    assert asyncio.run(either.find_all([mandate_id, "other"]))[mandate_id].status == "withdrawn"


def test_of_acceptances_at_once_one_wins_and_guesses_at_once_are_all_counted(either):
    code, people = either.offer(draft(BRAM, terms(), NOW), NOW), [citizen(n) for n in range(6)]
    claims = [either.claim(code, one, NOW) for one in people]
    with ThreadPoolExecutor(8) as pool:
        won = list(pool.map(lambda claim: outcome(either.accept, claim, NOW), claims))
        guessed = list(pool.map(lambda n: outcome(either.claim, str(n), ANNA, NOW), range(8)))
    assert sorted(won) == ["done", *["wrong_code"] * 5]
    assert [bool(represented(either, one)) for one in people] == [one == "done" for one in won]
    assert guessed.count("wrong_code") == 5
    code = either.offer(draft(BRAM, terms(), NOW), NOW)
    assert [outcome(either.claim, code, ANNA, NOW + wait) for wait in (3599, 3600)] == [
        "too_many_attempts",
        "done",
    ]


def test_a_dump_names_nobody_and_cannot_be_edited_into_a_mandate(either):
    code = either.offer(draft(BAKERY, terms(), NOW, "Geheime Naam"), NOW)
    mandate = either.enter(BRAM, ANNA, terms(services=["afval"]), NOW, giver_label="Geheime Naam")
    enter(either, BAKERY, CATO, not_after=NOW + 1)

    def run(statement):
        with either.database.transaction() as connection:
            result = connection.execute(sa.text(statement))
            return result.all() if result.returns_rows else None

    dump = repr([tuple(row) for row in run("SELECT * FROM mandates")])
    for secret in ("Geheime", "reference-", "Proefbakkerij", BAKERY.kvk, "afval", code.replace("-", "")):
        assert secret not in dump
    run(f"UPDATE mandates SET holder = (SELECT holder FROM mandates WHERE ends_at = {NOW + 1})")
    assert represented(either, CATO, NOW + 1) == []
    run(f"UPDATE mandates SET sealed = (SELECT sealed FROM mandates WHERE ends_at = {NOW + 1})")
    with pytest.raises(Unavailable, match="has been changed"):
        either.find(mandate.id)
    with pytest.raises(InputError, match="another 'secret_key'"):
        MandateRegister(either.database, SecretKey.generate())


def test_a_code_is_read_as_people_type_it_until_it_ends(register, monkeypatch):
    monkeypatch.setattr("bronpoort.mandates.codes.new_code", lambda: "AB01-CD01-EF23-GH45")
    offer = draft(BRAM, terms(), NOW)
    code = register.offer(offer, NOW)
    for typed in (" ab01cd01ef23gh45\r\n", "ABOI CDol\u00a0EF23\u2013GH45", "\ufeff\uff21B01.CD01.EF23.GH45"):
        assert outcome(register.claim, typed, ANNA, NOW + 14 * DAY - 1) == "done"
    assert outcome(register.claim, code, ANNA, NOW + 14 * DAY) == "wrong_code"
    claimed = register.claim(code, ANNA, NOW)
    register.withdraw(offer.mandate.id, NOW, by=BRAM)
    assert outcome(register.accept, claimed, NOW) == "wrong_code"
    register.offer(draft(CATO, terms(), NOW), NOW + 31 * DAY)
    assert register.of_party(BRAM) == []


def test_the_period(register):
    enter(register, BRAM, ANNA, not_before=NOW + 10, not_after=NOW + 20)
    assert [len(represented(register, ANNA, NOW + n)) for n in (9, 10, 19, 20)] == [0, 1, 1, 0]


@pytest.mark.parametrize(
    ("giver", "holder", "changes", "reason"),
    [
        (BRAM, ANNA, {"services": []}, "no_services"),
        (BRAM, ANNA, {"not_after": NOW}, "period"),
        (BRAM, ANNA, {"not_after": NOW + 1831 * DAY}, "period"),
        (BRAM, ANNA, {"branch": BRANCH}, "branch"),
        (BAKERY, ANNA, {"branch": "1"}, "branch"),
        (BAKERY, OFFICE, {"branch": BRANCH}, "branch_in_chain"),
        (BAKERY, ANNA, {"role": "curator"}, "role"),
        (BRAM, ANNA, {"for_clients": True}, "clients"),
    ],
)
def test_terms_that_make_no_sense(giver, holder, changes, reason):
    assert outcome(lambda: accepted(draft(giver, terms(**changes), NOW), holder, "")) == reason


def test_only_what_is_passed_on_reaches_further_and_never_wider(register):
    first = enter(register, BRAM, CATO, services=["afval"], may_pass_on=True)
    own = enter(register, CATO, ANNA)
    assert represented(register, ANNA) == [CATO]
    register.withdraw(own.id, NOW, by=CATO)
    second = enter(register, CATO, ANNA, first, not_after=NOW + 200 * DAY)
    assert asyncio.run(register.chains_to(ANNA, NOW)) == [[first, second]]
    assert (second.services, second.not_after) == (("afval",), first.not_after)
    assert outcome(enter, register, CATO, ANNA, first, services=["afval", "zorg"]) == "wider"
    assert outcome(enter, register, CATO, BRAM, first) == "own_mandate"
    assert outcome(enter, register, ANNA, OFFICE, first) == "not_passable"
    assert outcome(enter, register, ANNA, OFFICE, second) == "not_passable"
    late = draft(CATO, terms(), NOW, parent=register.find(first.id))
    assert [one.mandate.id for one in register.withdraw(first.id, NOW, by=BRAM)] == [first.id, second.id]
    assert outcome(register.offer, late, NOW) == "not_passable"
    assert represented(register, ANNA) == []


def test_a_chain_has_five_links_at_most(register):
    last = None
    for giver, holder in pairwise(map(citizen, range(6))):
        last = enter(register, giver, holder, last, may_pass_on=True)
    assert represented(register, citizen(5)) == [citizen(0)]
    assert outcome(enter, register, citizen(5), ANNA, last) == "not_passable"
    firms = [Organisation("Proef", f"9000001{n}") for n in range(6)]
    for giver, holder in pairwise([*firms, ANNA]):
        enter(register, giver, holder, for_clients=True)
    assert represented(register, ANNA) == firms[:0:-1]


def test_staff_act_for_clients_only_if_their_mandate_says_so(register):
    ward = enter(register, BRAM, OFFICE, role="bewindvoerder")
    enter(register, BAKERY, OFFICE)
    enter(register, OFFICE, ANNA)
    enter(register, OFFICE, BRAM, for_clients=True)
    enter(register, OFFICE, CATO, for_clients=True, branch=BRANCH)
    assert represented(register, ANNA) == [OFFICE]
    assert represented(register, BRAM) == [OFFICE, BAKERY]
    assert represented(register, CATO) == [OFFICE, BRAM]
    assert outcome(register.withdraw, ward.id, NOW, by=BRAM) == "imposed"
    register.withdraw(ward.id, NOW, by=None)
    assert represented(register, CATO) == [OFFICE]


def test_a_web_of_organisations_costs_bounded_work(caplog):
    firms, held = [Organisation("Proef", f"900000{n}") for n in range(10, 40)], {}
    for giver, holder in [*permutations(firms, 2), (firms[0], ANNA)]:
        held.setdefault(holder.key, []).append(
            accepted(draft(giver, terms(for_clients=True), NOW), holder, "")
        )
    found = chains.chains_to(ANNA, held.__getitem__)
    assert 1000 < len(found) <= chains.MOST_STEPS and "cut off" in caplog.text
    assert {chain[0].giver for chain in found} == set(firms)
    assert all(len({one.giver for one in chain}) == len(chain) for chain in found)


def test_a_party_has_a_limited_number(register, monkeypatch):
    monkeypatch.setattr(limits, "MOST_OF_PERSON", 1)
    mandate = enter(register, BRAM, ANNA)
    assert outcome(register.offer, draft(BRAM, terms(), NOW), NOW) == "too_many"
    claimed = register.claim(register.offer(draft(CATO, terms(), NOW), NOW), ANNA, NOW)
    assert outcome(register.accept, claimed, NOW) == "too_many"
    register.withdraw(mandate.id, NOW, by=ANNA)
    assert outcome(register.accept, claimed, NOW) == "done"
