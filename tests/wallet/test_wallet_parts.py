"""The provider's parts that need no installation."""

from contextlib import closing
from datetime import UTC, datetime
from decimal import Decimal
from types import SimpleNamespace

from hypothesis import given
from hypothesis import strategies as st

from bronpoort.store.database import Database
from bronpoort.store.migrate import STATE, migrate
from bronpoort.wallet import content
from bronpoort.wallet.attestations import Claim
from bronpoort.wallet.nonces import NONCE_SECONDS, Nonces
from bronpoort.wallet.register import CredentialRegister


def test_a_full_list_gives_way_to_the_next_and_no_place_is_given_twice(database_url):
    with closing(Database(database_url, "the register", create=True)) as database:
        migrate(database, STATE)
        register, terms = CredentialRegister(database, 8), {"approval": "a", "format": "f", "expires_at": 99}
        early, late = (register.enter(15, service="s", now=now, **terms) for now in (10, 20))
        places = {(one.status_list, one.status_index) for one in early + late}
        assert len(places) == 30 and {index for _, index in places} == set(range(8))
        assert [register.revoke_service(name, 15) for name in ("t", "s", "s")] == [0, 15, 0]
        assert register.revoke([early[0].id, late[0].id], 30) == 1
        last = max(places)[0]
        revoked = {(number, one) for number in range(1, last + 1) for one in register.revoked_indexes(number)}
        assert revoked == {(one.status_list, one.status_index) for one in [*early, late[0]]}
        assert register.revoked_indexes(last + 1) is None
        assert [register.find(late[1].id).status(now) for now in (98, 99)] == ["valid", "expired"]


@given(st.integers(0, 75), st.characters())
def test_a_nonce_holds_only_unchanged_in_time_and_with_its_key(place, character):
    nonces, now = Nonces(b"k" * 32), 1_800_000_000
    nonce = nonces.make(now)
    assert nonces.expiry(nonce, now) == now + NONCE_SECONDS
    assert nonces.expiry(nonce, now + NONCE_SECONDS) is Nonces(b"l" * 32).expiry(nonce, now) is None
    changed = nonce[:place] + character + nonce[place + 1 :]
    assert (nonces.expiry(changed, now) is None) == (changed != nonce)


@given(st.integers(0, 86_399))
def test_a_term_is_the_same_all_day_and_lies_within_the_certificate(second):
    def day(number, hour=0):
        return datetime(2027, 1, number, hour, tzinfo=UTC)

    def term(start, end):
        certificate = SimpleNamespace(not_valid_before_utc=start, not_valid_after_utc=end)
        return content.term(int(day(10).timestamp()) + second, 5, certificate)

    assert term(day(1), day(30)) == (day(10), day(16))
    assert term(day(10, 3), day(12, 7)) == (day(10, 3), day(12, 7))


def test_each_leaf_is_an_element_and_rows_stay_aligned():
    answer = {
        "a": [{"b": {"c": 1}}, {"b": None}, None, {"b": {"c": 4}}],
        "d": None,
        "e": {"f": None},
        "g": [],
    }
    paths = ("a", None, "b", "c"), ("a", None, "unticked"), ("d", "x"), ("e", "f"), ("g", None, "x")
    claims = [Claim(path, "", None) for path in paths]
    assert content.elements(answer, claims) == {"a.b.c": [1, None, None, 4], "e.f": None}


def test_no_number_is_rounded():
    numbers = [Decimal(text) for text in ("12.50", "12.00", "1234567890.123456789")]
    assert repr(content.plain({"n": numbers})) == "{'n': [12.5, 12, '1234567890.123456789']}"
