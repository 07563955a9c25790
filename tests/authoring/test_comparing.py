"""`policy diff`, `policy replay`, and the published JSON Schemas."""

import json
import shutil
from dataclasses import replace

import jsonschema
import pytest
import yaml
from typer.testing import CliRunner

from bronpoort.authoring.json_schemas import SCHEMAS
from bronpoort.authoring.replay import replay
from bronpoort.authoring.sides import compare_sides, read_sides
from bronpoort.authoring.starter import write_starter
from bronpoort.catalog.etd import Etd, Instance
from bronpoort.catalog.model import (
    Credential,
    Evidence,
    FieldEntry,
    Providers,
    Scope,
    Service,
    Text,
    Verification,
)
from bronpoort.cli.main import app
from bronpoort.errors import InputError
from bronpoort.logbook.records import Record
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.difference import compare
from bronpoort.pdp.wasm import WasmEngine
from bronpoort.pep import assumed
from bronpoort.pep.entry import WITHHELD
from tests.support.outside import ROOT
from tests.support.running import INCOME, edit

SERVICE = "catalog/huurtoets.yaml"


def command(*arguments):
    return CliRunner().invoke(app, ["policy", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture
def sides(tmp_path):
    for side in ("old", "new"):
        write_starter(tmp_path / side)
    return tmp_path / "old", tmp_path / "new"


@pytest.mark.parametrize(
    ("old", "new", "forth", "back", "said"),
    [
        (
            "      jaar: {",
            "      werkgever: {purpose: Bellen}\n      jaar: {",
            True,
            False,
            "sector verhuurders: gains voorbeeld: inkomen.werkgever, for: Bellen.",
        ),
        (
            "{sector: verhuurders}",
            "{sector: [verhuurders, banken]}",
            True,
            False,
            "sector banken: gains voorbeeld: inkomen.jaar",
        ),
        ("[2024, 2025]", "[2023, 2024, 2025]", True, False, "jaar may now also be: 2023."),
        ("jaren: {within: jaar}", "jaren: free", True, False, "jaren goes from 'within jaar' to 'free'."),
        ("jaren: {within: jaar}", "jaren: given", True, False, "to 'given'."),
        ("      jaren: {within: jaar}\n", "", True, True, "to not allowed."),
        ("bsn: never", "bsn: allowed", True, False, "bsn goes from never to allowed."),
        ("bsn: never", "assurance: low", True, False, "assurance goes from substantial to low."),
        ("bsn: never", "requests_per_hour: 5000", True, False, "from 1000 to 5000."),
        ("consent_days: 14", "consent_days: 15", True, False, "from 14 to 15."),
        ("retention_days: 90", "", True, False, "to not stated."),
        ("basis: consent", "basis: {law: Huurwet}", True, True, "basis goes from consent to Huurwet."),
        (
            "purpose: Weten over",
            "purpose: Verkopen over",
            None,
            None,
            "The purpose of inkomen.jaar was 'Weten",
        ),
        ("en: Rent check", "en: Rent test", False, False, "Only names"),
    ],
)
def test_a_change_is_told_in_words_with_its_direction(sides, old, new, forth, back, said):
    edit(sides[1] / SERVICE, old, new)
    before, after = read_sides(*sides)
    changes = compare(before, after)
    assert said in changes[0].sentence("en")
    assert changes[0].sentence("nl") != changes[0].sentence("en")
    assert ({c.widens for c in changes}, {c.widens for c in compare(after, before)}) == ({forth}, {back})


def test_diff_fails_ci_on_widening_and_on_changed_rego(sides, tmp_path):
    old, new = sides
    (tmp_path / "old.tar.gz").write_bytes(Bundle.from_folder(old).archive())
    assert (
        command("diff", tmp_path / "old.tar.gz", new, "--fail-on-widening").output
        == "No service or Rego differs.\n"
    )
    (new / SERVICE).unlink()
    assert command("diff", old, new, "--fail-on-widening").exit_code == 0
    assert (
        command("diff", new, old).exit_code,
        command("diff", new, old, "--fail-on-widening").exit_code,
    ) == (0, 1)
    (old / "rules/house.rego").write_text('package house\n\ndeny contains "No." if input.x\n')
    done = command("diff", old, new, "--fail-on-widening", "--json")
    assert (done.exit_code, json.loads(done.output)["changes"][-1]["text"]) == (
        1,
        "The Rego in rules/house.rego was removed. Its effect cannot be read off the catalog.",
    )


def test_replay_lists_what_would_flip(demo, lender, consents, tmp_path):
    config, candidate = (
        demo.config.folder / "bronpoort.toml",
        shutil.copytree(demo.config.policy.folder, tmp_path / "p"),
    )
    allowed = lender.ask(INCOME, c=consents["valid"], j=[2025])
    lender.ask(INCOME.replace("peilDatum", "inkomenUitBox2"), c=consents["valid"], j=[2025])

    def replay():
        done = command("replay", candidate, "--config", config, "--json", "--fail-on-flip")
        return done.exit_code, json.loads(done.stdout)

    # The tour's consents have been revoked since; they count as they stood then.
    status, same = replay()
    assert (status, same["flipped"], same["replayed"] > 10) == (0, 0, True)
    edit(candidate / "catalog/aankoop-woning.yaml", "      peilDatum:", "      inkomenUitBox2:")
    status, changed = replay()
    assert (status, [(flip["was"], flip["becomes"], flip["certain"]) for flip in changed["flips"]]) == (
        1,
        [("allowed", "FIELD_NOT_PERMITTED", True), ("FIELD_NOT_PERMITTED", "allowed", True)],
    )
    assert changed["flips"][0]["trace_id"] in allowed.headers["traceparent"]


@pytest.mark.parametrize("name", SCHEMAS)
def test_the_published_schemas_are_current(name):
    jsonschema.Draft202012Validator.check_schema(SCHEMAS[name])
    assert command("schema", name).output == (ROOT / "docs" / "schemas" / f"{name}.json").read_text()


def test_the_catalog_schema_fits_the_model_and_real_files():
    service = SCHEMAS["catalog"]["properties"]
    scope = service["scopes"]["additionalProperties"]["properties"]
    field = scope["fields"]["additionalProperties"]["properties"]
    etd = service["etd"]["properties"]
    instance = etd["instances"]["anyOf"][0]["properties"]
    parts = {Service: service, Scope: scope, FieldEntry: field, Etd: etd, Instance: instance} | {
        model: service[model.__name__.lower()]["properties"]
        for model in (Providers, Credential, Verification, Evidence)
    }
    assert [set(keys) for keys in parts.values()] == [set(model.model_fields) for model in parts]
    for file in (ROOT / "bronpoort").rglob("catalog/*.yaml"):
        content = yaml.safe_load(file.read_text())
        jsonschema.validate(content, SCHEMAS["catalog"])
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(content | {"bsn": "sometimes"}, SCHEMAS["catalog"])


def test_what_the_pep_asks_fits_the_input_schema(demo):
    records = [*demo.records(), *demo.records("token")]
    assert len(records) > 10
    for record in records:
        jsonschema.validate(record.details["evaluation"]["request"], SCHEMAS["input"])


def test_an_english_purpose_and_the_vocabulary_are_to_be_judged(sides):
    old = Bundle.from_folder(sides[0])
    service, vocabulary = old.catalog.services["huurtoets"], old.catalog.vocabulary
    purpose = Text(nl=service.purpose.nl, en="Selling it")
    catalog = replace(
        old.catalog,
        services={"huurtoets": service.model_copy(update={"purpose": purpose})},
        vocabulary=vocabulary.model_copy(
            update={"sectors": vocabulary.sectors | {"verhuurders": Text(nl="Iedereen")}}
        ),
    )
    changes = compare(old, Bundle.of(catalog))
    assert [(c.kind, c.widens) for c in changes] == [("english_purpose", None), ("vocabulary", None)]
    assert ("Selling it" in changes[0].sentence("nl"), "Iedereen" in changes[1].sentence("en")) == (
        True,
        True,
    )


def test_a_swapped_module_is_flagged(sides, tmp_path, monkeypatch):
    bundle, honest, swapped = Bundle.from_folder(sides[0]), tmp_path / "a.tgz", tmp_path / "b.tgz"
    honest.write_bytes(bundle.compiled().archive())
    swapped.write_bytes(replace(bundle, module=b"other").archive())
    assert compare_sides(sides[0], honest) == []
    for old in (honest, sides[0]):
        assert [(c.kind, c.widens) for c in compare_sides(old, swapped)] == [("module", None)]
    rule = 'package house\ndeny contains "No." if input.x\n'
    (sides[0] / "rules/house.rego").write_text(rule)
    swapped.write_bytes(replace(Bundle.of(bundle.catalog, {"rules/house.rego": rule}), module=b"x").archive())
    monkeypatch.setenv("BRONPOORT_OPA", "absent")
    assert [c.kind for c in compare_sides(sides[0], swapped)] == ["module_unchecked"]


@pytest.mark.anyio
async def test_other_rego_may_flip_what_had_a_withheld_value(sides):
    edit(sides[0] / SERVICE, "jaren: {within: jaar}", "jaren: free")
    candidate = Bundle.from_folder(sides[0])
    other = Bundle.of(candidate.catalog, {"rules/a.rego": "package house"})
    engine = WasmEngine(candidate)

    async def flips(value, then):
        read = {
            "query": "inkomen",
            "fields": ["inkomen.bedrag"],
            "calls": [{"field": "inkomen", "arguments": {"consentId": assumed.CONSENT_ID, "jaren": [value]}}],
            "consent_ids": [assumed.CONSENT_ID],
            "bsn_arguments": [],
            "bsn_fields": [],
        }
        asked = assumed.best_question(candidate.catalog.services["huurtoets"], "voorbeeld", [read], 1000)
        details = {"caller": "x", "policy_revision": "r", "evaluation": {"request": asked, "decision": True}}
        result = await replay(
            [Record.administrative("request", details)], candidate, engine, lambda _: then, 0
        )
        return [(flip.becomes, flip.certain) for flip in result.counts]

    assert await flips(WITHHELD, other) == await flips(WITHHELD, None) == [("refused", False)]
    assert await flips(WITHHELD, candidate) == await flips(2025, other) == []
    await engine.close()


def test_replay_knows_a_retired_service_from_a_mistyped_one(demo, sides):
    arguments = ["replay", sides[0], "--config", demo.config.folder / "bronpoort.toml", "--fail-on-flip"]
    assert command(*arguments, "--service", "Aankoop-Woning").exit_code == 1
    with pytest.raises(InputError, match="Did you mean 'aankoop-woning'"):
        command(*arguments, "--service", "aankop-woning")
