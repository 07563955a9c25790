"""What every kind of source must do alike, behind a real gate, on one schema and one set of data."""

import uuid
from contextlib import ExitStack

import pytest
import sqlalchemy as sa
from graphql import build_schema, find_breaking_changes

from bronpoort.errors import Refusal
from bronpoort.resolvers.strawberry import StrawberrySource
from bronpoort.store.database import resolve_url
from tests.support import register_strawberry
from tests.support.gates import gate_around, service_file
from tests.support.register import ANNA, BRAM, DATA, DOSSIER, NOBODY, SDL, sql_source
from tests.support.yoga import yoga

PERSOON = """achternaam geboortedatum geslacht geheim dossier kenmerken adres.straat adres.huisnummer gemeente.code gemeente.naam
aanslagen.jaar aanslagen.bedrag aanslagen.tarief aanslagen.dagtekening bezit.waarde bezit.postcode bezit.kenteken zaken.postcode zaken.kenteken"""
PAGES = "aanslagen(jaren): free, aanslagen(limit): free, aanslagen(offset): free"


def scope(name, query, arguments, fields):
    allowed = ", ".join(f"{path}: {{purpose: Proeven}}" for path in fields.split())
    return f"  {name}: {{source: bron, query: {query}, arguments: {{{arguments}}}, fields: {{{allowed}}}}}\n"


LAW = {"basis": "{law: Proefwet}", "bsn": "allowed"}
NAMES = "where.achternaam.eq: free, where.achternaam.neq: free, where.achternaam.in: free"
SERVICES = [
    service_file(
        "lening",
        scope("persoon", "persoon", f"consentId: consent, doel: free, {PAGES}", PERSOON)
        + scope(
            "aanslagen", "aanslagen", "input.consentId: consent, input.jaren: free", "jaar persoon.achternaam"
        ),
    ),
    service_file(
        "onderzoek", scope("persoon", "persoon", "bsn: bsn", "bsn achternaam aanslagen.persoon.bsn"), **LAW
    ),
    service_file(
        "kantoor",
        scope(
            "personen",
            "personen",
            f"where.kantoor.eq: {{claim: kantoor}}, {NAMES}, {PAGES}",
            "achternaam gemeente.naam aanslagen.jaar",
        ),
        **LAW,
    ),
]


@pytest.fixture(scope="module", params=["sqlite", "postgresql", "strawberry", "yoga"])
def bench(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    with ExitStack() as stack:
        if request.param == "strawberry":
            source = StrawberrySource(register_strawberry.schema, None)
        elif request.param == "yoga":
            (folder / "schema.graphql").write_text(SDL)
            api = yoga(folder / "schema.graphql", DATA, folder, field_of={"jaren": "jaar"}, ignore=["doel"])
            source = stack.enter_context(api).source()
        elif request.param == "sqlite":
            source = sql_source(resolve_url("register.db", folder), folder)
        else:
            source = sql_source(new_database(request.getfixturevalue("postgres_server")), folder)
        yield stack.enter_context(gate_around(source, folder, *SERVICES, claims={"kantoor": "5501"}))


def new_database(server):
    name = f"test_{uuid.uuid4().hex}"
    with sa.create_engine(
        server, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool
    ).connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name} ENCODING 'UTF8' TEMPLATE template0")
    return server.set(database=name)


def persoon(bench, selection, bsn=ANNA):
    query = f"query ($c: UUID!) {{ persoon(consentId: $c) {{ {selection} }} }}"
    return bench.ask("lening", query, {"c": bench.consent("lening", bsn)})["persoon"]


def years(aanslagen):
    return [aanslag["jaar"] for aanslag in aanslagen]


def test_the_schema_is_the_same(bench):
    served, written = bench.gate.sources["bron"].schema, build_schema(SDL)
    changes = find_breaking_changes(written, served) + find_breaking_changes(served, written)
    assert [change.description for change in changes if not change.description.startswith("Directive")] == []


def test_scalars_and_enums(bench):
    assert persoon(bench, "achternaam geboortedatum geslacht geheim dossier kenmerken") == {
        "achternaam": "Proëf",
        "geboortedatum": "1950-00-00",
        "geslacht": "VROUW",
        "geheim": False,
        "dossier": DOSSIER,
        "kenmerken": {"talen": ["nl", "fy"]},
    }
    assert persoon(bench, "aanslagen { bedrag tarief dagtekening }")["aanslagen"] == [
        {"bedrag": "900.00", "tarief": None, "dagtekening": None},
        {"bedrag": None, "tarief": None, "dagtekening": None},
        {"bedrag": "1200.50", "tarief": 0.37, "dagtekening": "2026-05-01"},
    ]


def test_nested_objects_and_their_absence(bench):
    selection = "adres { huisnummer } gemeente { code naam }"
    assert persoon(bench, selection) == {
        "adres": {"huisnummer": 1},
        "gemeente": {"code": "0001", "naam": "Proefdam"},
    }
    assert persoon(bench, "adres { straat } bezit { waarde }", BRAM) == {"adres": None, "bezit": []}
    assert persoon(bench, selection, "999990020") == {"adres": {"huisnummer": None}, "gemeente": None}


