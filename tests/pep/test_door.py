"""Tokens, the Inway's checks, and GraphQL over HTTP."""

import json
import subprocess
import uuid

import pytest
from graphql import build_client_schema, get_introspection_query
from joserfc import jwk, jwt

from bronpoort.schema import limits
from tests.support.outside import node_modules
from tests.support.running import BUYING, refusal

TYPENAME = {"query": "{ __typename }"}
JSON = {"Content-Type": "application/json"}


def test_a_token_verifies_against_the_published_keys(lender):
    issued = lender.request_token(lender.grants[BUYING]).json()
    keys = jwk.KeySet.import_key_set(lender.http.get("/v1/.well-known/jwks.json").json())
    claims = jwt.decode(issued["access_token"], keys.keys[0], algorithms=["ES256"]).claims
    assert (issued["token_type"], claims["sub"], claims["gth"]) == (
        "bearer",
        lender.oin,
        lender.grants[BUYING],
    )


def test_no_token_for_another_partys_grant_or_name(lender, gemeente):
    theirs = gemeente.grants["brp/adresonderzoek"]
    refused = lender.request_token(theirs)
    assert (refused.status_code, refused.json()["error"]) == (400, "invalid_grant")
    assert refused.json() == lender.request_token("$1$3$unknown").json()
    assert lender.request_token(theirs, client_id=gemeente.oin).json()["error"] == "invalid_client"
    assert (
        lender.request_token(lender.grants[BUYING], client_id=gemeente.oin).json()["error"]
        == "invalid_client"
    )
    assert lender.request_token(theirs, grant_type="password").json()["error"] == "unsupported_grant_type"
    assert lender.request_token("x" * 10_000).json()["error"] == "invalid_request"


def test_the_inway_turns_away_missing_stolen_and_broken_tokens(demo, lender, gemeente):
    before = len(demo.records("door"))
    cases = [
        ({}, "MISSING"),
        (gemeente.authorization(), "INVALID"),
        ({"Fsc-Authorization": "a.b.c"}, "INVALID"),
    ]
    for headers, fault in cases:
        response = lender.http.post("/graphql", json=TYPENAME, headers=headers)
        assert (response.status_code, response.json()["code"]) == (401, f"ERROR_CODE_ACCESS_TOKEN_{fault}")
        assert response.headers["Fsc-Error-Code"] == response.json()["code"]
    assert len(demo.records("door")) == before + 3


def test_transaction_and_trace_come_back_and_go_on_record(demo, lender):
    transaction, trace, parent = str(uuid.uuid4()), "ab" * 16, "cd" * 8
    headers = {"Fsc-Transaction-Id": transaction, "traceparent": f"00-{trace}-{parent}-01"}
    response = lender.ask("{ __typename }", headers=headers)
    [record] = [record for record in demo.records() if record.trace_id == trace]
    assert response.headers["Fsc-Transaction-Id"] == record.details["transaction_id"] == transaction
    assert response.headers["traceparent"] == f"00-{trace}-{record.span_id}-01"
    assert record.parent_span_id == parent
    assert (
        lender.ask("{ __typename }", headers={"Fsc-Transaction-Id": "x"}).json()["code"]
        == "INVALID_LOG_RECORD_ID"
    )


def test_the_graphql_http_audits_pass(demo, lender):
    party = demo.config.parties["hypotheekverlener"]
    files = [demo.config.server.client_ca, party.certificate, party.certificate.with_suffix(".key")]
    script, url = node_modules().parent / "audit.js", f"{demo.config.server.address}/graphql"
    command = ["node", script, url, *files, lender.authorization()["Fsc-Authorization"]]
    results = json.loads(subprocess.run(command, capture_output=True, check=True, timeout=120).stdout)
    required = [result for result in results if result["name"].startswith(("MUST", "SHOULD"))]
    assert len(required) == 36
    assert [result for result in required if result["status"] != "ok"] == []


def test_a_stock_introspection_query_works(lender):
    schema = build_client_schema(lender.ask(get_introspection_query(specified_by_url=True)).json()["data"])
    assert {"inkomensgegevens", "pseudoniem"} <= schema.query_type.fields.keys()
    assert "BSN" not in schema.type_map


