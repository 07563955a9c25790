"""What one request may hold, judged before any data is read."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bronpoort.catalog.model import Service
from bronpoort.demo.sources.belastingdienst import schema
from bronpoort.pep.policy import Offer
from bronpoort.schema.consumer import ConsumerSchema
from bronpoort.verification.attributes import attributes_of
from bronpoort.verification.claims import read_claims
from bronpoort.verification.comparing import compare
from bronpoort.verification.problems import Problem
from tests.verification.helpers import PERSON_SERVICE, part, request, whole

OLD, NEW, BOTH = "urn:2024", "urn:2025", "urn:both"


def _query(years, fields):
    root = f"inkomensgegevens(input: {{consentId: $consent, belastingjaren: {years}}})"
    return {"query": f"query ($consent: UUID!) {{ rows: {root} {{ {fields} }} }}"}


@pytest.fixture(scope="module")
def attributes():
    fields = "jaar: belastingjaar loon: verzamelinkomen ... { grondslag { code } }"
    queries = {OLD: _query([2024], fields), NEW: _query(2025, fields)}
    queries[BOTH] = _query([2024, 2025], "belastingjaar verzamelinkomen alias: verzamelinkomen")
    scope = {
        "source": "bd",
        "query": "inkomensgegevens",
        "parameters": {"jaar": ["2023", "2024", "2025"]},
        "arguments": {"input.consentId": "consent", "input.belastingjaren": {"within": "jaar"}},
        "fields": {name: {"purpose": "-"} for name in ("belastingjaar", "verzamelinkomen", "grondslag.code")},
    }
    changes = {"verification": {"attributes": queries}, "scopes": {"ib:{jaar}": scope}}
    service = Service.model_validate(PERSON_SERVICE | changes)
    offer = Offer("bd", service, ConsumerSchema(schema._schema, takes_bsn=False))
    return {one.identifier: one for one in attributes_of(offer)}


def read(attributes, content):
    return read_claims(
        content if isinstance(content, bytes) else json.dumps(content).encode(), attributes.get
    )


def test_an_attribute_asks_for_its_own_years_and_reads_only_what_is_claimed(attributes):
    assert [attributes[one].scopes for one in (NEW, BOTH)] == [["ib:2025"], ["ib:2024", "ib:2025"]]
    [claim] = read(attributes, request(part(NEW, "$.rows[0].loon", loon=1)))
    query = claim.attribute.query_for(claim.leaves)
    assert "verzamelinkomen" in query
    assert "grondslag" not in query


@pytest.mark.parametrize(
    "claims",
    [
        [whole(NEW, rows=[{"loon": 1}]), whole(NEW, rows=[{"loon": 2}])],
        [whole(NEW, rows=[{"loon": 1}]), part(NEW, "$.rows[0].loon", loon=2)],
        [part(NEW, "$.rows[0]", loon=1), part(NEW, "$['rows'][0]['loon']", loon=2)],
        [part(NEW, "$.rows[0].loon", loon=1), part(NEW, "$.rows[-1].loon", loon=2)],
        [part(NEW, "$.rows[0].loon", loon=1), part(BOTH, "$.rows[0].verzamelinkomen", verzamelinkomen=2)],
        [part(BOTH, "$.rows[0].alias", alias=1), part(BOTH, "$.rows[0]", verzamelinkomen=2)],
        [part(NEW, "$.rows[0]", grondslag=None), part(NEW, "$.rows[0].grondslag", code="DA")],
        [part(NEW, "$.rows[0].loon", loon=1), part(NEW, "$.rows[1].jaar", jaar=2)],
        [whole(NEW, rows=[{"loon": 1}]), part(NEW, "$.rows", rows=[{"jaar": 1}, {"jaar": 2}])],
    ],
)
def test_two_guesses_at_one_field_or_one_lists_length_are_refused(attributes, claims):
    for claim in claims:
        assert len(read(attributes, request(claim))) == 1
    with pytest.raises(Problem, match="may name a field once"):
        read(attributes, request(*claims))


@pytest.mark.parametrize(
    "claims",
    [
        [whole(OLD, rows=[{"loon": 1}]), whole(NEW, rows=[{"loon": 2}])],
        [part(NEW, "$.rows[0].loon", loon=1), part(NEW, "$.rows[0].jaar", jaar=2)],
    ],
)
def test_other_fields_and_other_years_go_together(attributes, claims):
    assert len(read(attributes, request(*claims))) == 2


@pytest.mark.parametrize(
    ("content", "status", "words"),
    [
        (b"{", 400, "line 1, column 2"),
        (b"\xff", 400, "UTF-8"),
        (b"[" * 60_000, 400, "JSON"),
        (b'{"attributes": NaN}', 400, "finite"),
        (b'{"attributes": 1e99999999999999999999}', 400, "finite"),
        (b'{"attributes": [], "attributes": []}', 400, "twice"),
        ([], 400, "must be an object"),
        ({}, 400, "1 to 50"),
        (request(*[whole(NEW, rows=[])] * 51), 400, "1 to 50"),
        ({"attributes": [{"attributeIdentifier": NEW, "attributeValue": 7}]}, 400, "[0].attributeValue"),
        (request(whole(NEW)), 400, "not empty"),
        (request(whole(NEW, rows=[{"geheim": 1}])), 400, "one of jaar, loon, grondslag"),
        (request(whole(NEW, rows={"loon": 1})), 400, "must be a list"),
        (request(whole(NEW, rows=[{"loon": [1, 2]}])), 400, "rows[0].loon"),
        (request(whole(NEW, rows=[{"loon": "\ud800"}])), 400, "rows[0].loon"),
        (request(whole(NEW, rows=[{"loon": 1}, {"jaar": 1}])), 400, "the same fields"),
        (request(whole(NEW, rows=[{"loon": 1}] * 101)), 400, "at most 100"),
        (request(part(NEW, "$.rows.loon", loon=1)), 400, "step 2 must be an index"),
        (request(part(NEW, "$.rows[0].loon.geheim", geheim=1)), 400, "step 4 must be left out"),
        (request(part(NEW, "$.rows[0].loon", geheim=1)), 400, "the one member 'loon'"),
        (request(part(NEW, "$.rows[?@.loon>1]", loon=1)), 400, "filters"),
        (request(whole("urn:geheim", a=1)), 404, "no such attribute"),
        (request(whole(NEW, rows=[])) | {"mandate": {}}, 501, "mandate"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_is_named_without_repeating_the_request(attributes, content, status, words):
    with pytest.raises(Problem) as raised:
        read(attributes, content)
    assert (raised.value.status, words in str(raised.value)) == (status, True), raised.value
    assert "geheim" not in str(raised.value)


_VALUES = st.recursive(
    st.none() | st.integers(0, 1) | st.just("DA"),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["rows", "loon", "grondslag", "code"]), inner, max_size=2)
    ),
    max_leaves=4,
)
_LOCATIONS = [
    "$",
    "$.rows",
    "$.rows[0]",
    "$.rows[-1].loon",
    "$.rows[0].grondslag",
    "$.rows[0].grondslag.code",
]


@given(st.sampled_from(_LOCATIONS), st.sampled_from(["rows", "loon", "code"]), _VALUES)
def test_any_claim_is_refused_or_names_a_field_and_gets_a_result(attributes, location, key, value):
    try:
        [claim] = read(attributes, request(part(NEW, location, **{key: value})))
    except Problem:
        return
    assert claim.leaves
    outcome = compare(claim.value, {"rows": [{"loon": 77, "grondslag": {"code": "DA"}}]}, claim.steps)
    assert "77" not in repr(outcome)
