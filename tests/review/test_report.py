import json
import re
import sqlite3
from collections import Counter
from contextlib import closing

import pytest

from bronpoort.demo import people
from bronpoort.errors import InputError
from bronpoort.pdp.engine import Engine
from bronpoort.pdp.wasm import WasmEngine
from bronpoort.review import matrix
from bronpoort.review.data import as_csv
from bronpoort.review.periods import periods_of
from bronpoort.review.words import Words
from bronpoort.server.config import load_config
from tests.review.support import HOSTILE, cells, data, review, rows
from tests.support.outside import ROOT
from tests.support.running import Installation


def test_requests_are_counted_by_service_and_reason(site):
    assert {(row["service"], row["outcome"]): row["requests"] for row in data(site)["requests"]} == {
        ("aankoop-woning", "RELEASED"): 3,
        ("aankoop-woning", "FIELD_NOT_PERMITTED"): 1,
        ("aankoop-woning", "ARGUMENT_NOT_PERMITTED"): 1,
        ("aankoop-woning", "CONSENT_REVOKED"): 1,
        ("adresonderzoek", "RELEASED"): 1,
        ("hypotheekbeheer", "PURPOSE_MISMATCH"): 1,
        ("inkomensverklaring", "RELEASED"): 1,
        ("inkomen-verifieren", "RELEASED"): 2,
        ("inkomensbewijs", "RELEASED"): 1,
    }


def test_fields_that_were_never_asked_for(site):
    idle = {(row["service"], row["field"]) for row in rows(site, "fields") if row["never_asked"] == "true"}
    assert {field for service, field in idle if service == "adresonderzoek"} == {"adresgegevens.postcode"}
    allowed = {cell for cell, verdict in cells(site).items() if verdict == "allowed"}
    assert {field for service, field in allowed - idle if service == "aankoop-woning"} == {
        "inkomensgegevens.belastingjaar",
        "inkomensgegevens.verzamelinkomen",
        "pseudoniem.versleuteld",
    }
    # A service that was never given anything is named as a whole.
    assert "hypotheekbeheer" not in {service for service, _ in idle}


def test_no_file_holds_personal_data(site, consents):
    records = Installation(load_config(site.parent / "bronpoort.toml"), None).records()
    references = {subject.reference for record in records for subject in record.subjects}
    traces = {record.trace_id for record in records}
    assert references and traces
    forbidden = {people.BSN, "Proefstraat", str(site.parents[2]), *consents.values(), *references, *traces}
    for file in site.iterdir():
        text = file.read_text("utf-8")
        assert [secret for secret in forbidden if secret in text] == [], file.name


def test_house_rules_change_their_cells_and_no_others(site, changed_site):
    before, after = cells(site), cells(changed_site)
    assert {cell: (before[cell], verdict) for cell, verdict in after.items() if verdict != before[cell]} == {
        ("adresonderzoek", "adresgegevens.postcode"): ("allowed", "house_rule"),
        ("aankoop-woning", "inkomensgegevens.peilDatum"): ("allowed", "partly"),
        ("hypotheekbeheer", "inkomensgegevens.inkomenUitBox3"): ("not_listed", "allowed"),
    }
    assert "Not for advisers." in (changed_site / "rego.html").read_text("utf-8")


def test_asking_unlisted_fields_together_gives_the_same_matrix(site, demo_folder, monkeypatch):
    monkeypatch.setattr(matrix, "MAX_CELLS_ASKED_SINGLY", 0)
    assert cells(review(demo_folder)) == cells(site)


def test_an_engine_that_allows_too_much_is_found_out(demo_folder, monkeypatch):
    async def lenient(engine, question):
        reads = question["resource"]["properties"]["reads"]
        reads[0]["fields"] = [field.replace("Box3", "Box1") for field in reads[0]["fields"]]
        return await Engine.decide(engine, question)

    monkeypatch.setattr(WasmEngine, "decide", lenient)
    site = review(demo_folder)
    assert cells(site)["aankoop-woning", "inkomensgegevens.inkomenUitBox3"] == "unexpected"
    assert "The rules allow more than the catalog says" in (site / "index.en.html").read_text("utf-8")


def test_history_has_each_revision_once_and_says_what_widened(site, changed_site):
    old, new = data(site)["policy"]["revision"], data(changed_site)["policy"]["revision"]
    activations = data(changed_site)["activations"]
    assert [(each["revision"], each["previous"]) for each in activations] == [(new, old), (old, None)]
    wider = [row for row in rows(changed_site, "changes") if row["widens"] == "true"]
    assert any(row["service"] == "hypotheekbeheer" and "inkomenUitBox3" in row["change_en"] for row in wider)


def test_the_logbooks_retention_falls_back_on_the_installations(site, changed_site):
    assert {row["log_retention_days"] for row in data(site)["services"]} == {None}
    assert {row["log_retention_days"] for row in data(changed_site)["services"]} == {730}


