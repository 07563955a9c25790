"""What the demo's parties get, and what they are refused, over real TLS."""

import json

import pytest
import sqlalchemy as sa

from tests.support.outside import bronpoort
from tests.support.running import ADDRESS, BUYING, INCOME, refusal

BSN = "999990019"
NOBODY = "00000000-0000-4000-8000-000000000000"
ARGUMENTS = "(input: {consentId: $c, belastingjaren: [2025]})"


def test_the_lender_gets_exactly_what_it_asked(lender, consents):
    response = lender.ask(INCOME, c=consents["valid"], j=[2025])
    assert response.json() == {
        "data": {
            "inkomensgegevens": [
                {
                    "belastingjaar": 2025,
                    "verzamelinkomen": 56240,
                    "inkomenUitBox1": 55600,
                    "peilDatum": "2026-06-15",
                    "grondslag": {"code": "DA", "omschrijving": "Definitieve aanslag IB"},
                }
            ]
        }
    }


def test_one_consent_spans_several_sources(lender, consents):
    debt = "query ($c: UUID!) { studieschuld(input: {consentId: $c}) { maandbedrag } }"
    work = (
        "query ($c: UUID!) { inkomen(input: {consentId: $c}) { dienstverbanden { werkgever begindatum } } }"
    )
    assert lender.ask(debt, "duo/aankoop-woning", c=consents["valid"]).json()["data"] == {
        "studieschuld": {"maandbedrag": 95}
    }
    assert lender.ask(work, "uwv/aankoop-woning", c=consents["valid"]).json()["data"] == {
        "inkomen": {"dienstverbanden": [{"werkgever": "Fictieve Fabriek B.V.", "begindatum": "2019-02-01"}]}
    }


def test_only_selected_columns_are_read(demo, lender, consents):
    statements = []

    def note(_connection, _cursor, statement, *_):
        statements.append(statement)

    sa.event.listen(sa.Engine, "before_cursor_execute", note)
    lender.ask(f"query ($c: UUID!) {{ inkomensgegevens{ARGUMENTS} {{ peilDatum }} }}", c=consents["valid"])
    sa.event.remove(sa.Engine, "before_cursor_execute", note)
    [read] = [statement for statement in statements if "FROM inkomensgegevens" in statement]
    assert read.split("FROM")[0].split() == ["SELECT", "inkomensgegevens.peil_datum"]


def test_each_party_has_its_own_stable_pseudonym(demo, built_demo, consents):
    parties = json.loads((built_demo / "demo.json").read_text())["parties"]

    def fetch(name, consent):
        query = "query ($c: UUID!) { p: pseudoniem(consentId: $c) { v: versleuteld __typename } }"
        return demo.party(name).ask(query, BUYING, c=consents[consent]).json()["data"]["p"]["v"]

    def decrypt(name, value):
        keys = [word for key in parties[name]["pseudonym_keys"] for word in ("--key", built_demo / key)]
        return bronpoort("pseudonym", "decrypt", *keys, "--scheme-key", parties[name]["scheme_key"], value)

    first, second = fetch("hypotheekverlener", "valid"), fetch("hypotheekverlener", "valid")
    own = decrypt("hypotheekverlener", first).stdout
    assert first != second
    assert own == decrypt("hypotheekverlener", second).stdout
    other = decrypt("adviseur", fetch("adviseur", "other_party")).stdout
    assert json.loads(own)["point"] != json.loads(other)["point"]
    assert decrypt("adviseur", first).returncode == 1


