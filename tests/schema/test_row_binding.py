"""Rows bound to a claim of the caller, on iWlz's schema, with graphql-yoga as the register."""

import pytest
from graphql import get_named_type, get_nullable_type, is_leaf_type, is_list_type

from bronpoort.errors import Refusal
from bronpoort.pep.policy import Schemas
from bronpoort.schema.draft import Draft
from bronpoort.schema.fit import catalog_faults
from bronpoort.schema.queryfile import read_query_file
from bronpoort.schema.sdl import read_sdl
from tests.support.gates import OIN, SOURCE, gate_around, write_policy
from tests.support.outside import shared_data
from tests.support.yoga import yoga

OURS, THEIRS = "11111111-1111-4111-8111-111111111111", "22222222-2222-4222-8222-222222222222"
OFFICE = "initieelVerantwoordelijkZorgkantoor"
BOUND = f"where.{OFFICE}.eq: {{claim: uzovi}}"
# The published schema has these operators commented out; a real API may well have them.
OPERATORS = """
extend input StringOperationFilterInput { neq: String, unlike: String, in: [String], or: [StringOperationFilterInput!] }
extend input WlzIndicatieFilterInput { or: [WlzIndicatieFilterInput!], bsn: StringOperationFilterInput, meerzorg: StringOperationFilterInput }
"""


def made_up(type_):
    named = get_named_type(type_)
    if is_leaf_type(named):
        value = {"Int": 1, "Date": "2025-01-01", "UUID": OURS}.get(named.name, "fictief")
    else:
        value = {name: made_up(field.type) for name, field in named.fields.items()}
    return [value] if is_list_type(get_nullable_type(type_)) else value


@pytest.fixture(scope="module")
def iwlz(tmp_path_factory):
    folder, published = tmp_path_factory.mktemp("iwlz"), shared_data("gbo/graphql-schemas/iwlz-indicatie")
    sdl, query = folder / "schema.graphql", published / "query-QIR-0001-ZKi.graphql"
    sdl.write_text((published / "schema.graphql").read_text() + OPERATORS)
    schema = read_sdl(sdl)
    row = made_up(schema.type_map["WlzIndicatie"])
    rows = [row | {OFFICE: "5501"}, row | {"wlzindicatieID": THEIRS, OFFICE: "5502"}]
    draft = Draft("zk", SOURCE, "Proefwet", "Zorg toewijzen", (OIN,)).write(read_query_file(query, schema))
    service = draft.replace(f"where.{OFFICE}.eq: given", BOUND)
    assert BOUND in service
    with (
        yoga(sdl, {"wlzIndicatie": rows}, folder) as api,
        gate_around(api.source(), folder, service, claims={"uzovi": "5501"}) as bench,
    ):
        yield bench, api, query.read_text(), service


def test_the_published_query_gets_the_callers_own_row_and_no_other(iwlz):
    bench, api, query, _ = iwlz
    [row] = bench.ask("zk", query, {"wlzIndicatieID": OURS, OFFICE: "5501"})["wlzIndicatie"]
    assert (row["wlzindicatieID"], row["client"]["geslachtsnaam"]) == (OURS, "fictief")
    assert api.requests[-1]["variables"] == {"v0": {"wlzindicatieID": {"eq": OURS}, OFFICE: {"eq": "5501"}}}
    assert bench.ask("zk", query, {"wlzIndicatieID": THEIRS, OFFICE: "5501"}) == {"wlzIndicatie": []}


@pytest.mark.parametrize(
    "change",
    [
        {OFFICE: {"eq": "5502"}},
        {OFFICE: {"eq": None}},
        {OFFICE: {}},
        {OFFICE: None},
        {OFFICE: {"neq": "5501"}},
        {OFFICE: {"in": ["5501", "5502"]}},
        {OFFICE: {"eq": "5501", "in": ["5502"]}},
        {OFFICE: {"eq": "5501", "or": [{"eq": "5502"}]}},
        {"or": [{OFFICE: {"eq": "5502"}}]},
        {"or": [{}]},
        {"or": []},
        {"meerzorg": {"eq": "1"}},
        {"bsn": {"eq": "999990019"}},
        {"wlzindicatieID": {}},
    ],
    ids=str,
)
def test_no_filter_widens_it(iwlz, change):
    bench, api, _, _ = iwlz
    where, before = {"wlzindicatieID": {"eq": THEIRS}, OFFICE: {"eq": "5501"}} | change, len(api.requests)
    with pytest.raises(Refusal) as refused:
        bench.ask(
            "zk", "query ($w: WlzIndicatieFilterInput) { wlzIndicatie(where: $w) { bsn } }", {"w": where}
        )
    assert (refused.value.code, len(api.requests)) == ("ARGUMENT_NOT_PERMITTED", before)


@pytest.mark.parametrize(
    ("written", "said"),
    [
        (BOUND.replace(".eq", ".neq"), "does not limit the rows"),
        (BOUND.replace(".eq", ".unlike"), "does not limit the rows"),
        (BOUND.replace("where.", "where.or[]."), "does not limit the rows"),
        (f"{BOUND}\n      where.or[].meerzorg.eq: free", "could add rows"),
    ],
)
def test_a_catalog_that_would_widen_it_is_refused(iwlz, tmp_path, written, said):
    _, api, _, service = iwlz
    schemas = Schemas({SOURCE: (read_sdl(api.sdl), ())})
    [fault] = catalog_faults(
        write_policy(tmp_path, service.replace(BOUND, written)), [SOURCE], schemas.for_service
    )
    assert said in str(fault)