def test_an_unknown_person_is_null(bench):
    assert persoon(bench, "achternaam", NOBODY) is None


def test_interfaces_and_unions(bench):
    members = "... on Woning { postcode } ... on Voertuig { kenteken }"
    assert persoon(
        bench, f"bezit {{ waarde {members} }} zaken {{ __typename ... on Woning {{ x: postcode }} }}"
    ) == {
        "bezit": [{"waarde": 300000, "postcode": "1234AB"}, {"waarde": 9000, "kenteken": "XX-00-XX"}],
        "zaken": [{"__typename": "Woning", "x": "1234AB"}, {"__typename": "Voertuig"}],
    }


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("jaren: [2025, 2023]", [2023, 2025]),
        ("jaren: 2024", [2024]),
        ("jaren: []", []),
        ("jaren: null", [2023, 2024, 2025]),
        ("limit: 2", [2023, 2024]),
        ("limit: 0", []),
        ("offset: 1", [2024, 2025]),
        ("jaren: [2024, 2025], limit: 1, offset: 1", [2025]),
        ("offset: 3", []),
    ],
)
def test_arguments_of_a_relation(bench, arguments, expected):
    assert years(persoon(bench, f"aanslagen({arguments}) {{ jaar }}")["aanslagen"]) == expected


def test_aliases_fragments_and_two_people_in_one_request(bench):
    query = """query ($a: UUID!, $b: UUID!) { a: persoon(consentId: $a, doel: "x") { ...P } b: persoon(consentId: $b) { ...P geheim } }
        fragment P on Persoon { oud: aanslagen(jaren: 2023) { jaar } nieuw: aanslagen(jaren: 2025) { jaar } nieuw: aanslagen(jaren: 2025) { bedrag }
            achternaam @skip(if: true) }"""
    assert bench.ask(
        "lening", query, {"a": bench.consent("lening", ANNA), "b": bench.consent("lening", BRAM)}
    ) == {
        "a": {"oud": [{"jaar": 2023}], "nieuw": [{"jaar": 2025, "bedrag": "1200.50"}]},
        "b": {"oud": [], "nieuw": [{"jaar": 2025, "bedrag": "10.00"}], "geheim": True},
    }


@pytest.mark.parametrize(("given", "expected"), [("", [2025]), (", jaren: [2023, 2024]", [2023, 2024])])
def test_a_subject_inside_an_input_object_with_a_default(bench, given, expected):
    query = f"query ($c: UUID!) {{ aanslagen(input: {{consentId: $c{given}}}) {{ jaar persoon {{ achternaam }} }} }}"
    found = bench.ask("lening", query, {"c": bench.consent("lening", ANNA)})["aanslagen"]
    assert found == [{"jaar": jaar, "persoon": {"achternaam": "Proëf"}} for jaar in expected]


def test_a_bsn_keeps_its_leading_zero(bench):
    found = bench.ask(
        "onderzoek", f'{{ persoon(bsn: "{ANNA}") {{ bsn aanslagen {{ persoon {{ bsn }} }} }} }}'
    )
    assert found == {"persoon": {"bsn": ANNA, "aanslagen": [{"persoon": {"bsn": ANNA}}] * 3}}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ('{eq: "d\'Oefen"}', ["d'Oefen"]),
        ('{neq: "d\'Oefen"}', ["Proëf"]),
        ('{in: ["Proëf", "Voorbeeld"]}', ["Proëf"]),
        ("{in: []}", []),
        ('{eq: "\' OR 1=1 --"}', []),
    ],
)
def test_a_filter_stays_within_the_callers_rows(bench, name, expected):
    found = bench.ask(
        "kantoor", f'{{ personen(where: {{kantoor: {{eq: "5501"}}, achternaam: {name}}}) {{ achternaam }} }}'
    )
    assert [row["achternaam"] for row in found["personen"]] == expected


def test_each_parent_has_its_own_page(bench):
    query = '{ personen(where: {kantoor: {eq: "5501"}}) { gemeente { naam } aanslagen(limit: 1, offset: 1) { jaar } } }'
    assert bench.ask("kantoor", query)["personen"] == [
        {"gemeente": {"naam": "Proefdam"}, "aanslagen": [{"jaar": jaar}]} for jaar in (2024, 2025)
    ]


@pytest.mark.parametrize(
    "where", ['{kantoor: {eq: "5502"}}', "{kantoor: {eq: null}}", "null", '{kantoor: {eq: "5501"}, or: [{}]}']
)
def test_the_callers_rows_cannot_be_widened(bench, where):
    with pytest.raises(Refusal) as refused:
        bench.ask("kantoor", f"{{ personen(where: {where}) {{ achternaam }} }}")
    assert refused.value.code == "ARGUMENT_NOT_PERMITTED"


def test_a_field_outside_the_catalog_is_refused(bench):
    with pytest.raises(Refusal) as refused:
        persoon(bench, "achternaam kantoor")
    assert refused.value.code == "FIELD_NOT_PERMITTED"
