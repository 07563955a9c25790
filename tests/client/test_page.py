"""The examples in docs/reference/client.md."""

from types import SimpleNamespace

import gql
import pytest
from gql.transport.exceptions import TransportQueryError

from bronpoort.client import Client, Refused
from tests.client.wire import DATA, INCOME
from tests.support.outside import ROOT
from tests.test_docs import blocks, run_shell

PAGE = ROOT / "docs/reference/client.md"


@pytest.fixture
def names(client, integrator, valid):
    consent = SimpleNamespace(id=valid["c"])
    return {
        "client": client,
        "lender": client,
        "integrator": integrator,
        "INCOME": INCOME,
        "consent": consent,
    }


def test_the_integrators_example(names):
    exec(blocks(PAGE, "python")[0], names)
    assert names["answer"].data == DATA


def test_the_stock_gql_client_reads_the_schema_and_queries_through_the_gate(names, consents):
    exec(blocks(PAGE, "python")[1], names)
    assert names["data"] == DATA
    with pytest.raises(TransportQueryError, match="CONSENT_REVOKED"):
        names["stock"].execute(gql.GraphQLRequest(INCOME, variable_values={"c": consents["revoked"]}))


def test_the_guides_query_and_refusal_read_as_it_shows_them(served, client, valid, tmp_path):
    guide = ROOT / "docs/dienstverlener.md"
    (tmp_path / "bronpoort-demo").symlink_to(served.config.folder)
    assert [run_shell(block, tmp_path) for block in blocks(guide, "sh")] == blocks(guide, "json")
    with pytest.raises(Refused) as raised:
        client.query("belastingdienst", INCOME.replace("verzamelinkomen", "inkomenUitBox3"), valid)
    assert f"error: {raised.value.code}: {raised.value}\n" in blocks(guide, "text")


def test_the_example_file(served):
    file = served.config.folder / "example.toml"
    file.write_text(blocks(PAGE, "toml")[0].replace("own.", "adviseur."))
    with Client.from_file(file) as client:
        assert client.central.oin != client.sources["belastingdienst"].oin
