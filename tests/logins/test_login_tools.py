"""What the tools of authors, operators and the regulator make of logins."""

import asyncio
import base64
import json
import ssl
from contextlib import suppress

import jsonschema
import pytest
import yaml
from graphql import print_schema
from typer.testing import CliRunner

from bronpoort.authoring.json_schemas import SCHEMAS
from bronpoort.authoring.scenarios import play, read_scenarios
from bronpoort.authoring.sides import compare_sides
from bronpoort.catalog.attributes import KVK, PSEUDO, PSEUDO_113, RSIN
from bronpoort.catalog.reader import read_catalog
from bronpoort.cli.main import app
from bronpoort.client._errors import Refused, refusal_type
from bronpoort.errors import BronpoortError, Refusal
from bronpoort.keys.secret import SecretKey
from bronpoort.onboarding.doctor import examine
from bronpoort.pdp.archive import load_bundle
from bronpoort.pdp.wasm import WasmEngine
from bronpoort.pep.policy import Policy
from bronpoort.pep.refusals import _MESSAGES
from bronpoort.resolvers.login.schema import login_schema
from bronpoort.review.words import Words
from bronpoort.saml.etd.translation import query_for
from bronpoort.server.authors import open_workspace
from bronpoort.server.config import load_config
from bronpoort.textfiles import write_file
from tests.review.support import cells, data, review, rows
from tests.support import logins
from tests.support.logins import (
    DESK,
    INSTANCE,
    INTEGRATOR,
    LENDER,
    SERVICE_ID,
    desk_in,
    write_installation,
    write_policy,
)
from tests.support.outside import ROOT, opa_program
from tests.support.running import edit, refusal, running
from tests.test_docs import blocks

FILE, NAME, MORE = "catalog/balie.yaml", "persoon.achternaam", "      organisation: Proefbank\n"
ANOTHER = "00000000-0000-4000-8000-000000000099"


def command(*arguments):
    return CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False).output


def instance(oin=LENDER, number=2, uuid=ANOTHER, more=""):
    return f'{MORE}    - {{id: "urn:etoegang:DV:{oin}:services:{number}", uuid: {uuid}, {more}}}\n'


@pytest.fixture
def policy(tmp_path):
    return write_policy(tmp_path / "policy")


@pytest.fixture
def folder(built_demo, tmp_path):
    return write_installation(tmp_path / "installation", built_demo)


@pytest.fixture(scope="module")
def used(built_demo, tmp_path_factory):
    """With three queries and two requests to log in on record."""
    with desk_in(write_installation(tmp_path_factory.mktemp("used"), built_demo)) as desk:
        for level in ("loa3", "loa4", "loa1"):
            with suppress(Refusal):
                desk.ask(desk.log_in(level=level), NAME)
        for field in ("login.persoon.email", "login.persoon.geslacht"):
            with suppress(Refusal):
                desk.run(desk.gate.allow_login(desk.call(edge="etd"), [field], []))
        yield desk


