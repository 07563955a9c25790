"""Arguments and filter inputs mean the same on both databases."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bronpoort.errors import Refusal, SourceFailed
from tests.support.outside import shared_data
from tests.support.register import ANNA, BRAM, DOSSIER

SDL = """
scalar UUID scalar Date scalar DateTime
type Query { zaken(where: F, bsn: String, vanaf: Int, sortering: String): [Zaak!]! }
type Zaak { id: Int!, bsn: String, naam: String, n: Int, dossier: UUID, dag: Date, tijd: DateTime }
input F { and: [F!], or: [F!], not: F, bsn: S, naam: S, n: I, dossier: U, dag: D, tijd: T }
input S { or: [S!], eq: String, neq: String, in: [String], nin: [String], contains: String, startsWith: String, nendsWith: String, like: String }
input I { eq: Int, neq: Int, gt: Int, nlte: Int, in: [Int!] }
input U { eq: UUID } input D { lt: Date } input T { gte: DateTime }
"""
MAPPING = """
types: {Zaak: {table: zaken}}
queries: {zaken: {filter: where, arguments: {bsn: bsn, vanaf: {column: n, operator: gte}}}}
"""
ROWS = {1: ("50%_[a]*", 1), 2: ("Aa\\b", 2), 3: (None, None), 4: ("aab", 2)}
TABLES = f"""
CREATE TABLE zaken (id integer PRIMARY KEY, bsn integer, naam text, n integer, dossier char(32), dag date, tijd timestamp);
INSERT INTO zaken VALUES (1, {ANNA}, '50%_[a]*', 1, '{DOSSIER.replace("-", "")}', '2024-01-01', '2024-01-01 09:00:00'),
  (2, {BRAM}, 'Aa\\b', 2, NULL, '2025-01-01', '2024-01-01 11:00:00'), (3, NULL, NULL, NULL, NULL, NULL, NULL), (4, NULL, 'aab', 2, NULL, NULL, NULL)
"""


@pytest.fixture
def found(open_register):
    register = open_register(sdl=SDL, mapping=MAPPING, tables=TABLES)

    def ids(arguments, **variables):
        query = f"query {'($w: F)' if variables else ''} {{ zaken({arguments}) {{ id }} }}"
        return [row["id"] for row in register.ask(query, **variables)["zaken"]]

    return ids


def test_operators_on_each_kind_of_column(found):
    expected = {
        "vanaf: 2": [2, 4],
        f'where: {{bsn: {{in: ["{ANNA}", "{BRAM}"]}}}}, vanaf: 2': [2],
        f'where: {{dossier: {{eq: "{DOSSIER}"}}}}': [1],
        'where: {dag: {lt: "2024-06-01"}}': [1],
        'where: {tijd: {gte: "2024-01-01T11:00:00+01:00"}}': [2],
        "where: {naam: {eq: null}}": [3],
        'where: {naam: {in: ["aab", null]}}': [3, 4],
        'where: {naam: {or: [{eq: "aab"}, {startsWith: "A"}]}}': [2, 4],
        'where: {naam: {eq: "\\u0000"}}': [],
    }
    assert {arguments: found(arguments) for arguments in expected} == expected


def test_an_empty_subject_never_means_everyone(found):
    subjects = [
        "null",
        "{}",
        "{eq: null}",
        "{neq: null}",
        "{in: []}",
        "{in: null}",
        "{in: [null]}",
        "{nin: []}",
        "{or: []}",
        "{or: [{}]}",
    ]
    empty = [
        "bsn: null",
        "where: null",
        "where: {}",
        "where: {or: []}",
        "where: {and: []}",
        "where: {not: {}}",
    ]
    for arguments in [*empty, *(f"where: {{bsn: {subject}}}" for subject in subjects)]:
        assert found(f"{arguments}, vanaf: 0") == [], arguments
    with pytest.raises(Refusal, match="says which rows"):
        found("vanaf: null")


def test_an_argument_is_never_dropped(found):
    for arguments, name in [
        ('sortering: "n"', "sortering"),
        ('where: {naam: {like: "a"}}', "where.naam.like"),
    ]:
        with pytest.raises(SourceFailed, match=f"no use for argument '{name}' of zaken"):
            found(f"vanaf: 0, {arguments}")
    with pytest.raises(Refusal, match=r"'where\.tijd\.gte' takes a value of kind datetime"):
        found('where: {tijd: {gte: "gisteren"}}')


TESTS = {
    "eq": lambda value, wanted: value == wanted,
    "neq": lambda value, wanted: value != wanted,
    "in": lambda value, wanted: value in wanted,
    "gt": lambda value, wanted: value is not None and value > wanted,
    "nlte": lambda value, wanted: value is None or value > wanted,
    "contains": lambda value, wanted: value is not None and wanted in value,
    "startsWith": lambda value, wanted: value is not None and value.startswith(wanted),
    "nendsWith": lambda value, wanted: value is None or not value.endswith(wanted),
}
NUMBERS = st.integers(0, 3)
ON_N = st.dictionaries(
    st.sampled_from(["eq", "neq", "gt", "nlte"]), NUMBERS, min_size=1
) | st.fixed_dictionaries({"in": st.lists(NUMBERS, min_size=1)})
ON_NAAM = st.dictionaries(
    st.sampled_from(["neq", "contains", "startsWith", "nendsWith"]),
    st.text("aAb%_[]*?\\'", max_size=2),
    min_size=1,
    max_size=1,
)
FILTERS = st.recursive(
    st.fixed_dictionaries({"n": ON_N}) | st.fixed_dictionaries({"naam": ON_NAAM}),
    lambda inner: (
        st.dictionaries(st.sampled_from(["and", "or"]), st.lists(inner, min_size=1), min_size=1)
        | st.fixed_dictionaries({"not": inner})
    ),
    max_leaves=4,
)


def holds(where, row):
    def part(name, wanted):
        if name in ("and", "or"):
            return {"and": all, "or": any}[name](holds(item, row) for item in wanted)
        if name == "not":
            return not holds(wanted, row)
        return all(TESTS[operator](row[name == "n"], value) for operator, value in wanted.items())

    return all(part(*member) for member in where.items())


@settings(max_examples=80)
@given(where=FILTERS)
def test_any_filter_finds_what_python_finds(found, where):
    assert found("where: $w", w=where) == [key for key, row in ROWS.items() if holds(where, row)]


def test_the_published_iwlz_schema_mapped_in_part(open_register):
    register = open_register(
        sdl=shared_data("gbo/graphql-schemas/iwlz-indicatie/schema.graphql").read_text(),
        mapping="types: {WlzIndicatie: {table: indicatie}}\nqueries: {wlzIndicatie: {filter: where}}",
        tables=f"""CREATE TABLE indicatie (wlzindicatie_id uuid PRIMARY KEY, bsn integer, initieel_verantwoordelijk_zorgkantoor text);
        INSERT INTO indicatie VALUES ('{DOSSIER}', {ANNA}, '5501')""",
    )
    query = f'query ($k: String) {{ wlzIndicatie(where: {{wlzindicatieID: {{eq: "{DOSSIER}"}}, initieelVerantwoordelijkZorgkantoor: {{eq: $k}}}}) {{ bsn }} }}'
    assert [register.ask(query, k=kantoor)["wlzIndicatie"] for kantoor in ("5501", "5502", None)] == [
        [{"bsn": ANNA}],
        [],
        [],
    ]