@pytest.mark.parametrize(
    ("body", "code"),
    [
        (b"", "BAD_REQUEST"),
        (b'{"query": ', "BAD_REQUEST"),
        (b'\xff\xfe{"query"}', "BAD_REQUEST"),
        (b'[{"query": "{ __typename }"}]', "BAD_REQUEST"),
        (b'{"query": "\\ud800"}', "BAD_REQUEST"),
        (b'{"query": "{ __typename }", "variables": "{}"}', "BAD_REQUEST"),
        (b"[" * 100_000, "BAD_REQUEST"),
        (b'{"query": ""}', "GRAPHQL_PARSE_FAILED"),
        (b'{"query": "{ a(b: \\"open }"}', "GRAPHQL_PARSE_FAILED"),
        (b'{"query": "{ }"}', "GRAPHQL_VALIDATION_FAILED"),
        (b'{"query": "type A { a: Int }"}', "GRAPHQL_VALIDATION_FAILED"),
        (b'{"query": "{ ...a } fragment a on Query { ...a }"}', "GRAPHQL_VALIDATION_FAILED"),
        (b'{"query": "{ __x: __typename }"}', "GRAPHQL_VALIDATION_FAILED"),
    ],
    ids=lambda value: str(value[:30]),
)
def test_a_malformed_request_gets_its_cause_and_a_record(demo, lender, body, code):
    response = lender.http.post("/graphql", content=body, headers=lender.authorization() | JSON)
    assert refusal(response) == (400, code)
    trace = response.headers["traceparent"].split("-")[1]
    assert [record.details["code"] for record in demo.records() if record.trace_id == trace] == [code]


def test_other_methods_and_media_types_are_refused(lender):
    token = lender.authorization()
    by_get = lender.http.get("/graphql", params=TYPENAME, headers=token)
    assert (refusal(by_get), by_get.headers["allow"]) == ((405, "METHOD_NOT_ALLOWED"), "POST")
    assert refusal(lender.http.post("/graphql", data=TYPENAME, headers=token))[0] == 415
    assert refusal(lender.ask("{ __typename }", headers={"Accept": "text/html"}))[0] == 406


@pytest.mark.parametrize("chunked", [False, True])
def test_the_body_limit_is_exact(lender, chunked):
    def send(size):
        body = json.dumps(TYPENAME).encode().ljust(size)
        content = iter([body[:1000], body[1000:]]) if chunked else body
        return lender.http.post("/graphql", content=content, headers=lender.authorization() | JSON)

    assert send(limits.BODY_BYTES).status_code == 200
    assert refusal(send(limits.BODY_BYTES + 1)) == (413, "LIMIT_EXCEEDED")


def doubling(levels, leaf):
    steps = "".join(f"fragment f{n} on Query {{ ...f{n + 1} ...f{n + 1} }}" for n in range(levels))
    return f"{{ ...f0 }} {steps} fragment f{levels} on Query {{ {leaf} }}"


@pytest.mark.parametrize(
    ("query", "variables", "named"),
    [
        ("{" + "a {" * 21 + "a" + "}" * 22, {}, "levels of fields"),
        ("{" + "... {" * 5000, {}, "levels of nesting"),
        ("{ a(b: " + "[" * 5000, {}, "levels of nesting"),
        ("{" + " ".join(f"a{n}: __typename" for n in range(101)) + "}", {}, "aliases"),
        ("{ __typename }" + "".join(f"fragment f{n} on Query {{ a }}" for n in range(101)), {}, "fragments"),
        (doubling(50, "__typename"), {}, "fields once"),
        (doubling(50, ""), {}, ""),
        ("{ __typename }" + doubling(50, "a").removeprefix("{ ...f0 }"), {}, "fields once"),
        ("{" + "__typename " * 101 + "}", {}, "root fields"),
        ("{ a(b: [" + "1 " * 30_000 + "]) }", {}, "tokens"),
        ("{" + "...F " * 100 + "} fragment F on Query { a(b: [" + "1 " * 60 + "]) }", {}, "argument values"),
        ("{ " + "x" * 129 + ": __typename }", {}, "one name"),
        ("{ __schema { types {" + "name " * 1500 + "} } }", {}, "too costly"),
        ("{ __typename }", {"a": [1] * 5001}, "values"),
        ("{ __typename }", {"a": json.loads("[" * 30 + "]" * 30)}, "levels"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_request_past_a_limit_is_refused(lender, query, variables, named):
    response = lender.ask(query, **variables)
    assert refusal(response) == (400, "LIMIT_EXCEEDED" if named else "GRAPHQL_VALIDATION_FAILED")
    assert named in response.text


def test_one_large_variable_cannot_be_multiplied(lender, consents):
    fields = " ".join(f"a{n}: inkomensgegevens(input: $i) {{ peilDatum }}" for n in range(50))
    given = {"consentId": consents["valid"], "belastingjaren": [2025] * 1000}
    assert refusal(lender.ask(f"query ($i: InkomensgegevensInput!) {{ {fields} }}", i=given)) == (
        400,
        "LIMIT_EXCEEDED",
    )
