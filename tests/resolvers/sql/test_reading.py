"""What the database is asked, and what happens when it cannot answer."""

import asyncio
import re
import threading

import pytest
import sqlalchemy as sa

from bronpoort.errors import Refusal, SourceFailed, Unavailable
from bronpoort.store.database import Database
from tests.support.register import ANNA, BRAM, MAPPING, TABLES

EVERYONE = 'personen(where: {achternaam: {neq: ""}})'
ONE_VIEW = {
    "sdl": "type Query { v(k: Int!): V } type V { n: Int }",
    "mapping": "types: {V: {table: v}}\nqueries: {v: {arguments: {k: k}}}",
}


def test_one_statement_for_each_relation_with_the_selected_columns_and_join_keys(open_register):
    register = open_register()
    register.ask(
        f"{{ {EVERYONE} {{ achternaam gemeente {{ naam }} aanslagen {{ jaar }} bezit {{ ... on Woning {{ postcode }} }} }} }}"
    )
    read = {
        re.search(r'\."(\w+)" t', text)[1]: re.findall(r't\."(\w+)"', text.partition(" FROM ")[0])
        for text in register.selects
    }
    assert len(register.selects) == 4
    assert read == {
        "personen": ["geslachtsnaam", "gemeente_code", "bsn"],
        "gemeenten": ["code", "naam"],
        "aanslagen": ["persoon_bsn", "jaar"],
        "bezit": ["eigenaar", "postcode", "soort"],
    }


def test_no_value_stands_in_a_statement(open_register):
    register = open_register()
    register.ask(f'{{ persoon(bsn: "{ANNA}") {{ aanslagen(jaren: 2024, limit: 77) {{ jaar }} }} }}')
    assert len(register.selects) == 2
    assert not re.search(r"\d\d", "".join(register.selects))


def test_too_many_rows_are_refused_and_never_cut(open_register):
    register = open_register(mapping=MAPPING + "max_rows: 8")
    assert len(register.ask(f"{{ {EVERYONE} {{ aanslagen {{ jaar }} }} }}")["personen"]) == 3
    # The second reads six rows, but repeats some of them in the answer.
    for query in (
        f"{{ {EVERYONE} {{ aanslagen {{ jaar }} bezit {{ waarde }} }} }}",
        f'{{ persoon(bsn: "{BRAM}") {{ aanslagen {{ persoon {{ aanslagen {{ jaar }} }} }} }} }}',
    ):
        with pytest.raises(Refusal, match="limit of 8 rows") as refused:
            register.ask(query)
        assert refused.value.code == "LIMIT_EXCEEDED"


def test_a_request_sees_one_snapshot(open_register, database_url):
    register, writer = open_register(), Database(database_url, "the writer")

    @sa.event.listens_for(register.engine, "before_cursor_execute")
    def delete_in_between(_connection, _cursor, statement, *_):
        if '"aanslagen" t' in statement:
            with writer.transaction() as connection:
                connection.exec_driver_sql("DELETE FROM aanslagen")

    query = f'{{ persoon(bsn: "{ANNA}") {{ aanslagen {{ jaar }} }} }}'
    assert [len(register.ask(query)["persoon"]["aanslagen"]) for _ in range(2)] == [3, 0]
    writer.close()


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_not_even_a_view_can_write(open_register):
    tables = "CREATE SEQUENCE s; CREATE VIEW v AS SELECT 1 AS k, nextval('s') AS n"
    with pytest.raises(SourceFailed, match="ReadOnlySqlTransaction"):
        open_register(tables=tables, read_only=False, **ONE_VIEW).ask("{ v(k: 1) { n } }")


