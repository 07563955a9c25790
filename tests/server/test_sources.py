"""Sources as the configuration names them, and what is published about them."""

import asyncio
import json
import shutil

import pytest
from rdflib import DCAT, DCTERMS, RDF, Graph, Literal, URIRef

from bronpoort.errors import BronpoortError, InputErrors
from bronpoort.onboarding.doctor import examine
from bronpoort.onboarding.scaffold import Plan, create
from bronpoort.server.config import load_config
from bronpoort.server.policy import checked_catalog, read_schemas
from bronpoort.server.sources import check_sql_sources
from tests.support.outside import ROOT, bronpoort
from tests.support.running import edit, refusal, running
from tests.test_docs import blocks


def test_the_dcat_description_reads_as_rdf(demo, lender):
    response = lender.http.get("/sources/belastingdienst/dcat")
    graph = Graph().parse(data=response.text, format="json-ld")
    [dataset] = graph.subjects(RDF.type, DCAT.Dataset)
    services = list(graph.subjects(DCAT.servesDataset, dataset))
    assert response.headers["content-type"] == "application/ld+json"
    assert {graph.value(service, DCAT.endpointURL) for service in services} == {
        URIRef(f"{demo.config.server.address}/graphql")
    }
    assert (None, DCTERMS.title, Literal("Buying a home", lang="en")) in graph
    assert len(services) == 2
    assert lender.http.get("/sources/nope/dcat").status_code == 404


def test_the_docs_strawberry_module_serves_under_a_recorded_consent(demo_folder):
    (demo_folder / "eigen_bron.py").write_text(blocks(ROOT / "docs/reference/sources.md", "python")[0])
    edit(demo_folder / "bronpoort.toml", "bronpoort.demo.sources.uwv:schema", "eigen_bron:schema")
    edit(demo_folder / "bronpoort.toml", "data/uwv.db", "data/brp.db")
    service = demo_folder / "policy/catalog/aankoop-woning.yaml"
    scope = "  adres: {source: uwv, query: adres, arguments: {consentId: consent}, fields: {straat: {purpose: P}}}\n"
    service.write_text(service.read_text().partition('  "uwv:inkomen"')[0] + scope)
    record = ["consent", "record", "hypotheekverlener", "aankoop-woning", "--reference", "form 17", "--json"]
    consent = json.loads(bronpoort(*record, "--scope", "adres", input="999990019\n", cwd=demo_folder).stdout)[
        "consent"
    ]
    with running(demo_folder) as demo:
        lender, query = (
            demo.party("hypotheekverlener"),
            "query ($c: UUID!) { adres(consentId: $c) { straat } }",
        )
        assert lender.ask(query, "uwv/aankoop-woning", c=consent).json() == {
            "data": {"adres": {"straat": "Proefstraat"}}
        }
        assert (
            refusal(lender.ask(query.replace("straat", "postcode"), "uwv/aankoop-woning", c=consent))[0]
            == 403
        )
        unconsented = "query ($c: UUID!) { pseudoniem(consentId: $c) { versleuteld } }"
        assert refusal(lender.ask(unconsented, c=consent)) == (403, "FIELD_NOT_PERMITTED")
        assert demo.records("command")[0].details["reference"] == "form 17"


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ('kind = "sql"\ndatabase = "x.db"', "needs 'mapping'"),
        ('kind = "graphql"\nurl = "https://api.example"\ndatabase = "x.db"', "has no 'database'"),
        ('kind = "graphql"\nurl = "http://api.example"', "use https"),
    ],
)
def test_a_source_must_fit_its_kind(demo_folder, table, said):
    edit(
        demo_folder / "bronpoort.toml", "[parties.", f'[sources.x]\nschema = "x.graphql"\n{table}\n[parties.'
    )
    with pytest.raises(BronpoortError, match=said):
        load_config(demo_folder / "bronpoort.toml")


def test_a_server_does_not_start_with_an_allowed_field_that_has_no_column(demo_folder):
    sdl = "type Query { inkomen(input: In!): Inkomen } input In { bsn: String! } type Inkomen { brutoJaarinkomen: Int, bonus: Int }"
    (demo_folder / "uwv.graphql").write_text(sdl)
    (demo_folder / "uwv.yaml").write_text(
        "version: 1\ntypes: {Inkomen: {table: inkomens}}\nqueries: {inkomen: {arguments: {input.bsn: burgerservicenummer}}}"
    )
    edit(
        demo_folder / "bronpoort.toml",
        'kind = "strawberry"\nschema = "bronpoort.demo.sources.uwv:schema"',
        'kind = "sql"\nschema = "uwv.graphql"\nmapping = "uwv.yaml"',
    )
    service = demo_folder / "policy/catalog/aankoop-woning.yaml"
    service.write_text(
        service.read_text().partition("      dienstverbanden.werkgever")[0] + "      bonus: {purpose: P}\n"
    )
    with (
        pytest.raises(BronpoortError, match=r"aankoop-woning.yaml, line \d+: .* no column for 'bonus'"),
        running(demo_folder),
    ):
        pass


