"""A BSN argument becomes a consent id wherever it sits, and a BSN never comes back."""

import pytest
import strawberry
from graphql import build_schema, print_schema
from strawberry.schema_directive import Location

from bronpoort.errors import InputError, Refusal
from bronpoort.schema.consumer import ConsumerSchema
from bronpoort.schema.marks import bsn_coordinates
from tests.support.gates import gate_around, service_file

BSN = "999990019"
SCHEMA = build_schema("""
scalar BSN
directive @bsn on FIELD_DEFINITION | ARGUMENT_DEFINITION | INPUT_FIELD_DEFINITION
input Text { eq: String, neq: String }
input Where { bsn: Text, naam: Text }
input Deep { inner: Inner! }
input Inner { wie: BSN! }
interface Betrokkene { nummer: String }
type Klant implements Betrokkene { nummer: String @bsn }
type Rij { notitie(zoek: String): String, getal: Int, ouder: BSN, betrokkene: Betrokkene }
type Query {
  direct(persoon: BSN!): Rij, diep(input: Deep!): Rij, lijst(personen: [BSN!]!): Rij, filter(where: Where): Rij
  getal(nr: Int! @bsn): Rij, gemerkt(klant: String!): Rij, twee(bsn: BSN!, naaste: BSN!): Rij
}
type Mutation { wis(bsn: BSN!): Boolean }
""")
CASES = {
    "direct": ("consentId", "(consentId: $c)", BSN),
    "diep": ("input.inner.consentId", "(input: {inner: {consentId: $c}})", {"inner": {"wie": BSN}}),
    "lijst": ("consentId", "(consentId: [$c])", [BSN]),
    "filter": ("where.consentId", "(where: {consentId: $c})", {"bsn": {"eq": BSN}}),
    "getal": ("consentId", "(consentId: $c)", int(BSN)),
    "gemerkt": ("consentId", "(consentId: $c)", BSN),
}
MARKED = ["Query.gemerkt(klant:)"]


class Recording:
    schema = SCHEMA

    async def fetch(self, operation):
        self.variables = list(operation.variables.values())
        row = {"notitie": f"zaak {BSN}.H.56, 9999.90.019 en 12345678, partner 999990020", "getal": int(BSN)}
        return {group.key: row for group in operation.groups}

    async def close(self):
        pass


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    fields = "{notitie: {purpose: P}, getal: {purpose: P}}"
    scopes = "".join(
        f"  {name}: {{source: bron, query: {name}, fields: {fields}, arguments: {{{path}: consent, notitie(zoek): free}}}}\n"
        for name, (path, _, _) in CASES.items()
    )
    with gate_around(
        Recording(), tmp_path_factory.mktemp("gate"), service_file("s", scopes), marked=MARKED
    ) as bench:
        yield bench


@pytest.mark.parametrize("name", CASES)
def test_the_source_gets_the_bsn_in_its_own_shape(bench, name):
    _, arguments, expected = CASES[name]
    data = bench.ask(
        "s", f"query ($c: UUID!) {{ {name}{arguments} {{ notitie }} }}", {"c": bench.consent("s", BSN)}
    )
    assert bench.gate.sources["bron"].variables == [expected]
    assert data == {name: {"notitie": "zaak *********.H.56, ********* en 12345678, partner *********"}}


@pytest.mark.parametrize("arguments", ["", "(where: {})", "(where: null)", "(where: {consentId: null})"])
def test_an_absent_subject_does_not_mean_everyone(bench, arguments):
    with pytest.raises(Refusal) as refused:
        bench.ask("s", f"{{ filter{arguments} {{ notitie }} }}")
    assert refused.value.code == "ARGUMENT_NOT_PERMITTED"


@pytest.mark.parametrize("guess", ["", "12345678"])
def test_a_bsn_in_an_unmarked_number_withholds_the_answer(bench, guess):
    with pytest.raises(Refusal) as refused:
        bench.ask(
            "s",
            "query ($c: UUID!, $g: String) { direct(consentId: $c) { getal notitie(zoek: $g) } }",
            {"c": bench.consent("s", BSN), "g": guess},
        )
    assert refused.value.code == "SOURCE_FAILED"


def test_masking_does_not_confirm_a_guess(bench):
    query = 'query ($c: UUID!) { direct(consentId: $c) { notitie(zoek: "12345678") } }'
    data = bench.ask("s", query, {"c": bench.consent("s", BSN)})
    assert data == {"direct": {"notitie": "zaak *********.H.56, ********* en *********, partner *********"}}


def test_the_consumers_schema_takes_no_bsn_and_has_no_mutation():
    sdl = print_schema(ConsumerSchema(SCHEMA, takes_bsn=False).graphql)
    assert "naasteConsentId: UUID!" in sdl
    assert "Mutation" not in sdl
    assert "BSN!" not in sdl
    assert "twee(bsn: BSN!, naaste: BSN!)" in print_schema(ConsumerSchema(SCHEMA, takes_bsn=True).graphql)


def test_a_mistyped_mark_is_refused():
    with pytest.raises(InputError, match=r"Did you mean 'Query.gemerkt\(klant:\)'"):
        ConsumerSchema(SCHEMA, takes_bsn=False, marked=["Query.gemerkt(klant)"])


def test_the_directive_marks_a_strawberry_field_too():
    @strawberry.schema_directive(locations=[Location.FIELD_DEFINITION])
    class Bsn:
        pass

    @strawberry.type
    class Query:
        naam: str
        partner: str = strawberry.field(directives=[Bsn()])

    assert bsn_coordinates(strawberry.Schema(Query)._schema, ()) == {"Query.partner"}


def test_a_mark_holds_for_an_interface_and_its_implementations():
    assert {"Klant.nummer", "Betrokkene.nummer"} <= bsn_coordinates(SCHEMA, ())