@pytest.mark.parametrize(
    ("old", "new", "at", "said"),
    [
        ("persoon.email", "persoon.emial", "emial", "Did you mean 'email'"),
        ("  context:", "  contextMetBsn:", "MetBsn", "carries a BSN"),
        ("[KvKnr, Pseudo]", "[KvKnr, BSN]", "identifiers", "no right to a BSN"),
        ("[KvKnr, Pseudo]", "[[KvKnr, RSIN]]", "identifiers", "needs the field 'belanghebbende.rsin'"),
        ("[KvKnr, Pseudo]", "KvKnummer", "identifiers", "Did you mean 'KvKnr'"),
        ("  identifiers", "  user_identifiers", "identifiers", "'KvKnr' is not a type"),
        ("services:71", "service:71", "service:71", "a ServiceID reads"),
        ("{id: login}", "{id: given}", "service:", "needs a scope that binds 'id' to 'login'"),
        (MORE, instance(number=71), ANOTHER, "already has this ServiceID"),
        (MORE, instance(uuid=INSTANCE), "services:2", "already has this instance's UUID"),
        (MORE, instance(INTEGRATOR), ANOTHER, f"add {INTEGRATOR} to 'providers'"),
        (MORE, instance(more=f"intermediates: {INSTANCE}"), ANOTHER, "to 'integrators'"),
        (
            MORE,
            instance(INTEGRATOR, more=f"intermediates: {ANOTHER}"),
            ANOTHER,
            "a dienstaanbieder's instance",
        ),
        (
            MORE,
            "      intermediation: noIntermediation\n"
            + instance(INTEGRATOR, more=f"intermediates: {INSTANCE}"),
            ANOTHER,
            "does not admit",
        ),
        (MORE, "      certificates: AAAA\n", "AAAA", "not one certificate"),
        (MORE, "      privacy_url: 'javascript:x'\n", "javascript", "starts with https"),
        (
            "scopes:\n",
            "scopes:\n  p: {source: proefinlog, query: pseudoniem, arguments: {consentId: consent},"
            " fields: {versleuteld: {purpose: x}}}\n",
            "consentId",
            "offers logins only",
        ),
    ],
    ids=lambda value: value[:24],
)
def test_check_names_the_fault_and_its_line(policy, old, new, at, said):
    edit(policy / FILE, old, new)
    fault = json.loads(command("policy", "check", "--policy", policy, "--json"))["faults"][0]
    assert said in fault["problem"]
    assert at in (policy / FILE).read_text().split("\n")[fault["line"] - 1]


def test_two_services_cannot_share_their_names_in_etd(policy):
    write_file(policy / "catalog/kopie.yaml", DESK.replace("service: balie", "service: kopie"))
    assert command("policy", "check", "--policy", policy, "--json").count("'balie' already has") == 3


def test_etd_as_people_write_it_survives_a_bundle(policy, built_demo):
    pem = (built_demo / "pki/gemeente.pem").read_text()
    edit(policy / FILE, MORE, f"      certificates: {json.dumps(pem)}\n")
    edit(policy / FILE, "[KvKnr, Pseudo]", f"[[kvknr, ' RSIN'], pseudo, '{PSEUDO_113}']")
    edit(policy / FILE, "      niveau:", "      belanghebbende.rsin:")
    bundle = open_workspace(None, policy).bundle
    etd = bundle.catalog.services["balie"].etd
    assert etd.identifiers == ((KVK, RSIN), (PSEUDO,), (PSEUDO_113,))
    assert etd.instances[0].certificates == (base64.b64encode(ssl.PEM_cert_to_DER_cert(pem)).decode(),)
    (policy / "bundle.tgz").write_bytes(bundle.archive())
    assert load_bundle(policy / "bundle.tgz").catalog.services == bundle.catalog.services
    jsonschema.validate(yaml.safe_load((policy / FILE).read_text()), SCHEMAS["catalog"])


def test_the_example_in_the_docs_passes_the_check(policy):
    write_file(policy / FILE, blocks(ROOT / "docs/reference/catalog.md", "yaml")[1])
    assert open_workspace(None, policy).bundle.catalog.services["balie"].etd.identifiers == (
        (KVK,),
        (PSEUDO,),
    )


def test_origins_come_with_attributes_only(policy):
    services = read_catalog(policy).services.values()
    assert ["herkomst.bron" in one.login_scope[1].fields for one in services] == [True, False]


def test_a_drafted_entry_passes_the_check(policy):
    write_file(policy / "login.graphql", print_schema(login_schema()))
    write_file(policy / "query.graphql", query_for([NAME]))
    files = ["--schema", policy / "login.graphql", policy / "query.graphql"]
    draft = command("catalog", "fields", *files, "--draft", "nieuw", "--provider", LENDER, "--purpose", "x")
    write_file(policy / "catalog/nieuw.yaml", draft)
    assert NAME in open_workspace(None, policy).bundle.catalog.services["nieuw"].login_scope[1].fields


