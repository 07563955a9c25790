import sqlite3
import unicodedata
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from threading import Barrier

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import matching
from bronpoort.errors import InputError
from bronpoort.keys.secret import SecretKey
from bronpoort.resolvers.koppelpunt.cases import Cases
from bronpoort.resolvers.koppelpunt.source import KoppelpuntSource
from bronpoort.resolvers.matching.matcher import Match, Unsure, match
from bronpoort.resolvers.matching.spelling import letters, same
from bronpoort.resolvers.matching.stated import ATTRIBUTE_OF, Stated
from bronpoort.resolvers.scheme.columns import PersonColumns
from bronpoort.resolvers.scheme.persons import Persons
from bronpoort.store.database import Database, resolve_url
from tests.support.outside import ROOT, shared_data

BORN = "1980-02-29"
PEOPLE = [
    ("1", "Jürgen Søren", "van der", "Proefmüller", "Teststadt", "M"),
    ("2", "Michael", None, "Fictief", "0363", "M"),
    ("3", "Kim", None, "Dubbel", "Testville", "M"),
    ("4", "Kim", None, "Dubbel", "Testville", "V"),
    ("5", "Anne-Marie", None, "Verzonnen", "Testville", "V"),
    ("6", "Jan", None, "Tweeling", "Testville", "M"),
    ("7", "Jan Piet", None, "Tweeling", "Testville", "M"),
    ("8", "Ελένη", None, "Δοκιμή", "Testville", "V"),
]


@pytest.fixture(scope="module")
def persons(tmp_path_factory):
    folder = tmp_path_factory.mktemp("register")
    with closing(sqlite3.connect(folder / "brp.db")) as connection, connection:
        connection.execute(
            "CREATE TABLE personen (burgerservicenummer, voornamen, voorvoegsel, geslachtsnaam, geboorteplaats, geslacht, geboortedatum)"
        )
        connection.executemany(f"INSERT INTO personen VALUES (?, ?, ?, ?, ?, ?, '{BORN}')", PEOPLE)
    with closing(
        Persons(Database(resolve_url("brp.db", folder), "brp"), PersonColumns(geslacht="geslacht"))
    ) as table:
        yield table


def attributes(given_names, family, **more):
    fields = {"voornamen": given_names, "achternaam": family, "geboortedatum": BORN} | more
    return {ATTRIBUTE_OF[field]: value for field, value in fields.items()}


@pytest.mark.parametrize(
    ("given_names", "family", "more", "expected"),
    [
        ("JUERGEN SOEREN", "VAN DER PROEFMUELLER", {}, 1),
        ("Jurgen-Soren", "Vanderproefmuxxller", {}, 1),
        ("Jürgen Søren", "Proefmuller, van der", {}, 1),
        ("Jürgen Søren", "der Proefmüller", {"voorvoegsel": "van"}, 1),
        ("Jürgen", "van der Proefmüller", {}, "unconfirmed"),
        ("Jürgen", "van der Proefmüller", {"geboorteplaats": "TESTSTADT"}, 1),
        ("Søren", "van der Proefmüller", {"geboorteplaats": "Teststadt"}, "unconfirmed"),
        ("Jürgen Søren", "van der Proefmüller", {"geboorteplaats": "Elders"}, "unconfirmed"),
        ("Michael", "Fictief", {"geboorteplaats": "Amsterdam", "geslacht": "O"}, 2),
        ("Michal", "Fictief", {}, "not_found"),
        ("Michaela", "Fictief", {}, "not_found"),
        ("Michael Peter", "Fictief", {}, "not_found"),
        ("Michael", "Fictief", {"geslacht": "V"}, "unconfirmed"),
        ("Michael", "Fictief", {"geboortedatum": "1980-03-01"}, "not_found"),
        ("Michael", "Fictief", {"geboortedatum": "1980-02-00"}, "partial_date"),
        ("Kim", "Dubbel", {}, "several_candidates"),
        ("Kim", "Dubbel", {"geslacht": "V"}, 4),
        ("Anne", "Verzonnen", {"geboorteplaats": "Testville"}, "not_found"),
        ("Anne Marie", "Getrouwd", {"geboortenaam": "Anne Marie Verzonnen"}, 5),
        ("Anne Marie", "Getrouwd", {"geboortenaam": "Verzonnen"}, 5),
        ("Jan", "Tweeling", {"geboorteplaats": "Testville"}, "several_candidates"),
        ("Jan Piet", "Tweeling", {}, 7),
        ("Eleni", "Dokimi", {"voornamenOrigineel": "ΕΛΕΝΗ", "achternaamOrigineel": "ΔΟΚΙΜΗ"}, 8),
        ("-", "-", {}, "not_found"),
    ],
)
def test_the_rules(persons, given_names, family, more, expected):
    outcome = match(persons, Stated.read(attributes(given_names, family, **more)), full_set_requested=True)
    assert outcome == (Match(f"{expected:09}") if isinstance(expected, int) else Unsure(expected, False))


@pytest.mark.parametrize(
    ("given_names", "family", "helps"),
    [
        ("Kim", "Dubbel", True),
        ("Anne-Marie", "Getrouwd", True),
        ("Jürgen", "van der Proefmüller", True),
        ("Niemand", "Fictief", False),
    ],
)
def test_more_is_asked_only_where_it_may_help(persons, given_names, family, helps):
    assert (
        match(persons, Stated.read(attributes(given_names, family)), full_set_requested=False).more_may_help
        is helps
    )


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("voornamen", " "),
        ("achternaam", "x" * 201),
        ("geboortedatum", "1981-02-29"),
        ("geboortedatum", "19800229"),
    ],
)
def test_faulty_attributes_are_named(field, value):
    with pytest.raises(InputError, match=ATTRIBUTE_OF[field]):
        Stated.read(attributes("Kim", "Dubbel", **{field: value}))


@settings(max_examples=60)
@given(st.text(st.characters(min_codepoint=0xC0, max_codepoint=0x17E, categories=["L"]), min_size=1))
def test_a_name_is_itself_decomposed_and_no_longer_name(name):
    assert same(letters(name), letters(unicodedata.normalize("NFD", name)))
    assert not same(letters(name), letters(f"{name}b"))


def test_first_logins_at_once_make_one_link(persons, database_url):
    key, together = SecretKey.generate(), Barrier(2)
    with closing(Cases(Database(database_url, "state"), key)) as cases:
        source, save = KoppelpuntSource(persons, cases, str.encode), cases.save
        cases.save = lambda case: (together.wait(20), save(case))[1]
        stated = [attributes("Michael", "Fictief"), attributes("Jan Piet", "Tweeling")]
        with ThreadPoolExecutor(2) as pool:
            one, other = pool.map(lambda each: source.settle("DE/NL/1", each, False), stated)
        assert one == other == cases.named(one.reference.lower().replace("-", " "))
        assert cases.linked_to("000000002") + cases.linked_to("000000007") == [one]
        assert save(one.moved("unlinking", "NewBSN")) and save(one.moved("rejected", "")) is None
        assert [case.stage for case in cases.waiting(5)] == ["unlinking"]
    with (
        closing(Database(database_url, "state")) as database,
        pytest.raises(InputError, match="another 'secret_key'"),
    ):
        Cases(database, SecretKey.generate())


def test_no_test_person_is_taken_for_another_and_the_docs_say_so(tmp_path):
    report = matching.run(tmp_path, shared_data("identity/brp"))
    for run in report["runs"]:
        assert run["present"].keys() == {"matched", "pending"} and "wrong" not in run["absent"], run
    assert matching.table(report) in (ROOT / "docs/reference/measurements.md").read_text()
