"""A mapping can neither drop a BSN nor show one unmarked, and finds one however it is stored."""

import pytest

from bronpoort.errors import InputErrors
from tests.support.register import ANNA, BRAM, MAPPING, SDL

on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


@on_sqlite
@pytest.mark.parametrize(
    ("right", "wrong", "path"),
    [
        ("{arguments: {bsn: bsn}, ignore: doel}", "{arguments: {doel: kantoor}, ignore: bsn}", "bsn"),
        ("input.bsn: persoon_bsn, input.jaren: jaar}", "input.jaren: jaar}, ignore: input.bsn", "input.bsn"),
        ("arguments: {input.bsn: persoon_bsn, input.jaren: jaar}", "all_rows: true, ignore: input", "input"),
        ("{filter: where}", "{filter: where, ignore: where.bsn.eq}", "where.bsn.eq"),
    ],
)
def test_a_bsn_cannot_be_ignored(open_register, right, wrong, path):
    sdl = SDL + "extend input PersoonFilter { bsn: TekstFilter }"
    with pytest.raises(InputErrors, match=f"'{path}' carries a BSN"):
        open_register(sdl=sdl, mapping=MAPPING.replace(right, wrong))


@on_sqlite
@pytest.mark.parametrize(
    ("addition", "right", "wrong", "coordinate"),
    [
        ("type Persoon { nr: ID }", "  adres:", "  nr: bsn\n      adres:", "Persoon.nr"),
        ("type Adres { nr: ID }", "{prefix: adres_}", "{prefix: adres_, fields: {nr: bsn}}", "Adres.nr"),
        ("type Woning { eigenaar: Int }", "", "", "Woning.eigenaar"),
        ("type Gemeente { nr: ID }", "gemeenten}", "gemeenten, fields: {nr: {column: x, format: bsn}}}", "Gemeente.nr"),
        ("type Gemeente { x: Nr } scalar Nr", "enums:", "scalars: {Nr: bsn}\nenums:", "Gemeente.x"),
        ("input PersoonFilter { nr: TekstFilter }", "where}", "where, arguments: {where.nr: bsn}}", "PersoonFilter.nr"),
        ("input PersoonFilter { nr: TekstFilter }", "where}", "where, arguments: {where.nr.eq: bsn}}", "PersoonFilter.nr"),
        ("type Query { p(nr: ID!): Persoon }", "queries:", "queries:\n  p: {arguments: {nr: bsn}}", "Query.p(nr:)"),
    ],
)  # fmt: skip
def test_whatever_reaches_a_bsn_must_be_marked(open_register, addition, right, wrong, coordinate):
    open_register()
    options = {"sdl": f"{SDL} extend {addition}", "mapping": MAPPING.replace(right, wrong)}
    with pytest.raises(InputErrors) as raised:
        open_register(**options, tables="ALTER TABLE gemeenten ADD x text")
    [fault] = raised.value.faults
    assert f'add "{coordinate}" to bsn' in fault.problem
    open_register(**options, tables="", marked=[coordinate])


def test_text_without_the_leading_zero_is_found_joined_and_paged(open_register):
    short = ANNA[1:]
    register = open_register(
        sdl="""type Query { p(bsn: String!): P, alle: [P!]! }
        type P { bsn: String, zaken(limit: Int): [Z!]!, laatste: Z } type Z { id: Int, p: P }""",
        mapping="""
types:
  P:
    table: p
    fields:
      zaken: {join: {bsn: van}, limit: limit}
      laatste: {join: {bsn: van}, order: -id}
  Z: {table: z, fields: {p: {join: {van: bsn}}}}
queries: {p: {arguments: {bsn: bsn}}, alle: {all_rows: true}}""",
        tables=f"""CREATE TABLE p (bsn char(9) PRIMARY KEY); CREATE TABLE z (id integer PRIMARY KEY, van text);
        INSERT INTO p VALUES ('{short}'), ('{BRAM}');
        INSERT INTO z VALUES (1, '{ANNA}'), (2, '{short}'), (3, '{ANNA}'), (4, '{BRAM}')""",
    )
    anna = {"bsn": ANNA}
    assert register.ask(f'{{ p(bsn: "{ANNA}") {{ zaken {{ id p {{ bsn }} }} }} }}') == {
        "p": {"zaken": [{"id": number, "p": anna} for number in (1, 2, 3)]}
    }
    assert register.ask("{ alle { zaken(limit: 2) { id } laatste { id } } }")["alle"] == [
        {"zaken": [{"id": 1}, {"id": 2}], "laatste": {"id": 3}},
        {"zaken": [{"id": 4}], "laatste": {"id": 4}},
    ]