@pytest.mark.parametrize(
    ("old", "new", "forth", "back", "said"),
    [
        ("etd:\n", "etd:\n  level: loa2plus\n", True, False, "etd.level goes from loa3 to loa2plus"),
        ("etd:\n", "etd:\n  mandates: never\n", False, True, "from allowed to never"),
        ("[KvKnr, Pseudo]", "[Pseudo, KvKnr]", None, None, "etd.identifiers"),
        (MORE, instance(), True, False, "without a grant"),
        (MORE, MORE + "      single_sign_on: true\n", True, False, "single_sign_on goes from false to true"),
        (MORE, MORE + "      certificates: AAAA\n", True, True, "certificates goes from not stated to 70:9E"),
        (MORE, MORE + f"      broker: '{LENDER}'\n", None, None, "broker"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_diff(policy, tmp_path, old, new, forth, back, said):
    changed = write_policy(tmp_path / "changed")
    edit(changed / FILE, old, new)
    [there], [again] = compare_sides(policy, changed), compare_sides(changed, policy)
    assert (there.widens, again.widens) == (forth, back)
    assert said in there.sentence("en") and there.sentence("nl") != there.sentence("en")


def test_opening_a_service_to_etd_widens_and_dropping_one_of_two_certificates_does_not(policy, tmp_path):
    changed = write_policy(tmp_path / "changed")
    edit(changed / FILE, DESK[DESK.index("etd:") : DESK.index("scopes:")], "")
    assert [change.widens for change in compare_sides(changed, policy)] == [True, True]
    for side, certificates in ((policy, "[AAAA, BBBB]"), (write_policy(changed), "BBBB")):
        edit(side / FILE, MORE, f"      certificates: {certificates}\n")
    assert [change.widens for change in compare_sides(policy, changed)] == [False]


@pytest.mark.anyio
async def test_scenarios(policy):
    expected = [
        ({}, "allowed"),
        ({"edge": "etd", "grant": "none", "login": {"mandate": "valid", "agreed": NAME}}, "allowed"),
        ({"grant": "none"}, "GRANT_INACTIVE"),
        *(({"login": facts}, "LOGIN_NOT_FOUND") for facts in ({"status": "none"}, {"party": INTEGRATOR})),
        ({"login": {"status": "expired"}}, "LOGIN_EXPIRED"),
        ({"login": {"status": "revoked"}}, "CONSENT_REVOKED"),
        ({"login": {"service": "vergunning"}}, "PURPOSE_MISMATCH"),
        ({"login": {"level": "loa2"}}, "LEVEL_TOO_LOW"),
        ({"login": {"agreed": []}}, "FIELD_NOT_PERMITTED"),
        *(
            ({"login": {"mandate": kind}}, "MANDATE_INVALID")
            for kind in ("none", "branch", "other_service", "withdrawn", "expired")
        ),
        ({"login": {"agreed": "persoon.achternam"}}, "allowed"),
        ({"login": {"level": "loa2"}, "query": "{ __typename }"}, "allowed"),
    ]
    usual = {"name": "x", "service": "balie", "query": query_for([NAME])}
    written = [usual | facts | {"expect": code} for facts, code in expected]
    write_file(policy / "tests/balie.yaml", json.dumps({"scenarios": written}))
    workspace = open_workspace(None, policy)
    playing = Policy(workspace.bundle, WasmEngine(workspace.bundle), workspace.schemas)
    *sound, mistyped, idle = read_scenarios(policy)
    assert [placed.miss(await play(playing, placed)) for placed in sound] == [None] * len(sound)
    for placed, said in ((mistyped, f"Did you mean '{NAME}'"), (idle, "has no effect")):
        with pytest.raises(BronpoortError, match=said):
            await play(playing, placed)
    await playing.engine.close()


def test_explain_finds_a_real_login(used, tmp_path):
    write_file(tmp_path / "q.graphql", query_for([NAME]))
    asking = ["policy", "explain", tmp_path / "q.graphql", "--party", "bank", "--service", "balie", "--json"]
    asking += ["--config", used.config.folder / "bronpoort.toml", "--variables"]
    for login, code in ((used.log_in(), None), (used.log_in(agreed=()), "FIELD_NOT_PERMITTED")):
        assert json.loads(command(*asking, json.dumps({"login": login})))["code"] == code


def test_replay_is_certain_about_logins(used, policy):
    edit(policy / FILE, "etd:\n", "etd:\n  level: loa4\n")
    edit(policy / FILE, "persoon.email", "persoon.geslacht")
    found = json.loads(
        command("policy", "replay", policy, "--config", used.config.folder / "bronpoort.toml", "--json")
    )
    assert sorted((one["was"], one["becomes"], one["certain"]) for one in found["flips"]) == [
        ("FIELD_NOT_PERMITTED", "allowed", True),
        ("allowed", "FIELD_NOT_PERMITTED", True),
        ("allowed", "LEVEL_TOO_LOW", True),
    ]


def test_the_report_shows_who_logs_in_and_what_they_get(used, tmp_path):
    site = review(used.config.folder, tmp_path / "report")
    listed = {
        (name, f"login.{field}")
        for name, one in used.gate.policy.catalog.services.items()
        for field in one.login_scope[1].fields
    }
    assert {key: verdict for key, verdict in cells(site).items() if verdict != "not_listed"} == dict.fromkeys(
        listed, "allowed"
    )
    assert cells(site)["balie", "login.persoon.geboortedatum"] == "not_listed"
    desk = rows(site, "services")[0]
    assert (desk["login_level"], desk["mandates"], desk["etd_service_ids"]) == ("loa3", "allowed", SERVICE_ID)
    idle = {row["field"] for row in rows(site, "fields") if row["never_asked"] == "true"}
    assert ("login.persoon.email" in idle, "login.herkomst.bron" in idle) == (True, False)
    assert data(site)["logbook"]["refused_logins"] == 1
    page = (site / "index.en.html").read_text()
    for words in ("Proefbank", "At level 3 or higher", "a pseudonym of its own", "at too low a level"):
        assert words in page


def test_a_house_rule_that_leaves_the_edge_open_does_not_hide_a_field(folder, monkeypatch):
    monkeypatch.setenv("BRONPOORT_OPA", opa_program())
    rule = 'package house\n\ndeny contains "Over eTD only." if not input.subject.properties.edge\n'
    write_file(folder / "policy/rules/house.rego", rule)
    found = cells(review(folder))
    assert (found["balie", f"login.{NAME}"], found["vergunning", "login.contextMetBsn"]) == (
        "allowed",
        "house_rule",
    )


def test_every_code_of_the_policy_has_an_error_and_words():
    for code, _ in _MESSAGES:
        assert Words("nl").term(code) != code
        # Only a QTSP or the OOTS bridge can meet those, and not through the client.
        assert refusal_type(code) is not Refused or code in ("ATTEMPTS_USED", "PREVIEW_REQUIRED")


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (logins.SCHEME, "", r"line \d+: logins need a \[scheme\]"),
        (
            logins.SOURCE,
            logins.SOURCE + logins.SOURCE.replace("proefinlog]", "b]"),
            "already holds the logins",
        ),
    ],
    ids=["no scheme", "two"],
)
def test_the_configuration_is_checked(folder, old, new, said):
    edit(folder / "bronpoort.toml", old, new)
    with pytest.raises(BronpoortError, match=said):
        load_config(folder / "bronpoort.toml", {})


def test_doctor_asks_no_more_than_logins_need_and_notices_another_key(folder):
    def faults():
        found = []
        asyncio.run(examine(folder / "bronpoort.toml", found.append))
        return {one.check: one.problem for one in found if one.status == "fault"}

    assert (faults(), (folder / "logins.db").exists()) == ({}, False)
    with running(folder) as served:
        answer = served.party("bank").ask(query_for([NAME]), login=ANOTHER)
    assert refusal(answer) == (403, "LOGIN_NOT_FOUND")
    (folder / "keys/proefinlog.json").unlink()
    SecretKey.generate().save(folder / "keys/proefinlog.json")
    assert "another 'secret_key'" in faults()["source 'proefinlog'"]
