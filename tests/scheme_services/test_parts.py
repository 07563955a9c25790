"""What is stored, on both kinds of database, and what a policy diff says of the lists."""

import threading
import unicodedata
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bronpoort.errors import Refusal
from bronpoort.keys.secret import SecretKey
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.difference import compare
from bronpoort.resolvers.scheme.columns import PersonColumns
from bronpoort.resolvers.scheme.namesakes import Namesakes
from bronpoort.resolvers.scheme.persons import Persons
from bronpoort.resolvers.scheme.sector_ids import LINK, LOOK_UP, REQUEST_SECONDS, SectorIds
from bronpoort.resolvers.scheme.stamsleutel import Stamsleutel, simplified
from bronpoort.resolvers.scheme.state import State
from bronpoort.store.database import Database
from tests.policy.support import CATALOG

KEY = Stamsleutel.of("de Proef", "Jan Willem", "1980-01-02", "Testdorp")


@pytest.fixture
def state(database_url):
    database = Database(database_url, "the state", create=True)
    yield State(database, SecretKey.generate())
    database.close()


def at_once(work, values):
    start = threading.Barrier(len(values))

    def run(value):
        start.wait(10)
        try:
            return work(value)
        except Refusal as refusal:
            return refusal.code

    with ThreadPoolExecutor(len(values)) as pool:
        return list(pool.map(run, values))


def test_namesakes_registered_at_once_get_a_number_each(state):
    namesakes = Namesakes(state, persons=None)
    numbers = at_once(lambda mark: namesakes.register(KEY, mark), list("abcde") * 2)
    assert numbers[:5] == numbers[5:] and sorted(numbers[:5]) == [1, 2, 3, 4, 5]


def test_a_request_is_used_once_and_expires(state):
    now = 1000
    links = SectorIds(state, lambda: now)
    request, late = (links.request(b"pseudonym", "zorg", "party", action) for action in (LINK, LOOK_UP))
    answers = at_once(lambda _: links.link(request, "zorg", "party", "nr é"), range(6))
    assert (answers.count(True), answers.count("SECTOR_REQUEST_INVALID")) == (1, 5)
    now += REQUEST_SECONDS
    with pytest.raises(Refusal, match="expired"):
        links.look_up(late, "zorg", "party")
    assert links.look_up(links.request(b"pseudonym", "zorg", "party", LOOK_UP), "zorg", "party") == "nr é"


@pytest.mark.parametrize(
    ("number", "date", "born"),
    [("TEXT", "TEXT", "1980-01-02"), ("INTEGER", "DATE", "1980-01-02"), ("TEXT", "INTEGER", "19800102")],
)
def test_persons_in_columns_of_any_type(state, number, date, born):
    with state.database.transaction() as connection:
        columns = (
            f"nr {number}, voornamen TEXT, geslachtsnaam TEXT, geboortedatum {date}, geboorteplaats TEXT"
        )
        connection.exec_driver_sql(f"CREATE TABLE mensen ({columns})")
        connection.exec_driver_sql(
            f"INSERT INTO mensen VALUES ('010082426', 'Jan W.', 'De Proef', '{born}', 'Testdorp')"
        )
    persons = Persons(state.database, PersonColumns(table="mensen", bsn="nr", voorvoegsel=""))
    assert persons.verifies("010082426", "de proef", KEY.born)
    assert not persons.verifies("010082426", "de proef", "1980-02-01")
    assert (persons.sharing(KEY), persons.sharing(replace(KEY, born="1980-00-00"))) == (1, 0)


@pytest.mark.parametrize("names", ["Jan-Willem", "Jan - Willem", "jan\N{EN DASH}w.", "JAN, WILLEM"])
def test_a_hyphen_parts_given_names_as_a_space_does(names):
    assert Stamsleutel.of("De-Proef", names, "1980-01-02", "Test dorp") == KEY


def test_the_stamsleutels_spelling_is_fixed():
    key = Stamsleutel.of(
        "van \N{MODIFIER LETTER APOSTROPHE}t Straße-Ĳzer", "Łukasz-Jan é.Ø.", "1980-01-02", "'s-Gravenhage"
    )
    assert (key.surname, key.first_name, key.initials, key.place) == (
        "vantstrasseijzer",
        "lukasz",
        "jeo",
        "sgravenhage",
    )
    assert KEY.identifier(0) == "477067429eed4b5326dfeade9d537a568b719e6a58baa1ec6ca3772f7b64afd7"


@given(st.text(st.characters(max_codepoint=0x17F)))
def test_neither_case_nor_composition_counts(name):
    assert simplified(name) == simplified(name.upper()) == simplified(unicodedata.normalize("NFD", name))


def test_a_diff_counts_a_newcomer_on_a_list_as_widening():
    vocabulary, newcomer = CATALOG.vocabulary, "00000009000000000009"
    lists = vocabulary.scheme.model_copy(update={"bsn_list": (newcomer,)})
    old, new = (
        Bundle.of(CATALOG),
        Bundle.of(replace(CATALOG, vocabulary=vocabulary.model_copy(update={"scheme": lists}))),
    )
    assert old.revision != new.revision
    assert [(change.widens, change.sentence("en")) for change in compare(old, new)] == [
        (True, f"{newcomer} joins the scheme's list bsn_list."),
        (False, "00000009000000000002 leaves the scheme's list bsn_list."),
    ]