BOUND_SDL = """
type Query { zaken(bsn: String, jaar: Int, kantoor: String, doel: String, where: F): [Zaak!]! }
input F { bsn: S, kantoor: S } input S { eq: String }
type Zaak { id: ID, bsn: String, jaar: Int, kantoor: String, doel: String, eerdere(jaar: Int): [Zaak!]! }
"""
ALL_MAPPED = "filter: where, arguments: {bsn: bsn, jaar: jaar, kantoor: kantoor, doel: doel}"
NO_PURPOSE = "arguments: {bsn: bsn, jaar: jaar, kantoor: kantoor}, ignore: doel"
BY_CONSENT, BY_LAW = "basis: consent", "basis: {law: Wet}\nbsn: allowed"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bound")
    (folder / "register.graphql").write_text(BOUND_SDL)
    create(Plan(folder, "register", "voorbeeld", 8443, "Wet", schema=folder / "register.graphql"))
    return folder


@pytest.fixture
def bound(built, tmp_path):
    def configure(basis, bindings, query):
        folder = shutil.copytree(built, tmp_path / "copy")
        (folder / "register.mapping.yaml").write_text(
            "types: {Zaak: {table: zaak, fields: {eerdere: {join: {bsn: bsn}, ignore: jaar}}}}\n"
            f"queries: {{zaken: {{{query}}}}}"
        )
        (folder / "policy/catalog/voorbeeld.yaml").write_text(f"""service: voorbeeld
name: N
purpose: P
processing_activity: urn:p
providers: {{sector: testpartijen}}
{basis}
scopes:
  s:
    source: register
    query: zaken
    parameters: {{jaar: [2025]}}
    arguments: {{{bindings}}}
    fields: {{id: {{purpose: P}}, eerdere.id: {{purpose: P}}}}
""")
        return load_config(folder / "bronpoort.toml")

    return configure


@pytest.mark.parametrize(
    ("basis", "bindings", "query", "idle"),
    [
        (BY_CONSENT, "consentId: consent, jaar: {within: jaar}", ALL_MAPPED, []),
        (BY_CONSENT, "where.consentId: consent, where.kantoor.eq: {claim: k}", ALL_MAPPED, []),
        (BY_CONSENT, "consentId: consent", "arguments: {bsn: {column: bsn, operator: gte}}", ["consentId"]),
        (BY_CONSENT, "consentId: consent, eerdere(jaar): {within: jaar}", ALL_MAPPED, ["eerdere(jaar)"]),
        (BY_LAW, "bsn: bsn", "arguments: {bsn: {column: bsn, operator: neq}}", ["bsn"]),
        (BY_LAW, "bsn: bsn, doel: {claim: k}", NO_PURPOSE, ["doel"]),
        (BY_LAW, "where.kantoor.eq: {claim: k}", "filter: where, ignore: where.kantoor", ["where.kantoor.eq"]),
        (BY_LAW, "bsn: bsn, doel: legal_basis", NO_PURPOSE, []),
        (BY_LAW, "kantoor: given, doel: oin", NO_PURPOSE, []),
        (BY_LAW, "doel: oin, kantoor: free", NO_PURPOSE, ["doel"]),
        (BY_LAW, "doel: given, jaar: {within: jaar}", NO_PURPOSE, ["doel"]),
    ],
)  # fmt: skip
def test_each_binding_must_reach_an_equality(bound, basis, bindings, query, idle):
    config = bound(basis, bindings, query)
    catalog, faults = checked_catalog(config, read_schemas(config)), []
    try:
        assert check_sql_sources(config, catalog) == []
    except InputErrors as error:
        faults = error.faults
    assert [fault.problem.split("'")[3] for fault in faults] == idle


def test_a_binding_that_binds_nothing_stops_the_start_and_doctor_names_it(bound):
    config, findings = bound(BY_LAW, "doel: {claim: k}", NO_PURPOSE), []
    with (
        pytest.raises(BronpoortError, match=r"line 13: .* 'doel', so it binds no rows"),
        running(config.folder),
    ):
        pass
    asyncio.run(examine(config.folder / "bronpoort.toml", findings.append))
    assert ["binds no rows" in each.problem for each in findings if each.status == "fault"] == [True]


def test_policy_check_names_a_binding_that_binds_nothing(bound):
    done = bronpoort("policy", "check", cwd=bound(BY_LAW, "doel: {claim: k}", NO_PURPOSE).folder)
    assert done.returncode == 1 and "binds no rows" in done.stderr


def test_a_database_that_is_away_is_left_unchecked(bound):
    config = bound(BY_LAW, "bsn: bsn", ALL_MAPPED)
    (config.folder / "data/source-register.db").unlink()
    assert check_sql_sources(config, checked_catalog(config, read_schemas(config))) == ["register"]


def test_the_command_prints_the_schema_that_a_service_may_ask(built_demo):
    shown = bronpoort(
        "source", "schema", "belastingdienst", "--service", "aankoop-woning", cwd=built_demo
    ).stdout
    assert "consentId" in shown and "verzamelinkomen" in shown and "De maximale lening bepalen" in shown
    assert "inkomenUitBox3" not in shown and "burgerservicenummer" not in shown