def test_a_slow_statement_is_stopped_while_the_loop_goes_on(open_register):
    count = "WITH RECURSIVE r(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM r WHERE i < 200000000) SELECT count(*) FROM r"
    register = open_register(tables=f"CREATE VIEW v AS SELECT 1 AS k, ({count}) AS n", timeout=1, **ONE_VIEW)

    started = threading.Event()
    sa.event.listen(register.engine, "before_cursor_execute", lambda *_: started.set())

    async def meanwhile():
        asking = asyncio.create_task(register.fetch("{ v(k: 1) { n } }"))
        await asyncio.to_thread(started.wait, 10)
        assert not asking.done()
        with pytest.raises(Unavailable, match="within 1 second"):
            await asking
        await asyncio.wait_for(register.source.close(), 10)  # Waits for the statement's end.

    asyncio.run(meanwhile())


def test_the_databases_words_are_not_passed_on(open_register, database_url):
    failing = "json_extract('{}', naam)" if database_url.drivername == "sqlite" else "CAST(naam AS integer)"
    tables = f"CREATE TABLE p (naam text); INSERT INTO p VALUES ('Geheim'); CREATE VIEW v AS SELECT 1 AS k, {failing} AS n FROM p"
    with pytest.raises(SourceFailed, match="a statement failed") as failed:
        open_register(tables=tables, **ONE_VIEW).ask("{ v(k: 1) { n } }")
    assert "Geheim" not in str(failed.value)


def test_data_that_does_not_fit_fails_by_name_and_not_by_value(open_register):
    mapping = MAPPING.replace(
        "bezit: {join: {bsn: eigenaar}}", "gemeente: {table: bezit, join: {bsn: eigenaar}}"
    ).replace("      gemeente: {join: {gemeente_code: code}}\n", "")
    register = open_register(
        mapping=mapping, tables=TABLES + "; UPDATE personen SET geslacht = '§'; UPDATE bezit SET soort = '§'"
    )
    for selection, problem in [
        ("geslacht", "column 'geslacht' holds a value that does not fit persoon.geslacht"),
        ("zaken { __typename }", "a row of persoon.zaken has a discriminator that the mapping does not know"),
        ("gemeente { __typename }", "persoon.gemeente is one object, but several rows match"),
        ("bezit { waarde }", "the mapping does not say where Persoon.bezit is stored"),
    ]:
        with pytest.raises(SourceFailed) as failed:
            register.ask(f'{{ persoon(bsn: "{ANNA}") {{ {selection} }} }}')
        assert str(failed.value) == problem