@pytest.mark.parametrize(
    ("selection", "fields"),
    [
        ("inkomenUitBox3", ["inkomenUitBox3"]),
        ("verzamelinkomen: inkomenUitBox3", ["inkomenUitBox3"]),
        (
            "... { ... on InkomensgegevensPerJaar { inkomenUitBox2 status { code } } }",
            ["inkomenUitBox2", "status.code"],
        ),
        ("status { __typename }", ["status.__typename"]),
        ("status { code @skip(if: true) }", ["status.__typename"]),
        ("inkomenUitBox3 @skip(if: true) inkomenUitBox3 @include(if: true)", ["inkomenUitBox3"]),
    ],
)
def test_a_field_outside_the_allowlist_is_named(lender, consents, selection, fields):
    response = lender.ask(
        f"query ($c: UUID!) {{ inkomensgegevens{ARGUMENTS} {{ {selection} }} }}", c=consents["valid"]
    )
    assert refusal(response) == (403, "FIELD_NOT_PERMITTED")
    assert response.json()["errors"][0]["extensions"]["fields"] == [
        f"inkomensgegevens.{field}" for field in fields
    ]


@pytest.mark.parametrize("selection", ["belastingjaar", "__typename"])
def test_one_refused_root_field_refuses_the_request(lender, consents, selection):
    query = f"query ($c: UUID!) {{ inkomensgegevens{ARGUMENTS} {{ belastingjaar }} aanslagen{ARGUMENTS} {{ {selection} }} }}"
    assert refusal(lender.ask(query, c=consents["valid"])) == (403, "FIELD_NOT_PERMITTED")


def test_the_chosen_operation_is_the_one_judged(lender, consents):
    query = f"""
      query Good($c: UUID!) {{ inkomensgegevens{ARGUMENTS} {{ belastingjaar }} }}
      query Bad($c: UUID!) {{ inkomensgegevens{ARGUMENTS} {{ inkomenUitBox3 }} }}"""
    assert lender.ask(query, operation="Good", c=consents["valid"]).status_code == 200
    assert refusal(lender.ask(query, operation="Bad", c=consents["valid"])) == (403, "FIELD_NOT_PERMITTED")
    assert refusal(lender.ask(query, c=consents["valid"])) == (400, "GRAPHQL_VALIDATION_FAILED")


def test_a_switch_is_judged_on_each_request(lender, consents):
    query = f"query ($c: UUID!, $on: Boolean = false) {{ inkomensgegevens{ARGUMENTS} {{ inkomenUitBox3 @include(if: $on) }} }}"
    assert lender.ask(query, c=consents["valid"]).json() == {"data": {"inkomensgegevens": [{}]}}
    assert refusal(lender.ask(query, c=consents["valid"], on=True)) == (403, "FIELD_NOT_PERMITTED")
    assert refusal(lender.ask(query, c=consents["valid"], on=None)) == (400, "BAD_USER_INPUT")


@pytest.mark.parametrize("years", [[2023], [2024, 2023], 2023, [], None, "absent"])
def test_years_must_lie_within_the_consent(lender, consents, years):
    given = {"consentId": consents["valid"]} | ({} if years == "absent" else {"belastingjaren": years})
    response = lender.ask(
        "query ($i: InkomensgegevensInput!) { inkomensgegevens(input: $i) { peilDatum } }", i=given
    )
    assert refusal(response) == (403, "ARGUMENT_NOT_PERMITTED")
    assert response.json()["errors"][0]["extensions"]["arguments"] == ["input.belastingjaren"]


def test_the_same_field_twice_is_judged_twice(lender, consents):
    query = """query ($a: UUID!, $b: UUID!, $year: Int!) {
      a: inkomensgegevens(input: {consentId: $a, belastingjaren: 2024}) { belastingjaar }
      b: inkomensgegevens(input: {belastingjaren: [$year], consentId: $b}) { belastingjaar } }"""
    valid = consents["valid"]
    assert lender.ask(query, a=valid, b=valid.upper(), year=2025.0).json()["data"] == {
        "a": [{"belastingjaar": 2024}],
        "b": [{"belastingjaar": 2025}],
    }
    assert refusal(lender.ask(query, a=valid, b=valid, year=2023)) == (403, "ARGUMENT_NOT_PERMITTED")
    assert refusal(lender.ask(query, a=valid, b=consents["revoked"], year=2025)) == (403, "CONSENT_REVOKED")


