"""`bronpoort query`."""

import json

import pytest
from typer.testing import CliRunner

from bronpoort.cli.main import app
from bronpoort.errors import BronpoortError
from tests.client.wire import DATA, INCOME, TAX
from tests.support.outside import ROOT, bronpoort, free_port


@pytest.fixture
def run(file_of):
    def run(*arguments, stdin=None, file=None):
        words = ["query", "--client", file or file_of(), TAX, *arguments]
        return CliRunner().invoke(app, list(map(str, words)), input=stdin, catch_exceptions=False)

    return run


def test_the_real_program_reads_a_pipe(file_of, valid):
    done = bronpoort("query", TAX, "--client", file_of(), "--var", f"c={valid['c']}", input=INCOME)
    assert (done.returncode, json.loads(done.stdout), done.stderr) == (0, DATA, "")


def test_the_query_and_its_variables_come_from_anywhere(run, valid, tmp_path):
    query = INCOME.replace("UUID!", "UUID!, $j: [Int!]!").replace("[2025]", "$j")
    (tmp_path / "q.graphql").write_text(query, "utf-16")
    (tmp_path / "v.json").write_text(json.dumps(valid | {"j": [2023]}), "utf-8-sig")
    variables = ("--variables", tmp_path / "v.json", "--var", "j:=[2025]")
    assert json.loads(run("--file", tmp_path / "q.graphql", *variables).stdout) == DATA
    assert json.loads(run("-", *variables, "--seal", "encrypt", stdin=query.encode("utf-16")).stdout) == DATA
    whole = json.loads(run(query, *variables, "--json").stdout)
    assert (whole["data"], len(whole["trace_id"]), whole["signed_at"][:2]) == (DATA, 32, "20")


def test_the_exit_status_says_what_happened(run, served, file_of, consents, valid):
    revoked, allowed = (INCOME, "--var", f"c={consents['revoked']}"), (INCOME, "--var", f"c={valid['c']}")
    done = run(*revoked)
    assert (done.exit_code, done.stdout, done.stderr[:22]) == (3, "", "error: CONSENT_REVOKED")
    assert json.loads(run(*revoked, "--json").stdout)["error"]["status"] == 403
    done = run(*revoked, "--dry-run")
    assert (done.exit_code, "withdrawn this consent" in done.stdout) == (3, True)
    done = run(*allowed, "--dry-run", "--json")
    assert (done.exit_code, json.loads(done.stdout)["allowed"]) == (0, True)
    for old, new, status in (
        (f":{served.config.server.port}", f":{free_port()}", 4),
        ("000100", "000101", 5),
    ):
        file_of("changed").write_text(file_of().read_text().replace(old, new))
        done = run(*allowed, file=file_of("changed"))
        assert (done.exit_code, done.stdout) == (status, "")


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        ([], "empty"),
        (["pyproject.toml"], "put --file before it"),
        ([INCOME, "--client", "absent.toml"], "absent.toml.*--client"),
        ([INCOME, "--file", "x"], "not both"),
        ([INCOME, "--var", "999990019"], "NAME=TEXT"),
        ([INCOME, "--var", "j:=[2025"], "not valid JSON"),
        ([INCOME, "--var", "j:=NaN"], "JSON"),
        ([INCOME, "--variables", "absent.json"], "absent.json"),
    ],
)
def test_bad_input_is_named(run, arguments, told, monkeypatch):
    monkeypatch.chdir(ROOT)
    with pytest.raises(BronpoortError, match=told) as raised:
        run(*arguments)
    assert "999990019" not in str(raised.value)


def test_a_query_without_its_source_is_told_so():
    with pytest.raises(BronpoortError, match="name the source before the query"):
        CliRunner().invoke(app, ["query", INCOME], catch_exceptions=False)
