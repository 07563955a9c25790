"""A policy author's day: start a folder, check it, test it, and ask why."""

import asyncio
import json
from functools import cache

import pytest

from bronpoort.authoring import rego_tests
from bronpoort.authoring.scenarios import read_scenarios
from bronpoort.authoring.starter import write_starter
from bronpoort.authoring.suite import run_suite
from bronpoort.errors import BronpoortError
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.server import ServerEngine
from bronpoort.pdp.wasm import WasmEngine
from bronpoort.pep import assumed
from bronpoort.server.authors import open_workspace
from bronpoort.server.explaining import explain_scenario
from tests.bundles.support import CONFLICTING
from tests.support.opa import opa_server
from tests.support.outside import bronpoort, opa_program
from tests.support.running import INCOME, edit, refusal, running

BASE_TESTS = cache(rego_tests.run_base_tests)
SCENARIOS = "tests/huurtoets.yaml"
NIGHT = """package house

deny contains "Not at night." if {
	substring(input.context.time, 11, 2) < "06"
}

deny contains "Not for this party." if {
	input.subject.id == "00000099000000000009"
}
"""


@pytest.fixture
def folder(tmp_path):
    write_starter(tmp_path / "policy")
    return tmp_path / "policy"


@pytest.fixture(autouse=True)
def base_tests_run_once(monkeypatch):
    monkeypatch.setattr(rego_tests, "run_base_tests", BASE_TESTS)


@pytest.fixture
def opa(monkeypatch):
    monkeypatch.setenv("BRONPOORT_OPA", opa_program())


def suite(folder, least=0):
    workspace = open_workspace(None, folder)
    return asyncio.run(run_suite(workspace.bundle, workspace.schemas, folder, least))


def scenario(folder, **facts):
    query = "query ($c: UUID!) { inkomen(consentId: $c, jaren: [2025]) { bedrag } }"
    written = {"name": "x", "service": "huurtoets", "query": query, "expect": "allowed"} | facts
    (folder / SCENARIOS).write_text(json.dumps({"scenarios": [written]}))


def test_a_new_folder_checks_and_tests_without_opa_or_an_installation(tmp_path):
    without_opa = {"cwd": tmp_path, "env": {"PATH": ""}}
    assert bronpoort("policy", "init", ".", **without_opa).returncode == 0
    done = bronpoort("policy", "test", **without_opa)
    assert (done.returncode, "Scenarios: 4 of 4 passed." in done.stdout, "not run" in done.stdout) == (
        0,
        True,
        True,
    )
    assert "not an empty folder" in bronpoort("policy", "init", ".", **without_opa).stderr


def test_a_wider_catalog_fails_a_scenario_at_its_line(folder):
    edit(
        folder / "catalog/huurtoets.yaml",
        "      jaar: {purpose",
        "      werkgever: {purpose: P}\n      jaar: {purpose",
    )
    [failure] = suite(folder).failures
    assert (failure.line, failure.problem) == (
        8,
        "but not the employer: expected FIELD_NOT_PERMITTED, got allowed.",
    )


@pytest.mark.parametrize(
    ("facts", "said"),
    [
        ({"query": "{ nope }", "expect": "refused"}, "Cannot query field 'nope'"),
        ({"service": "huurtoest"}, "Did you mean 'huurtoets'"),
        ({"consent": {"scopes": "nope"}, "expect": "refused"}, "has no scope 'nope'"),
        ({"variables": {"d": 1}}, "no variable 'd'"),
        ({"grant": "none", "expect": "GRANT_INACTIVE", "fields": ["a"]}, "names other fields"),
    ],
)
def test_a_mistake_in_a_scenario_cannot_pass(folder, facts, said):
    scenario(folder, **facts)
    [failure] = suite(folder).failures
    assert said in str(failure)


def test_no_tests_is_no_success(folder):
    (folder / SCENARIOS).unlink()
    assert "no scenarios" in str(suite(folder).failures[0])


@pytest.mark.parametrize(
    ("facts", "code", "failing"),
    [
        ({}, None, []),
        ({"grant": "revoked"}, "GRANT_INACTIVE", ["permission"]),
        ({"usage": 1001, "consent": {"status": "expired"}}, "RATE_LIMITED", ["basis", "request"]),
        ({"consent": {"party": "00000099000000000009"}}, "CONSENT_NOT_FOUND", ["basis"]),
        (
            {
                "caller": {"sectors": "banken"},
                "consent": {"status": "revoked"},
                "usage": 5000,
                "query": "query ($c: UUID!) { inkomen(consentId: $c) { bedrag werkgever } }",
            },
            "GRANT_INACTIVE",
            ["permission", "basis", "scope", "request"],
        ),
    ],
)
def test_explain_hears_the_policy_on_every_concern(folder, facts, code, failing):
    scenario(folder, **facts)
    explanation = asyncio.run(explain_scenario(open_workspace(None, folder), "x"))
    assert explanation.code == code
    assert [concern for concern, status in explanation.statuses.items() if status != "holds"] == failing


