"""What the wallet and verification edges get from a real gate, and what an author is told."""

import json
import time
from dataclasses import replace

import pytest
from graphql import build_schema
from typer.testing import CliRunner

from bronpoort.authoring.replay import replay
from bronpoort.cli.main import app
from bronpoort.consent.register import ConsentRegister, Person
from bronpoort.credentials import sdjwt
from bronpoort.errors import Refusal
from bronpoort.fsc.tracing import Trace
from bronpoort.pdp.archive import read_archive
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.difference import compare
from bronpoort.pdp.wasm import WasmEngine
from bronpoort.pep import approved
from bronpoort.pep.persons import Persons
from bronpoort.schema import catalog_queries
from bronpoort.store.database import Database
from bronpoort.store.migrate import STATE, migrate
from bronpoort.textfiles import write_file
from tests.support.gates import OIN, gate_around, service_file, write_policy

BSN = "999990019"
SDL = """
scalar BSN
type Adres { straat: String, plaats: String }
type Persoon { naam: String, nummer: BSN, geheim: String, wonen: Adres, post: Adres }
type Query { persoon(bsn: BSN!, jaar: Int): Persoon }
"""
QUERY = "query ($consent: UUID!) { p: persoon(consentId: $consent, jaar: 2025) { naam wonen { straat } } }"
SCOPES = """  p:
    source: bron
    query: persoon
    parameters: {jaar: 2025}
    arguments: {consentId: consent, jaar: {within: jaar}}
    fields:
      naam: {purpose: P}
      wonen.straat: {purpose: P}
      post.straat: {purpose: P}
"""
CREDENTIAL = (
    service_file("bewijs", SCOPES, "own_request", "allowed")
    + f"      nummer: {{purpose: P}}\ncredential:\n  vct: urn:proef:bewijs\n  query: '{QUERY}'\n"
)
VERIFICATION = (
    service_file("controle", SCOPES, "verification").replace(f'oin: "{OIN}"', "sector: qtsps")
    + f"verification:\n  attempts: 2\n  attributes:\n    urn:proef:naam:\n      query: '{QUERY}'\n"
)
WALLET = approved.Asker(OIN, "wallet")
QTSP = approved.Asker("NTRNL-99999999-LANGER-DAN-EEN-OIN", "verification", ("qtsps",), listed=True)


class Register:
    schema = build_schema(SDL)

    async def fetch(self, operation):
        address = {"straat": "Dam"}
        return {
            g.key: {"naam": "Vos", "nummer": BSN, "wonen": address, "post": address} for g in operation.groups
        }

    async def close(self):
        pass


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    files = CREDENTIAL, VERIFICATION, service_file("gewoon", SCOPES)
    with gate_around(Register(), tmp_path_factory.mktemp("gate"), *files) as bench:
        yield bench


def approval(bench, asker, service, *ticked, **changes):
    return bench.gate.consents.register.give(
        party=asker.id,
        service=bench.gate.policy.catalog.services[service].model_copy(update=changes),
        scopes=["p"],
        person=Persons(bench.gate.consents.authority).with_bsn(BSN),
        now=int(time.time()),
        fields={"p": [f"persoon.{path}" for path in ticked]} if ticked else None,
    ).id


def ask(bench, asker, service, key, query=QUERY, attempt=1):
    try:
        return bench.run(
            approved.ask(bench.gate, asker, service, key, query, Trace.continuing(None), attempt=attempt)
        )
    except Refusal as refusal:
        return refusal.code


def test_unticked_leaves_are_left_out_also_in_a_shared_fragment(bench):
    query = (
        QUERY.replace("wonen { straat }", "wonen { ...A } post { ...A }") + " fragment A on Adres { straat }"
    )
    key = approval(bench, QTSP, "controle", "post.straat")
    assert ask(bench, QTSP, "controle", key, query) == {"p": {"post": {"straat": "Dam"}}}
    assert ask(bench, QTSP, "controle", key) == "FIELD_NOT_PERMITTED"


def test_a_field_outside_the_catalog_is_refused_and_not_left_out(bench):
    key = approval(bench, WALLET, "bewijs", "naam")
    assert ask(bench, WALLET, "bewijs", key) == {"p": {"naam": "Vos"}}
    assert ask(bench, WALLET, "bewijs", key, QUERY.replace("naam", "naam geheim")) == "FIELD_NOT_PERMITTED"
    assert ask(bench, WALLET, "bewijs", key, "{") == "GRAPHQL_PARSE_FAILED"


def test_only_a_credential_may_hold_the_bsn(bench):
    query = QUERY.replace("naam wonen { straat }", "nummer")
    assert ask(bench, WALLET, "bewijs", approval(bench, WALLET, "bewijs"), query) == {"p": {"nummer": BSN}}
    assert ask(bench, QTSP, "controle", approval(bench, QTSP, "controle"), query) == "FIELD_NOT_PERMITTED"


def test_consents_and_approvals_do_not_mix(bench):
    ordinary = bench.gate.policy.catalog.services["gewoon"]
    assert (
        ask(bench, WALLET, "bewijs", approval(bench, WALLET, "bewijs", basis=ordinary.basis))
        == "CONSENT_NOT_FOUND"
    )
    assert ask(bench, WALLET, "gewoon", bench.consent("gewoon", BSN)) == "GRANT_INACTIVE"
    with pytest.raises(Refusal, match="by this route"):
        bench.ask("bewijs", QUERY, {"consent": approval(bench, WALLET, "bewijs")})


