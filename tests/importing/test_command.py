import io
import json
import os
import sqlite3
from contextlib import closing

import pytest

from bronpoort.cli.source_import import progress_bar
from tests.support.outside import bronpoort, free_port

CONTENT = "01.01.20;Voornamen;Geboortedatum;x\n12345672;Zoë;01/02/1968;\n999990018;Aal;19680000;\n"


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("import") / "demo"
    built = bronpoort("demo", "--dir", folder, "--port", free_port(10))
    assert built.returncode == 0, built.stderr
    (folder / "personen.csv").write_text(CONTENT, encoding="utf-8")
    return folder


def run(demo, *options, **keywords):
    command = ["source", "import", "--config", "bronpoort.toml", "brp", "personen", "personen.csv"]
    return bronpoort(*command, *options, cwd=demo, encoding="utf-8", **keywords)


def stored(demo):
    with closing(sqlite3.connect(demo / "data" / "brp.db")) as database:
        return dict(database.execute("SELECT burgerservicenummer, geboortedatum FROM personen"))


def test_a_refusal_names_each_line_and_the_way_out(demo):
    before, result = stored(demo), run(demo, "--json")
    assert (result.returncode, stored(demo)) == (1, before)
    assert "line 2: column geboortedatum: " in result.stderr
    assert "--date-order" in result.stderr
    assert "line 3: column burgerservicenummer: " in result.stderr
    assert not any(value in result.stderr + result.stdout for value in ("999990018", "01/02/1968", "Aal"))
    assert [fault["ranges"] for fault in json.loads(result.stdout)["faults"]] == [[[2, 2]], [[3, 3]]]


def test_a_dry_run_prints_only_rows_in_any_locale(demo):
    before, ascii_only = stored(demo), os.environ | {"PYTHONIOENCODING": "ascii"}
    result = run(demo, "--dry-run", "--json", "--skip-invalid", "--date-order", "mdy", env=ascii_only)
    assert (result.returncode, stored(demo)) == (0, before)
    assert {name: value for name, value in json.loads(result.stdout).items() if value} == {
        "burgerservicenummer": "012345672",
        "voornamen": "Zoë",
        "geboortedatum": "1968-01-02",
    }


def test_skipped_rows_are_listed_and_the_rest_is_stored(demo):
    result = run(demo, "--skip-invalid", "--date-order", "dmy")
    assert (result.returncode, result.stdout) == (0, "Imported 1 row into personen, skipping 1.\n")
    assert "skipped: line 3: column burgerservicenummer" in result.stderr
    assert stored(demo)["012345672"] == "1968-02-01"


def test_a_terminal_sees_each_step(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr("sys.stderr", terminal)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("TTY_COMPATIBLE", raising=False)
    with progress_bar(hidden=False) as show:
        show("Reading", 0.5)
        show("Storing", None)
    assert "Reading" in terminal.getvalue() and "Storing" in terminal.getvalue()