def test_house_rules_narrow_and_are_measured(folder, opa):
    (folder / "rules/house.rego").write_text(NIGHT)
    test = 'package house_test\n\ntest_night if data.house.deny == {"Not at night."} with input.context.time as "2026-01-01T03"\n'
    (folder / "tests/house_test.rego").write_text(test)
    scenario(folder, time="2026-01-01T03:00:00", expect="POLICY_DENIED")
    outcome = suite(folder, least=100)
    assert [failure.problem.endswith("below 100%") for failure in outcome.failures] == [True]
    assert "  rules/house.rego: no test runs line 7, 8" in outcome.notes
    edit(folder / "tests/house_test.rego", "T03", "T09")
    [failure] = suite(folder).failures
    assert (failure.path.name, failure.line, failure.problem) == ("house_test.rego", 3, "test_night failed")


def test_a_rego_test_that_passes_only_once_is_an_error(folder, opa, monkeypatch):
    (folder / "tests/house_test.rego").write_text("package house_test\n\ntest_it if true\n")
    run_opa = rego_tests.run_opa

    def failing_the_second_time(arguments, place, why):
        if "--coverage" in arguments:
            (place / "tests/house_test.rego").write_text("package house_test\n\ntest_it if false\n")
        return run_opa(arguments, place, why)

    monkeypatch.setattr(rego_tests, "run_opa", failing_the_second_time)
    with pytest.raises(BronpoortError, match="not while coverage was measured"):
        suite(folder)


def test_both_engines_keep_to_house_rules_and_neither_lets_them_widen(folder, opa, tmp_path):
    rules = {"rules/house.rego": f"{NIGHT}\nallow := true\n\ndecision := true\n"}
    bundle = Bundle.of(open_workspace(None, folder).bundle.catalog, rules)
    (tmp_path / "bundle.tar.gz").write_bytes(bundle.archive())
    service, noon = bundle.catalog.services["huurtoets"], 12 * 3600
    good, night = (assumed.best_question(service, "voorbeeld", [], now) for now in (noon, 0))
    too_often = good | {"context": good["context"] | {"usage": 5000}}

    async def codes(engine):
        decisions = [await engine.decide(asked) for asked in (good, night, too_often)]
        await engine.close()
        return [[reason["code"] for reason in decision.reasons] for decision in decisions]

    with opa_server(tmp_path / "bundle.tar.gz") as url:
        for engine in (WasmEngine(bundle), ServerEngine(url, timeout=10)):
            assert asyncio.run(codes(engine)) == [[], ["POLICY_DENIED"], ["RATE_LIMITED"]]


@pytest.mark.parametrize(
    ("rego", "said"),
    [
        (
            "# mine\npackage bronpoort.main\n\nallow if input.x\n",
            "line 2: house rules live in 'package house'",
        ),
        ("package house\n\nallow := false\n", "line 3: only 'deny'"),
        (
            'package house\n\ndeny contains "x" if {\n\ttime.now_ns() > 1\n}\n',
            r"line 4: .*lacks the built-in time.now_ns: use input.context.now",
        ),
        ('package house\n\ndeny contains "x" if nope(1)\n', "line 3: undefined function nope"),
        ("package house\n\ndeny contains {\n", r"line \d: unexpected"),
    ],
)
def test_a_faulty_house_rule_is_placed(folder, opa, rego, said):
    (folder / "rules/house.rego").write_text(rego)
    with pytest.raises(BronpoortError, match=rf"rules/house.rego, {said}"):
        open_workspace(None, folder)


def test_a_field_without_a_purpose_is_placed(folder):
    edit(folder / "catalog/huurtoets.yaml", "{purpose: Weten over welk jaar het inkomen gaat}", "")
    with pytest.raises(BronpoortError, match=r"line 20: .* jaar > purpose: this is missing"):
        open_workspace(None, folder)


def test_a_house_rule_reaches_the_caller(demo_folder, consents, opa):
    (demo_folder / "policy/rules").mkdir()
    rule = 'deny contains "Closed for 2024." if 2024 in input.resource.properties.reads[_].calls[_].arguments["input.belastingjaren"]'
    (demo_folder / "policy/rules/a.rego").write_text(f"package house\n\n{rule}\n")
    with running(demo_folder) as demo:
        lender = demo.party("hypotheekverlener")
        assert lender.ask(INCOME, c=consents["valid"], j=[2025]).status_code == 200
        refused = lender.ask(INCOME, c=consents["valid"], j=[2024])
        assert (refusal(refused), refused.json()["errors"][0]["message"]) == (
            (403, "POLICY_DENIED"),
            "Closed for 2024.",
        )


