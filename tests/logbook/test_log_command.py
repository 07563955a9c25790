import getpass
import json

import pytest
from typer.testing import CliRunner

from bronpoort.cli import log
from bronpoort.errors import InputError
from bronpoort.logbook.records import Record
from bronpoort.logbook.verify import verify
from bronpoort.logbook.writer import Logbook
from tests.logbook.support import KEY, request, sql
from tests.logbook.test_pruning import SERVICE

pytestmark = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)

REFUSED = {"caller": "00000001234567890000", "verdict": "refused", "code": "FIELD_NOT_PERMITTED"}


@pytest.fixture
def run(database, installation, monkeypatch):
    logbook = Logbook(database, KEY)
    logbook.append_blocking(request(details=REFUSED | {"fields": ["a.b", "c\n\x1b[2J\ud800"]}))
    logbook.append_blocking(Record.command("consent revoke", {}))
    monkeypatch.setenv("BRONPOORT_CONFIG", str(installation))
    return lambda *arguments: CliRunner().invoke(log.app, arguments, catch_exceptions=False)


def test_verify_says_intact(run):
    assert run("verify").stdout == "The logbook is intact: 1 request among 2 records in 1 chain.\n"
    done = run("verify", "--json")
    assert done.exit_code == 0
    assert json.loads(done.stdout) == {
        "intact": True,
        "requests": 1,
        "records": 2,
        "chains": 1,
        "pruned": 0,
        "fault": None,
    }


def test_verify_names_the_fault_and_exits_with_1(run, database):
    sql(database, "DELETE FROM log_records WHERE sequence = 2")
    plain, as_json = run("verify"), run("verify", "--json")
    assert (plain.exit_code, as_json.exit_code) == (1, 1)
    assert plain.stdout == "The logbook is broken: record 2 of chain 1 was removed.\n"
    report = json.loads(as_json.stdout)
    assert (report["intact"], report["requests"], report["fault"]["sequence"]) == (False, 1, 2)


def test_progress_is_reported(run, database, monkeypatch):
    monkeypatch.setattr("bronpoort.logbook.verify._PROGRESS_EVERY", 1)
    steps = []
    verify(database, KEY, lambda *step: steps.append(step))
    assert steps == [(1, 2), (2, 2)]


def test_show_keeps_a_callers_text_on_its_line(run):
    first, second = run("show").stdout.splitlines()
    assert first == (
        "2023-11-14T22:13:20Z  1:1  request  00000001234567890000  aankoop-woning  refused  "
        r"FIELD_NOT_PERMITTED  a.b, c\n\x1b[2J\ud800"
    )
    assert second.endswith(f"1:2  command  consent revoke  by {getpass.getuser()}")


def test_show_as_json(run):
    first, _ = map(json.loads, run("show", "--json").stdout.splitlines())
    assert first["details"]["fields"][1] == "c\n\x1b[2J\ud800"
    last = json.loads(run("show", "--json", "--last", "1").stdout)
    assert last["details"] == {"command": "log show", "last": 20, "user": getpass.getuser()}


def test_search_hints_at_a_mistyped_service_and_finds_a_retired_one(run, installation):
    (installation.parent / "policy/catalog/long.yaml").write_text(SERVICE)
    assert "Did you mean 'long'" in run("search", "--service", "lnog").stderr
    retired = run("search", "--service", "aankoop-woning")
    assert ("1:1" in retired.stdout, retired.stderr) == (True, "")


def test_export_appends_to_no_other_file(run, installation):
    key = installation.with_name("own.key")
    before = key.read_bytes()
    with pytest.raises(InputError, match="is not an export"):
        run("export", "--out", str(key))
    assert key.read_bytes() == before
