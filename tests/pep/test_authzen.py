"""The AuthZEN API, with Bronpoort's own policy and with one for the interop scenarios."""

import json
import os
from dataclasses import replace
from unittest import mock

import jsonschema
import pytest

from bronpoort.authoring.json_schemas import SCHEMAS
from bronpoort.pdp.wasm import WasmEngine
from tests.support.outside import opa_program, shared_data

ONE, MANY = "/access/v1/evaluation", "/access/v1/evaluations"
INTEROP = """package bronpoort.main

decision := {"decision": allow}

user := data.users[substring(input.subject.id, 0, 8)]

works if user.roles[_] != "viewer"

owns if input.resource.properties.ownerID == user.mail

default allow := false

allow if input.action.name in {"can_read_user", "can_read_todos", "GET"}

allow if {
	input.action.name in {"can_create_todo", "POST", "PUT", "DELETE"}
	works
}

allow if {
	input.action.name in {"can_update_todo", "can_delete_todo"}
	works
	owns
}

allow if {"can_update_todo": "evil_genius", "can_delete_todo": "admin"}[input.action.name] in user.roles
"""
USERS = {
    "CiRmZDA2": {"mail": "rick@the-citadel.com", "roles": ["admin", "evil_genius"]},
    "CiRmZDE2": {"mail": "morty@the-citadel.com", "roles": ["editor"]},
    "CiRmZDI2": {"mail": "summer@the-smiths.com", "roles": ["editor"]},
    "CiRmZDM2": {"mail": "beth@the-smiths.com", "roles": ["viewer"]},
    "CiRmZDQ2": {"mail": "jerry@the-smiths.com", "roles": ["viewer"]},
}


@pytest.fixture
def pep(demo):
    return demo.party("toezichthouder").http


@pytest.fixture
def allowed(demo):
    """A request that the demo's own PEP once made, and was granted."""
    return next(
        r.details["evaluation"]["request"] for r in demo.records() if r.details["verdict"] == "allowed"
    )


@pytest.fixture(scope="module")
def interop_engine(demo):
    bundle = replace(
        demo.gate.policy.bundle, rego={"interop.rego": INTEROP}, data={"users": USERS}, module=None
    )
    with mock.patch.dict(os.environ, BRONPOORT_OPA=opa_program()):
        return WasmEngine(bundle)


@pytest.mark.parametrize("name", ["todo-decisions-1_0-01", "todo-decisions-1_0-02", "gateway-decisions"])
def test_the_interop_cases_pass(demo, pep, interop_engine, monkeypatch, name):
    monkeypatch.setattr(demo.gate.policy, "engine", interop_engine)
    cases = json.loads(shared_data(f"gbo/authzen/{name}.json").read_text())
    answers = [pep.post(ONE, json=case["request"]).json() for case in cases["evaluation"]]
    assert [answer["decision"] for answer in answers] == [case["expected"] for case in cases["evaluation"]]
    assert {answer["decision"] for answer in answers} == {True, False}
    for case in cases.get("evaluations", ()):
        assert pep.post(MANY, json=case["request"]).json() == {"evaluations": case["expected"]}
    assert "the-citadel" not in repr(demo.records("evaluation"))


def test_our_own_policy_answers_with_its_obligations_and_reasons(demo, pep, allowed):
    trace = "ef" * 16
    headers = {"X-Request-ID": "a b", "traceparent": f"00-{trace}-{'12' * 8}-01"}
    response = pep.post(ONE, json=allowed | {"unknown": 1}, headers=headers)
    assert (response.json()["decision"], response.headers["X-Request-ID"]) == (True, "a b")
    [record] = [record for record in demo.records("evaluation") if record.trace_id == trace]
    assert record.details["evaluation"]["decision"] is True
    context = {key: value for key, value in allowed["context"].items() if key != "now"}
    later = pep.post(ONE, json=allowed | {"context": context | {"time": "2100-01-01T01:00:00+01:00"}}).json()
    assert later["context"]["reasons"] == [{"code": "CONSENT_EXPIRED"}]
    for answer in (response.json(), later):
        jsonschema.validate(answer, SCHEMAS["decision"])
        jsonschema.validate(
            answer, json.loads(shared_data("gbo/authzen/evaluation-response.schema.json").read_text())
        )


@pytest.mark.parametrize(
    ("semantic", "expected"),
    [
        ("execute_all", [False, True, False, True]),
        ("deny_on_first_deny", [False]),
        ("permit_on_first_permit", [False, True]),
    ],
)
def test_a_batch_stops_as_its_semantic_says(pep, allowed, semantic, expected):
    items = [{"subject": {"type": "organization", "id": "another"}}, {}, {"action": {"name": 1}}, {}]
    answer = pep.post(
        MANY, json=allowed | {"evaluations": items, "options": {"evaluations_semantic": semantic}}
    ).json()
    assert [item["decision"] for item in answer["evaluations"]] == expected
    assert "decision" not in answer


def test_a_batch_without_items_is_one_evaluation(pep, allowed):
    assert pep.post(MANY, json=allowed | {"evaluations": []}).json()["decision"] is True


@pytest.mark.parametrize(
    "change",
    [
        {"subject": None},
        {"subject": {"type": "user"}},
        {"action": "read"},
        {"resource": {"type": "a", "id": 1}},
        {"context": []},
        {"context": {"time": "gisteren"}},
        {"evaluations": {}},
        {"evaluations": [{}] * 101},
        {"evaluations": [{}], "options": {"evaluations_semantic": []}},
    ],
    ids=lambda change: str(change)[:40],
)
def test_a_malformed_request_is_a_400(pep, allowed, change):
    assert pep.post(MANY, json=allowed | change).status_code == 400


def test_only_a_listed_pep_gets_decisions(demo, pep, lender, allowed):
    assert lender.http.post(ONE, json=allowed).status_code == 401
    assert pep.post(ONE, content=json.dumps(allowed)).status_code == 400
    assert pep.post(ONE, content=b"", headers={"Content-Type": "application/json"}).status_code == 400
    metadata = pep.get("/.well-known/authzen-configuration").json()
    assert metadata["policy_decision_point"] == demo.config.server.address
    assert pep.post(metadata["access_evaluation_endpoint"], json=allowed).status_code == 200
