"""Ages, the register, and eTD's names for a login's fields."""

import asyncio
import datetime
from contextlib import closing

import pytest
import sqlalchemy as sa
from graphql import parse, validate
from hypothesis import given
from hypothesis import strategies as st

from bronpoort.catalog.attributes import ATTRIBUTES, IDENTIFIERS, ORIGIN_FIELDS, PERSON_IDENTIFIERS
from bronpoort.consent.register import Person
from bronpoort.errors import InputError, Unavailable
from bronpoort.keys.secret import SecretKey
from bronpoort.logbook.records import Subject
from bronpoort.logins import register as module
from bronpoort.logins.ages import has_reached, with_ages
from bronpoort.logins.model import Attribute
from bronpoort.logins.register import LoginRegister
from bronpoort.logins.stored import StoredLogin
from bronpoort.mandates.model import Citizen, Organisation
from bronpoort.resolvers.login.schema import login_schema
from bronpoort.saml.etd import translation
from bronpoort.store.database import Database
from tests.support.logins import login_of

USER = Citizen(Person("ab" * 32, b"\xff\x00identity", b"\xfe\x01pseudonym"), Subject("bsn", "cd" * 16))


@pytest.mark.parametrize(
    ("born", "today", "reached"),
    [
        ("2008-06-15", "2026-06-14", False),
        ("2008-06-15", "2026-06-15", True),
        ("2008-02-29", "2026-02-28", False),
        ("2008-02-29", "2026-03-01", True),
        ("2008-06-00", "2026-05-31", False),
        ("2008-06-00", "2026-06-29", None),
        ("2008-06-00", "2026-06-30", True),
        ("2008-00-00", "2025-12-31", False),
        ("2008-00-00", "2026-01-01", None),
        ("2008-00-00", "2026-12-31", True),
        *((born, "2026-01-01", None) for born in ("0000-00-00", "1990-00-05", "1990-02-30", "5-6-1990", "")),
    ],
)
def test_eighteen(born, today, reached):
    assert has_reached(18, born, datetime.date.fromisoformat(today)) is reached


@given(st.dates(datetime.date(2007, 1, 1), datetime.date(2009, 1, 1)), st.integers(-400, 400))
def test_a_date_known_in_part_never_contradicts_the_whole(born, days):
    today = born + datetime.timedelta(18 * 365 + days)
    for part in (f"{born:%Y-%m}-00", f"{born:%Y}-00-00"):
        assert has_reached(18, part, today) in (None, has_reached(18, str(born), today))


@pytest.fixture
def register(database_url):
    with closing(Database(database_url, "the logins")) as database:
        yield LoginRegister(database, SecretKey.generate())


def sql(register, statement, **values):
    with register.database.transaction() as connection:
        result = connection.execute(sa.text(statement), values)
        return result.all() if result.returns_rows else None


def test_a_login_is_sealed_and_kept_until_an_hour_after_its_end(register):
    def find(login):
        return asyncio.run(register.find(login.id))

    first = login_of(USER, expires_at=1000, represented=Organisation("Één BV", kvk="90000001"))
    second, third = login_of(USER, represented=USER, mandate_ids=("m",)), login_of(USER)
    register.enter(first, 0)
    register.enter(second, 4600)
    assert (find(first), find(second), find(third)) == (first, second, None)
    stored = b"".join(
        key.encode() + bytes(sealed) for key, sealed in sql(register, "SELECT id, sealed FROM logins")
    )
    assert not any(text.encode() in stored for text in (first.id, first.party, "Proefpersoon", "ab" * 32))
    register.enter(third, 4601)
    register.end(second.id)
    assert (find(first), find(second), find(third)) == (None, None, third)


def test_what_cannot_be_trusted_or_read_is_refused(register, monkeypatch):
    with pytest.raises(InputError, match="another 'secret_key'"):
        LoginRegister(register.database, SecretKey.generate())
    victim, other, newer = (login_of(USER) for _ in range(3))
    register.enter(other, 0)
    [(swapped,)] = sql(register, "SELECT sealed FROM logins")
    register.enter(victim, 0)
    for sealed in (bytes(swapped), b""):
        sql(register, "UPDATE logins SET sealed = :sealed", sealed=sealed)
        with pytest.raises(Unavailable, match="has been changed"):
            asyncio.run(register.find(victim.id))
    with monkeypatch.context() as patch:
        patch.setattr(
            module, "StoredLogin", lambda login: StoredLogin.model_construct(version=2, login=login)
        )
        register.enter(newer, 0)
    with pytest.raises(Unavailable, match="a newer Bronpoort"):
        asyncio.run(register.find(newer.id))


def test_every_name_of_etd_has_a_field_in_the_schema():
    fields = [
        *(one.field for one in ATTRIBUTES.values()),
        *ORIGIN_FIELDS,
        *map(translation.concerned_field, IDENTIFIERS),
        *map(translation.user_field, PERSON_IDENTIFIERS),
        translation.LEVEL_FIELD,
    ]
    for chosen in (fields, []):
        assert validate(login_schema(), parse(translation.query_for(chosen))) == []
    assert len({one.field for one in ATTRIBUTES.values()}) == len(ATTRIBUTES)


def test_an_answer_goes_back_to_etds_names():
    origins = [{"veld": f"persoon.{name}", "bron": "b", "datum": "d"} for name in ("minstens18", "email")]
    answer = {"niveau": "x", "tussenpartij": None, "persoon": {"minstens18": False}, "herkomst": origins}
    assert translation.attributes_in(answer) == {
        "urn:etoegang:1.9:attribute:18OrOlder": Attribute("false", "b", "d")
    }
    assert [translation.value_at(answer, field) for field in ("niveau", "tussenpartij.naam")] == ["x", None]


def test_ages_follow_from_the_birth_date_unless_they_were_stated():
    year = datetime.datetime.now(datetime.UTC).year
    born = Attribute(f"{year - 18}-00-00", "BRP", "2026-01-01")
    stated = {"persoon.minstens65": Attribute("1", "AD", ""), "persoon.minstens12": Attribute("?", "AD", "")}
    found = with_ages({"persoon.geboortedatum": born} | stated)
    found.pop("persoon.minstens18", None)  # Settled on the last day of the year only.
    assert {path[-2:]: (one.value, one.source) for path, one in found.items() if "minstens" in path} == {
        "12": ("true", "BRP"),
        "16": ("true", "BRP"),
        "65": ("true", "AD"),
    }