def test_hostile_text_is_no_formula_in_csv_and_is_exact_in_json(changed_site):
    assert data(changed_site)["services"][0]["name_nl"] == HOSTILE
    assert rows(changed_site, "services")[0]["name_nl"] == "'" + HOSTILE.replace(";@", ";'@")
    for file in changed_site.glob("*.csv"):
        for row in rows(changed_site, file.stem):
            assert not any(re.search(r"(^|[;,])\s*[=+@-]", cell) for cell in row.values()), file.name


@pytest.mark.parametrize("text", ["=1", "+1", "-1", "@a", " =1", "\t=1", "\r=1", "a,=1", '"=1', "\uff1d1"])
def test_no_way_of_splitting_a_cell_starts_a_formula(text):
    written = as_csv(["a"], [{"a": text}]).decode("utf-8-sig")
    assert not re.search(r'[;,\t\r\n][ "]*[=+@\uff1d-]', written)


def test_a_broken_logbook_is_reported_and_gives_no_advice(demo_folder):
    with closing(sqlite3.connect(demo_folder / "data" / "logbook.db")) as database, database:
        first = "SELECT chain, sequence FROM log_records WHERE kind = 'request' ORDER BY time_ms LIMIT 1"
        assert database.execute(f"DELETE FROM log_records WHERE (chain, sequence) = ({first})").rowcount
    report = data(review(demo_folder))
    assert report["logbook"]["state"] == "broken" and "was removed" in report["logbook"]["fault"]
    assert not any(row["never_asked"] for row in report["fields"])


def test_a_missing_logbook_is_reported_and_not_begun_anew(demo_folder):
    (demo_folder / "data" / "logbook.db").unlink()
    assert data(review(demo_folder))["logbook"]["state"] == "unreadable"
    assert not (demo_folder / "data" / "logbook.db").exists()


def test_only_the_reports_own_files_are_replaced(demo_folder, tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    (out / "notes.txt").write_text("mine")
    (out / "matrix.csv").write_text("mine")
    with pytest.raises(InputError, match=r"matrix\.csv: the report would replace this file"):
        review(demo_folder, out)
    assert {file.name: file.read_text() for file in out.iterdir()} == {
        "notes.txt": "mine",
        "matrix.csv": "mine",
    }
    (out / "matrix.csv").unlink()
    first = data(review(demo_folder, out))["logbook"]["records"]
    assert data(review(demo_folder, out))["logbook"]["records"] == first + 1  # The command is on record.
    assert (out / "notes.txt").read_text() == "mine"
    (out / "report.json").write_text(json.dumps("edited"))
    with pytest.raises(InputError, match=r"report\.json"):
        review(demo_folder, out)
    assert data(out) == "edited"


def test_every_documented_refusal_has_words():
    table = re.findall(r"^\| \d.*?\|(.*?)\|", (ROOT / "docs/reference/querying.md").read_text(), re.MULTILINE)
    codes = re.findall(r"`([A-Z_]+)`", "".join(table))
    assert len(codes) > 15 and [code for code in codes if Words("nl").term(code) == code] == []


@pytest.mark.parametrize(
    ("last", "first_period", "count"), [(2, "1970-01-01", 3), (70, "1970-01", 3), (2000, "1970", 6)]
)
def test_periods_grow_with_the_span_and_lose_nothing(last, first_period, count):
    periods = periods_of({0: Counter(a=1), last: Counter(a=2)})
    assert (next(iter(periods)), len(periods)) == (first_period, count)
    assert sum(each["a"] for each in periods.values()) == 3


@pytest.mark.parametrize(
    ("service", "basis", "english", "dutch"),
    [
        ("inkomensverklaring", "own_request", "Own request: the person", "Eigen verzoek: de persoon"),
        ("inkomensbewijs", "law", "sees the evidence and decides", "ziet het bewijs en beslist"),
        ("inkomen-verifieren", "verification", "for 3 attempts", "voor 3 pogingen"),
    ],
)
def test_an_approval_is_shown_and_probed_on_its_own_basis(site, service, basis, english, dutch):
    assert [row["basis"] for row in rows(site, "services") if row["service"] == service] == [basis]
    assert {row["verdict"] for row in rows(site, "fields") if row["service"] == service} == {"allowed"}
    assert cells(site)[service, "inkomensgegevens.inkomenUitBox3"] == "not_listed"
    assert english in (site / "index.en.html").read_text()
    assert dutch in (site / "index.html").read_text()


def test_a_credential_and_a_verification_have_their_own_columns(site):
    columns = "credential_types", "credential_days", "attributes", "attempts"
    filled = {
        row["service"]: {name: row[name] for name in columns if row[name]} for row in rows(site, "services")
    }
    base = "https://register.example"
    assert {service: some for service, some in filled.items() if some} == {
        "inkomensverklaring": {
            "credential_types": f"{base}/attestaties/inkomensverklaring"
            " | example.register.inkomensverklaring.1",
            "credential_days": "365",
        },
        "inkomen-verifieren": {
            "attributes": f"{base}/attributen/inkomen/2025 | {base}/attributen/grondslag/2025",
            "attempts": "3",
        },
    }
