import json
import shutil

import jsonschema
import pytest
from referencing import Registry
from referencing.jsonschema import DRAFT4

from bronpoort.server import logbook_api
from tests.logbook.support import lines, log
from tests.support.outside import shared_data
from tests.support.running import BUYING, INCOME, edit, running

BSN, TRACE = "999990019", "1f" * 16
PERSON = {"dpl": {"core": {"dataSubjectId": BSN, "dataSubjectIdType": "BSN"}}}


@pytest.fixture(scope="module")
def served(built_demo, consents, tmp_path_factory):
    """The gemeente is an auditor. The lender has had one answer and, under the same consent, one refusal."""
    folder = shutil.copytree(built_demo, tmp_path_factory.mktemp("audited") / "demo")
    edit(folder / "bronpoort.toml", "[parties.gemeente]", '[parties.gemeente]\nroles = ["auditor"]')
    with running(folder) as installation:
        headers = {"traceparent": f"00-{TRACE}-{'2' * 16}-01"}
        for year, status in ((2024, 200), (123456, 403)):
            answer = installation.party("hypotheekverlener").ask(
                INCOME, BUYING, headers, c=consents["valid"], j=[year]
            )
            assert answer.status_code == status
        yield installation


def conforms(value, schema):
    files = shared_data("gbo/ldv").glob("*.json")
    registry = Registry().with_resources(
        (f"urn:/{one.name}", DRAFT4.create_resource(json.loads(one.read_text().replace('"./', '"urn:/'))))
        for one in files
    )
    jsonschema.Draft4Validator({"$ref": f"urn:/{schema}"}, registry=registry).validate(value)


def ask(served, body, party="gemeente"):
    response = served.party(party).http.post("/data-processing-operations", json=body)
    schema = "ListDataProcessingOperations" if response.is_success else "Nlgovproblem"
    conforms(response.json(), f"lezen-openapi.json#/components/schemas/{schema}")
    assert response.headers["api-version"] == "1.1.0"
    assert response.is_success or response.headers["content-type"] == "application/problem+json"
    assert BSN not in response.text
    return response


def operations(served, body):
    conforms(body, "lezen-openapi.json#/components/schemas/DataProcessingOperationRequest")
    return ask(served, body).json()["dataProcessingOperations"]


def test_an_auditor_reads_by_trace_person_and_activity(served):
    allowed, refused = both = operations(served, {"traceId": TRACE})
    assert (allowed["status"], refused["status"], allowed["parentSpanId"]) == ("Ok", "Unset", "2" * 16)
    core = allowed["attributes"]["dpl"]["core"]
    assert core["processingActivityId"] == "https://register.example/verwerkingen/aankoop-woning"
    assert [one for one in operations(served, PERSON) if one["traceId"] == TRACE] == both
    assert served.records("reading")[-1].subjects == (served.gate.logbook.subject("bsn", BSN),)
    assert (
        operations(served, {"traceId": TRACE, "dpl": {"core": {"dataSubjectId": core["dataSubjectId"]}}})
        == both
    )
    activity = {"dpl": {"core": {"processingActivityId": core["processingActivityId"]}}}
    assert operations(
        served, activity | {"startTime": allowed["startTime"], "endTime": allowed["startTime"]}
    ) == [allowed]
    assert (
        operations(served, {"traceId": TRACE, "dpl": {"core": {"processingActivityId": "urn:other"}}}) == []
    )


def test_another_party_is_refused_and_on_record(served):
    assert ask(served, PERSON, "hypotheekverlener").status_code == 401
    record = served.records("reading")[-1]
    assert (record.details["caller"], record.details["verdict"]) == ("00000099000000000001", "refused")


@pytest.mark.parametrize(
    "body",
    [
        {},
        [],
        {"startTime": "2026-01-01T00:00:00Z"},
        {"traceId": "AB"},
        {"traceId": 5},
        {"dpl": "core"},
        {"dpl": {"core": {"dataSubjectId": "999990018"}}},
        {"traceId": TRACE, "endTime": "2026-13-01T00:00:00Z"},
        {"traceId": TRACE, "padding": "x" * 9000},
    ],
)
def test_a_bad_question_is_400(served, body):
    assert ask(served, body).status_code == 400
    assert "code" in served.records("reading")[-1].details


@pytest.mark.parametrize(
    ("limit", "status"), [("MAX_OPERATIONS", 400), ("MAX_EXAMINED", 400), ("MAX_AT_ONCE", 429)]
)
def test_past_a_limit_nothing_is_cut_short(served, monkeypatch, limit, status):
    monkeypatch.setattr(logbook_api, limit, 0)
    assert ask(served, {"traceId": TRACE}).status_code == status


def test_real_requests_export_in_both_standards(served):
    done = log(served.config.folder / "bronpoort.toml", "export")
    assert BSN not in done.stdout
    ours = [one for one in lines(done) if one["trace_id"] == TRACE]
    processings, (allowed, refused) = ours[:2], ours[2:]
    for one in processings:
        conforms(one["attributes"], "core-attributes-flat.schema.json")
    assert allowed["parent_span_id"] == processings[0]["span_id"]
    assert allowed["body"]["adl.core.response"]["decision"] is True
    assert allowed["attributes"]["adl.core.policies"] == {"bronpoort": served.gate.policy.bundle.revision}
    [pointer] = refused["attributes"]["adl.redact.masked"]
    value = refused
    for name in pointer.split("/")[1:]:
        value = value[int(name) if isinstance(value, list) else name]
    assert value == "(withheld)"


def test_a_refusal_under_a_consent_is_found_by_its_person(served):
    found = lines(
        log(
            served.config.folder / "bronpoort.toml",
            "search",
            "--person",
            "--trace",
            TRACE,
            "--json",
            input=BSN,
        )
    )
    assert [one["subjects"][0]["type"] for one in found] == ["bsn", "consent"]
