"""What the author of an evidence type is told."""

import json

import pytest
from typer.testing import CliRunner

from bronpoort.cli.main import app
from bronpoort.pdp.archive import read_archive
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.difference import compare
from bronpoort.textfiles import write_file
from tests.oots.evidence_types import CLASSIFICATION, SDL, SERVICE, with_evidence
from tests.support.gates import write_policy

OLD_HOST = CLASSIFICATION.replace(".ec.", ".")
TEMPLATE = SERVICE[SERVICE.index("  template:") : SERVICE.index("scopes:")]


def policy(folder, *words, files):
    write_policy(folder, SERVICE)
    for number, text in enumerate(files):
        write_file(folder / f"catalog/{number}.yaml", text)
    write_file(folder / "schemas/bron.graphql", SDL)
    done = CliRunner().invoke(app, ["policy", *words, "--policy", str(folder), "--json"])
    return done.exit_code, json.loads(done.stdout)


@pytest.mark.parametrize(
    ("old", "new", "at", "said"),
    [
        ("</Naam>", "</Naam>\n      <X>{{ p.nam }}</X>", "<X>", "no 'p.nam'. Did you mean 'p.naam'?"),
        ("</Loon>", "{{ bedrag }}</Loon>", "<Loon", "the whole path, 'p.banen.bedrag'"),
        ("</Naam>", "{{ p }}</Naam>", "<Naam>", "'p' is an object"),
        (' for-each="p.banen"', "", "<Loon", 'Put for-each="p.banen"'),
        (
            "<Naam>{{ p.naam }}",
            '<Naam for-each="p.naam">',
            "template:",
            "'p.naam', which the template does not",
        ),
        ("</Loon>", "</loon>", "<Loon", "mismatched tag"),
        (TEMPLATE, '  template: "<a>\\n{{ p }</a>"\n', "template:", "(the template's line 2)"),
        ("{ naam", "{ __typename naam", "template:", "no label and no purpose"),
        ("BSN!)", "BSN)", "query: |", "used in position expecting"),
        ("$bsn", "$nummer", "query: |", "must declare ($bsn: BSN!)"),
        ("jaar: 2025)", "jaar: 2024)", "query: |", "would refuse this query"),
        ("{ p:", '{ p: persoon(bsn: "999990019") { naam } p:', "query: |", "not valid"),
        ("jaar: {within: jaar}", "jaar: oin", "arguments:", "no OIN and no claims"),
        ("      naam:", "      nummer: {purpose: P}\n      naam:", "nummer:", "carries a BSN"),
        ("evidence:\n", "evidence:\n  countries: [DE, UK]\n", "countries:", "'UK' is not the code"),
        ("evidence:\n", "evidence:\n  countries:\n", "countries:", "this is empty"),
        ("evidence:\n", "evidence:\n  procedures: []\n", "procedures:", "this is empty"),
        ("evidence:\n", "evidence:\n  procedures: T1, T2\n", "procedures:", "several as [T1, T2]"),
        ("{law: Proefwet}", "consent", "service:", "rests on a law"),
        ("sector: oots", "sector: qtsps", "service:", "{sector: oots}"),
    ],
    ids=lambda value: value.strip()[:14],
)
def test_check_names_the_line(tmp_path, old, new, at, said):
    changed = SERVICE.replace(old, new)
    code, result = policy(tmp_path, "check", files=[changed])
    [fault] = result["faults"]
    assert (code, said in " ".join(map(str, fault.values()))) == (1, True), fault
    assert at in changed.splitlines()[fault["line"] - 1]


def test_check_refuses_a_query_that_spells_out_a_bsn(tmp_path):
    text = SERVICE.replace("{ p:", '{ q: persoon(bsn: "999990019", jaar: 2025) { naam } p:')
    _, result = policy(tmp_path, "check", files=[text.replace("</Naam>", "{{ q.naam }}</Naam>")])
    assert "name the person by $bsn" in str(result["faults"])


def test_either_host_finds_a_type_so_two_services_cannot_share_it(tmp_path):
    catalog = write_policy(tmp_path, SERVICE)
    for spelling in (CLASSIFICATION, OLD_HOST, f" {OLD_HOST.upper()}\n"):
        assert catalog.evidence_for(spelling) is catalog.services["bewijs"]
    for other in (CLASSIFICATION.replace("sr.", "sr.acc."), CLASSIFICATION.replace(".eu/", ".example/"), ""):
        assert catalog.evidence_for(other) is None
    second = SERVICE.replace("service: bewijs", "service: tweede").replace(CLASSIFICATION, OLD_HOST)
    _, result = policy(tmp_path, "check", files=[SERVICE, second])
    assert "'bewijs' has this classification too" in str(result["faults"])


def test_explain_goes_on_past_the_first_concern(tmp_path):
    scenario = (
        "{name: s, service: bewijs, evidence: {procedure: V1, login: other}, usage: 1001, expect: refused}"
    )
    write_file(tmp_path / "tests/s.yaml", f"scenarios: [{scenario}]")
    _, result = policy(tmp_path, "explain", "--scenario", "s", files=[with_evidence("procedures: T1")])
    assert [[reason["code"] for reason in one["reasons"]] for one in result["concerns"]] == [
        [],
        ["GRANT_INACTIVE"],
        ["PERSON_NOT_VERIFIED"],
        [],
        ["RATE_LIMITED"],
    ]


def test_a_bundle_carries_it_and_a_diff_tells_what_widens(tmp_path):
    def changes(old, new):
        return [(one.widens, one.sentence("en")) for one in compare(old, new)]

    narrow = Bundle.of(
        write_policy(tmp_path, with_evidence("countries: [de, EL]", "procedures: 00", "valid_days: 9"))
    )
    opened = read_archive(narrow.archive())
    assert (opened.catalog.services, opened.revision) == (narrow.catalog.services, narrow.revision)
    wide = Bundle.of(write_policy(tmp_path, with_evidence("preview: optional").replace("Werk>", "Baan>")))
    assert read_archive(wide.archive()).revision == wide.revision
    assert changes(opened, wide) == [
        (None, "The evidence's template changes. Read what the document now says."),
        (True, "evidence.countries goes from DE, GR to all."),
        (True, "evidence.procedures goes from 00 to all."),
        (True, "evidence.preview goes from required to optional."),
        (True, "evidence.valid_days goes from 9 to not stated."),
    ]
    assert [widens for widens, _ in changes(wide, opened)] == [None, False, False, False, False]
    plain = Bundle.of(
        write_policy(tmp_path, SERVICE[: SERVICE.index("evidence:")] + SERVICE.split(TEMPLATE)[1])
    )
    assert (True, "route goes from OOTS to grants.") in changes(wide, plain)
    assert changes(plain, wide) == [(True, f"New is the evidence {CLASSIFICATION} for other member states.")]
