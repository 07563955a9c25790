"""Sources as the configuration names them, and what is published about them."""

import json

import pytest
from rdflib import DCAT, DCTERMS, RDF, Graph, Literal, URIRef

from bronpoort.errors import BronpoortError
from bronpoort.server.config import load_config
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
    (demo_folder / "eigen_bron.py").write_text(blocks(ROOT / "docs/sources.md", "python")[0])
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