def test_asking_is_on_record_and_can_be_replayed(bench, tmp_path, monkeypatch):
    records, append = [], bench.gate.logbook.append
    monkeypatch.setattr(bench.gate.logbook, "append", lambda record: records.append(record) or append(record))
    bench.run(approved.may_ask(bench.gate, QTSP, "controle", Trace.continuing(None)))
    for asker, service in ((replace(QTSP, listed=False), "controle"), (QTSP, BSN)):
        with pytest.raises(Refusal):
            bench.run(approved.may_ask(bench.gate, asker, service, Trace.continuing(None)))
    key = approval(bench, QTSP, "controle")
    assert ask(bench, QTSP, "controle", key, attempt=2) == {"p": {"naam": "Vos", "wonen": {"straat": "Dam"}}}
    assert ask(bench, QTSP, "controle", key, attempt=3) == "ATTEMPTS_USED"
    assert [(one.kind, one.service, one.details.get("basis"), one.details["verdict"]) for one in records] == [
        ("approval_request", "controle", "verification", "allowed"),
        ("approval_request", "controle", "verification", "refused"),
        ("approval_request", "(unknown)", None, "refused"),
        ("request", "controle", "verification", "allowed"),
        ("request", "controle", "verification", "refused"),
    ]
    laxer = Bundle.of(write_policy(tmp_path, VERIFICATION.replace("attempts: 2", "attempts: 3")))
    engine = WasmEngine(laxer)
    found = bench.run(replay(records, laxer, engine, lambda _: None, 0))
    bench.run(engine.close())
    assert (found.replayed, [(flip.was, flip.becomes) for flip in found.counts]) == (
        4,
        [("ATTEMPTS_USED", "allowed")],
    )


@pytest.mark.parametrize(
    ("text", "old", "new", "at", "said"),
    [
        (CREDENTIAL, "{ naam", "{ nam", "query: 'q", "line 1, column 73): Cannot query field 'nam'"),
        (CREDENTIAL, "{ naam", "{ geheim", "query: 'q", "'persoon.geheim', which no scope"),
        (CREDENTIAL, "{ p:", "{ status:", "query: 'q", "reserves the name 'status'"),
        (CREDENTIAL, "{ naam", "{ _sd: naam", "query: 'q", "reserves the name '_sd'"),
        (CREDENTIAL, "$consent", "$c", "query: 'q", "must declare ($consent: UUID!)"),
        (VERIFICATION, "jaar: 2025)", "jaar: 2024)", "query: 'q", "would refuse this query: jaar on persoon"),
        (CREDENTIAL, "  vct: urn:proef:bewijs\n", "", "credential:", "needs 'vct'"),
        (CREDENTIAL, "own_request", "consent", None, "go together"),
        (CREDENTIAL, f'oin: "{OIN}"', "sector: qtsps", None, "registered by its OIN"),
        (CREDENTIAL, "bsn: allowed", f'integrators: "{OIN}"', None, "no integrators"),
        (CREDENTIAL, "own_request", "{law: Proefwet, approval: own_request}", "basis:", "the basis is"),
        (VERIFICATION, "bsn: never", "bsn: allowed", None, "never involves the BSN"),
        (CREDENTIAL, "service: bewijs", "service: tweede", "vct:", "'bewijs' has this vct too"),
        (VERIFICATION, "service: controle", "service: tweede", "urn:proef:naam", "has this attribute too"),
    ],
    ids=lambda value: str(value).strip()[:16],
)
def test_check_names_the_file_and_line(tmp_path, text, old, new, at, said):
    changed = text.replace(old, new)
    write_policy(tmp_path, *([text] if "tweede" in new else []), service_file("gewoon", SCOPES))
    write_file(tmp_path / "catalog/9.yaml", changed)
    write_file(tmp_path / "schemas/bron.graphql", SDL)
    done = CliRunner().invoke(app, ["policy", "check", "--policy", str(tmp_path), "--json"])
    [fault] = json.loads(done.stdout)["faults"]
    assert (done.exit_code, said in str(fault.values()).replace("\\'", "'")) == (1, True), fault
    assert "9.yaml" in str(fault)
    assert at is None or at in changed.splitlines()[fault["line"] - 1]


def test_check_knows_every_name_that_the_issuer_would_refuse():
    aliases = {name for name in sdjwt.RESERVED if name.isidentifier()}
    assert aliases <= catalog_queries._RESERVED | catalog_queries._RESERVED_AT_TOP


def test_the_register_keeps_an_approval_for_a_party_without_an_oin(bench, database_url):
    database = Database(database_url, "the consent register", create=True)
    migrate(database, STATE)
    register, service = ConsentRegister(database), bench.gate.policy.catalog.services["controle"]
    given = register.give(party=QTSP.id, service=service, scopes=["p"], person=Person("p", b"", b""), now=1)
    found = bench.run(register.find(given.id))
    register.close()
    assert (found.party, found.approval) == (QTSP.id, "verification")


def test_a_bundle_carries_both_and_a_diff_tells_what_widens(tmp_path):
    before = Bundle.of(write_policy(tmp_path, CREDENTIAL, VERIFICATION))
    opened = read_archive(before.archive())
    assert (opened.catalog.services, opened.revision) == (before.catalog.services, before.revision)
    credential = CREDENTIAL.replace("{ naam", "{").replace("  vct:", "  valid_days: 30\n  vct:")
    verification = VERIFICATION.replace("attempts: 2", "attempts: 9").replace("proef:naam", "proef:adres")
    changes = compare(opened, Bundle.of(write_policy(tmp_path, credential, verification)))
    assert [(change.widens, change.sentence("en")) for change in changes] == [
        (None, "The query of the credential with vct urn:proef:bewijs changes. The scopes remain the limit."),
        (False, "credential.valid_days goes from 365 to 30."),
        (True, "New is the verification of urn:proef:adres."),
        (False, "No longer offered is the verification of urn:proef:naam."),
        (True, "verification.attempts goes from 2 to 9."),
    ]