@pytest.mark.parametrize(
    ("consent", "grant", "code"),
    [
        ("revoked", BUYING, "CONSENT_REVOKED"),
        ("expired", BUYING, "CONSENT_EXPIRED"),
        ("other_party", BUYING, "CONSENT_NOT_FOUND"),
        ("valid", "belastingdienst/hypotheekbeheer", "PURPOSE_MISMATCH"),
    ],
)
@pytest.mark.parametrize("query", [INCOME, "query ($c: UUID!) { pseudoniem(consentId: $c) { versleuteld } }"])
def test_a_consent_that_does_not_hold(lender, consents, query, consent, grant, code):
    assert refusal(lender.ask(query, grant, c=consents[consent], j=[2025])) == (403, code)


@pytest.mark.parametrize("years", [[2025], [2023]])
def test_another_partys_consent_looks_like_none(lender, consents, years):
    assert (
        lender.ask(INCOME, c=consents["other_party"], j=years).text
        == lender.ask(INCOME, c=NOBODY, j=years).text
    )


def test_the_lender_cannot_name_a_person_by_bsn(lender):
    literal = f'{{ inkomensgegevens(input: {{burgerservicenummer: "{BSN}"}}) {{ peilDatum }} }}'
    for response in (
        lender.ask(literal),
        lender.ask(INCOME, c=BSN, j=[int(BSN), BSN]),
        lender.ask(ADDRESS, b=BSN),
    ):
        assert refusal(response)[0] == 400
        assert BSN not in response.text


def test_the_gemeente_gets_an_address_on_a_legal_basis(gemeente):
    assert gemeente.ask(ADDRESS, b=BSN, o=gemeente.oin).json()["data"]["adresgegevens"] == {
        "straat": "Proefstraat",
        "huisnummer": 12,
        "postcode": "9999ZZ",
        "woonplaats": "Testdorp",
    }
    assert gemeente.ask(ADDRESS, b="999990044", o=gemeente.oin).json() == {"data": {"adresgegevens": None}}


def test_the_gemeente_is_held_to_its_oin_and_its_law(gemeente, lender):
    assert refusal(gemeente.ask(ADDRESS, b=BSN, o=lender.oin)) == (403, "ARGUMENT_NOT_PERMITTED")
    assert refusal(gemeente.ask(ADDRESS, b=BSN, o=gemeente.oin, w="Gemeentewet")) == (403, "NO_LEGAL_BASIS")


@pytest.mark.parametrize("mistyped", ["999990018", "9999.90.019", 999990019, "99999001", "٩٩٩٩٩٠٠١٩"])
def test_a_mistyped_bsn_is_refused_without_being_repeated(gemeente, mistyped):
    response = gemeente.ask(ADDRESS, b=mistyped, o=gemeente.oin)
    assert refusal(response) == (400, "BAD_USER_INPUT")
    assert "11-test" in response.text
    assert str(mistyped) not in response.text


@pytest.mark.parametrize("operation", ["mutation", "subscription"])
def test_only_queries_run(lender, operation):
    assert refusal(lender.ask(f"{operation} {{ __typename }}")) == (400, "OPERATION_NOT_SUPPORTED")


def test_introspection_mixes_with_data(lender, consents):
    query = f"""query ($c: UUID!) {{ __typename inkomensgegevens{ARGUMENTS} {{ __typename }}
      t: __type(name: "InkomensgegevensInput") {{ inputFields {{ name }} }} }}"""
    assert list(lender.ask(query, c=consents["valid"]).json()["data"].items()) == [
        ("__typename", "Query"),
        ("inkomensgegevens", [{"__typename": "InkomensgegevensPerJaar"}]),
        ("t", {"inputFields": [{"name": "consentId"}, {"name": "belastingjaren"}]}),
    ]