def test_a_dry_run_explains_without_touching_the_person(demo, lender, consents, monkeypatch):
    monkeypatch.setattr(demo.gate, "sources", dict.fromkeys(demo.gate.sources))
    monkeypatch.setattr(demo.gate, "identities", None)

    def dry_run(consent, year):
        body = {"query": INCOME, "variables": {"c": consent, "j": [year]}}
        return lender.http.post("/graphql/explain", json=body, headers=lender.authorization()).json()

    assert dry_run(consents["valid"], 2025)["allowed"] is True
    answer = dry_run(consents["revoked"], 2023)
    assert (answer["allowed"], answer["code"]) == (False, "CONSENT_REVOKED")
    assert [concern["status"] for concern in answer["concerns"]] == [
        "holds",
        "holds",
        "fails",
        "fails",
        "not judged",
    ]
    assert dry_run(consents["other_party"], 2025) == dry_run(assumed.CONSENT_ID, 2025)
    assert len(demo.records("dry_run")) == 4


def test_explain_uses_the_installations_own_facts(demo_folder, consents):
    (demo_folder / "q.graphql").write_text(INCOME)
    asked = ["policy", "explain", "q.graphql", "--service", "hypotheekbeheer", "--party", "adviseur"]
    done = bronpoort(
        *asked, "--variables", json.dumps({"c": consents["other_party"], "j": [2025]}), cwd=demo_folder
    )
    assert [line.split(":")[0].strip() for line in done.stdout.splitlines() if line.startswith("   ")] == [
        "GRANT_INACTIVE",
        "PURPOSE_MISMATCH",
    ]
    assert "Refused with GRANT_INACTIVE" in done.stdout


@pytest.mark.parametrize(
    ("file", "rego", "said"),
    [
        (
            "rules/b.rego",
            'package house.night\n\ndeny contains "x" if input.x',
            "3: .*house.night.deny. Move",
        ),
        ("rules/b.rego", 'package house\n\ndenny contains "x" if input.x', "3: .*not use data.house.denny"),
        ("rules/b.rego", "package house\n\nallow := false", "3: only 'deny'"),
        ("rules/house.rego", 'package house\n\ndeny[m] if {\ninput.x\nm := "x"\n}', "3: .*deny contains"),
        ("rules/house.rego", "package house\n\ndeny := [m | some m in input.x]", "3: .*is not a set"),
        ("house.rego", f"# Mine\n{NIGHT}", "2: this is never applied"),
        ("rules/b.REGO", NIGHT, "1: this is never applied"),
        ("rules/b_test.rego", NIGHT, "3: this is never applied"),
    ],
)
def test_a_house_rule_that_would_not_work_is_placed(folder, opa, file, rego, said):
    (folder / "rules/house.rego").write_text(NIGHT)
    (folder / file).write_text(rego)
    with pytest.raises(BronpoortError, match=rf"policy/{file}, line {said}"):
        Bundle.from_folder(folder, for_wasm=False)


def test_rules_that_deny_uses_may_be_anywhere_below_house(folder, opa):
    rules = {
        "house": "package house\nimport data.house.night as n\ndeny contains m if some m in n.deny\n"
        'deny contains m if some m in data.house.more[_].deny\ndeny contains "y" if late(input.x)',
        "night": 'package house.night\ndeny contains "x" if input.x > data.house.limits.most',
        "more": 'package house.more.one\ndeny contains "z" if input.z',
        "shared": "package house\nlimits.most := 1\nhour := 6\nlate(x) if x > hour",
    }
    for name, text in rules.items():
        (folder / f"rules/{name}.rego").write_text(text)
    assert "rules/night.rego" in Bundle.from_folder(folder, for_wasm=False).rego


def test_a_time_is_never_a_number_of_seconds(folder):
    scenario(folder, time=20260301)
    assert next(read_scenarios(folder)).scenario.time.isoformat() == "2026-03-01T00:00:00"
    scenario(folder, time=1772323200)
    with pytest.raises(BronpoortError, match="write a day or a time"):
        list(read_scenarios(folder))


def test_claims_alone_keep_the_listed_provider(folder):
    scenario(folder, caller={"claims": {"gemeente": "0363"}})
    assert asyncio.run(explain_scenario(open_workspace(None, folder), "x")).code is None


def test_a_rule_that_fails_names_its_scenario(folder, opa):
    (folder / "rules/house.rego").write_text(CONFLICTING)
    scenario(folder)
    [failure] = suite(folder).failures
    assert (failure.path.name, failure.problem[:17]) == ("huurtoets.yaml", "x: the Rego fails")


def test_an_operator_cannot_record_an_approval(demo_folder):
    record = ["consent", "record", "gemeente", "inkomensverklaring", "--reference", "x"]
    done = bronpoort(*record, input="999990019\n", cwd=demo_folder)
    assert (done.returncode, done.stdout, "only the person can approve" in done.stderr) == (1, "", True)
