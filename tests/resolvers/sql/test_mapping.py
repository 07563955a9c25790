"""A mapping is checked against the schema and the real tables when the source opens."""

import pytest

from bronpoort.errors import BronpoortError, InputErrors
from tests.support.register import ANNA, MAPPING, SDL, TABLES

on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)

FAULTS = [
    (
        "achternaam: geslachtsnaam",
        "achternaam: geslachtnaam",
        "has no column 'geslachtnaam'. Did you mean 'geslachtsnaam'?",
    ),
    ("table: gemeenten", "table: gemeente", "has no table or view 'gemeente'. Did you mean 'gemeenten'?"),
    ("MAN: M", "MANN: M", "Geslacht has no value 'MANN'. Did you mean 'MAN'?"),
    ("jaren: jaar}, limit", "jaaren: jaar}, limit", "has no argument 'jaaren'. Did you mean 'jaren'?"),
    (", input.jaren: jaar", "", "argument 'input.jaren' is neither mapped nor under ignore"),
    ("zaken: {join: {bsn: eigenaar}}", "zaken: {}", "a list of objects needs a join"),
    ("{persoon_bsn: bsn}", "{dagtekening: bsn}", "a date column cannot be joined to"),
    (
        "adres: {prefix: adres_}",
        "adres: {fields: {huisnummer: dossier}}",
        "the uuid column 'dossier' does not fit Int",
    ),
    ("personen: {filter: where}", "personen: {}", "no argument narrows it"),
]
MORE = [
    ("gemeente: {join: {gemeente_code: code}}", "gemeente: {}", "give this field a join"),
    ("version: 1", "version: 2", "version 1 only"),
    ("table: personen", "tabel: personen", "Did you mean 'table'?"),
    ("achternaam: geslachtsnaam", "achternaan: geslachtsnaam", "Persoon has no field 'achternaan'"),
    ("adres: {prefix: adres_}", "adres: adres_straat", "which takes no column"),
    ("VROUW: V", "VROUW: M", "'M' already stands for MAN"),
    (
        "Bezit: {table: bezit, discriminator: soort, members: {Woning: W, Voertuig: V}}",
        "Bezit: {table: bezit}",
        "name the discriminator",
    ),
    ("ignore: doel", "ignore: bsn", "'bsn' already stands under arguments"),
    ("{bsn: bsn}, ignore", "{bsn: {column: bsn, operator: is}}, ignore", "'is' is no operator"),
    ("input.bsn: persoon_bsn, input.jaren: jaar", "input: jaar", "map its members, as in input.bsn"),
]


def line_of(text):
    return MAPPING[: MAPPING.index(text)].count("\n") + 1


def test_all_faults_come_at_once_each_on_its_line(open_register):
    mapping = MAPPING
    for right, wrong, _ in FAULTS:
        mapping = mapping.replace(right, wrong)
    with pytest.raises(InputErrors) as raised:
        open_register(mapping=mapping)
    expected = sorted((line_of(right), problem) for right, _, problem in FAULTS)
    assert [fault.line for fault in raised.value.faults] == [line for line, _ in expected]
    for fault, (_, problem) in zip(raised.value.faults, expected, strict=True):
        assert problem in fault.problem


@on_sqlite
@pytest.mark.parametrize(("right", "wrong", "problem"), MORE)
def test_a_fault_is_named(open_register, right, wrong, problem):
    with pytest.raises(BronpoortError) as raised:
        open_register(mapping=MAPPING.replace(right, wrong))
    assert f"mapping.yaml, line {line_of(right)}: " in str(raised.value)
    assert problem in str(raised.value)


@on_sqlite
def test_pages_need_a_key(open_register):
    with pytest.raises(InputErrors, match="pages need a stable order"):
        open_register(tables=TABLES.replace("PRIMARY KEY (persoon_bsn", "UNIQUE (persoon_bsn"))


def test_a_missing_index_is_a_warning(open_register):
    assert open_register().source.warnings == []
    [warning] = open_register(tables="DROP INDEX per_kantoor").source.warnings
    assert "no index of table 'personen' starts with kantoor or geslachtsnaam" in warning
    assert (
        sum(
            "'bezit' starts with eigenaar" in text
            for text in open_register(tables="DROP INDEX per_eigenaar").source.warnings
        )
        == 2
    )


@on_sqlite
def test_unmapped_paths(open_register):
    source = open_register(
        sdl=SDL + "extend type Woning { tuin: Int } extend type Query { los: Persoon }"
    ).source
    mapped = [
        "persoon.achternaam",
        "persoon.adres.straat",
        "persoon.zaken.kenteken",
        "aanslagen.persoon.bezit.__typename",
    ]
    unmapped = ["persoon.bezit.tuin", "los.achternaam", "los.__typename", "persoon.onbekend"]
    assert [path for path in mapped + unmapped if source.unmapped(path)] == unmapped


@on_sqlite
def test_a_marked_number_is_a_bsn(open_register):
    register = open_register(
        sdl="type Query { p(nummer: Int!): P } type P { nummer: String }",
        mapping="types: {P: {table: p, fields: {nummer: getal}}}\nqueries: {p: {arguments: {nummer: tekst}}}",
        tables=f"CREATE TABLE p (tekst text, getal integer); INSERT INTO p VALUES ('{ANNA}', {ANNA})",
        marked=["P.nummer", "Query.p(nummer:)"],
    )
    assert register.ask(f"{{ p(nummer: {int(ANNA)}) {{ nummer }} }}") == {"p": {"nummer": ANNA}}