def test_composite_keys_order_members_constants_and_odd_names(open_register):
    register = open_register(
        sdl="""scalar Tijd
        type Query { ouders(first: Int, skip: Int): [Ouder!]!, honden: [Hond!]! }
        type Ouder { a: Int!, kinderen(first: Int): [Kind!]!, jongste: Kind, loon: Bedrag }
        type Kind { n: Int, sinds: Tijd, tags: [String!] }
        type Bedrag { waarde: Float!, valuta: String! }
        interface Dier { naam: String } type Hond implements Dier { naam: String } type Kat implements Dier { naam: String }""",
        mapping="""
types:
  Ouder:
    table: Ouder Rij
    key: [a, b]
    fields:
      kinderen: {join: {a: a, b: b}, order: -n, limit: first}
      jongste: {join: {a: a, b: b}, order: -n}
      loon: {fields: {waarde: 'loon % "bruto"?', valuta: {constant: EUR}}}
  Kind: {table: kind}
  Dier: {table: dier, discriminator: soort, fields: {naam: roepnaam}}
queries:
  ouders: {all_rows: true, limit: first, offset: skip}
  honden: {all_rows: true}""",
        tables="""CREATE TABLE "Ouder Rij" (a integer, b text, "loon % ""bruto""?" numeric(8, 2));
        CREATE TABLE kind (id integer PRIMARY KEY, a bigint, b text, n integer, sinds timestamp, tags json);
        CREATE TABLE dier (soort text, roepnaam text);
        INSERT INTO "Ouder Rij" VALUES (2, 'y', NULL), (1, 'x', 10.25), (0, 'z', NULL);
        INSERT INTO kind VALUES (1, 1, 'x', NULL, NULL, NULL), (2, 1, 'x', 5, '2024-02-29 10:00:00', '["a"]'), (3, 1, 'y', 9, NULL, NULL),
            (4, 2, 'y', 6, NULL, NULL), (5, 1, 'x', 4, NULL, NULL);
        INSERT INTO dier VALUES ('Kat', 'Mies'), ('Hond', 'Fik')""",
    )
    assert register.ask(
        "{ ouders(skip: 1) { kinderen(first: 2) { n } jongste { sinds tags } loon { waarde valuta } } honden { naam } }"
    ) == {
        "ouders": [
            {
                "kinderen": [{"n": 5}, {"n": 4}],
                "jongste": {"sinds": "2024-02-29T10:00:00", "tags": ["a"]},
                "loon": {"waarde": 10.25, "valuta": "EUR"},
            },
            {"kinderen": [{"n": 6}], "jongste": {"sinds": None, "tags": None}, "loon": None},
        ],
        "honden": [{"naam": "Fik"}],
    }
    with pytest.raises(Refusal, match="'first' cannot be negative"):
        register.ask("{ ouders(first: -1) { a } }")


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_postgresqls_own_types_in_another_schema(open_register):
    register = open_register(
        sdl="scalar Tijd enum Kleur { ROOD BLAUW } type Query { v(k: Kleur!): V } type V { k: Kleur, ks: [Kleur], t: Tijd, code: String, nr: ID }",
        mapping="enums: {Kleur: {ROOD: r}}\ntypes: {V: {table: reg.v}}\nqueries: {v: {arguments: {k: k}}}",
        tables="""CREATE SCHEMA reg; CREATE TYPE kleur AS ENUM ('r'); CREATE DOMAIN nummer AS numeric(9);
        CREATE TABLE reg.v (k kleur, ks kleur[], t timestamptz, code char(5), nr nummer);
        INSERT INTO reg.v VALUES ('r', '{r,NULL}', '2025-01-01 01:00+01', 'ab', 7)""",
    )
    assert register.ask("{ v(k: ROOD) { k ks t code nr } blauw: v(k: BLAUW) { k } }") == {
        "v": {"k": "ROOD", "ks": ["ROOD", None], "t": "2025-01-01T00:00:00+00:00", "code": "ab", "nr": "7"},
        "blauw": None,
    }


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_sqlites_decimals_are_padded_and_never_rounded(open_register):
    register = open_register(tables=TABLES + "; UPDATE aanslagen SET bedrag = 1.005 WHERE jaar = 2024")
    rows = register.ask(f'{{ persoon(bsn: "{ANNA}") {{ aanslagen {{ bedrag }} }} }}')["persoon"]["aanslagen"]
    assert [row["bedrag"] for row in rows] == ["900.00", "1.005", "1200.50"]


def test_a_time_in_a_date_column_is_neither_served_nor_compared(open_register):
    register = open_register(
        sdl="""type Query { v(where: F): [V!]! } type V { dag: String }
        input F { dag: D } input D { eq: String, neq: String, gt: String, gte: String, lt: String, lte: String }""",
        mapping="types: {V: {table: v}}\nqueries: {v: {filter: where, order: dag}}",
        tables="""CREATE TABLE v (dag date);
        INSERT INTO v VALUES ('2024-01-01'), ('2024-01-02 23:30:00'), ('2024-01-03T00:00:00')""",
    )
    for test, days in {"eq": "2", "neq": "13", "gt": "3", "gte": "23", "lt": "1", "lte": "12"}.items():
        answer = register.ask(f'{{ v(where: {{dag: {{{test}: "2024-01-02"}}}}) {{ dag }} }}')
        assert answer == {"v": [{"dag": f"2024-01-0{day}"} for day in days]}, test
    assert register.ask('{ v(where: {dag: {eq: "2024-01"}}) { dag } }') == {"v": []}
