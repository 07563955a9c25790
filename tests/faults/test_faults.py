"""The short fault runs, and that each of their checks notices a doctored account or logbook."""

import copy
import json
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from pydantic import TypeAdapter

from benchmarks.faults import checks, disk, plans, register
from benchmarks.faults.account import Account
from benchmarks.faults.report import summarize, table
from bronpoort.errors import BronpoortError
from tests.support.hsm import require_softhsm
from tests.support.outside import ROOT, opa_program, postgres_programs


def short_run(folder, *options):
    require_softhsm()
    opa_program()
    command = [sys.executable, "-m", "benchmarks.faults", "--short", "--json", "--keep", folder, *options]
    with subprocess.Popen(
        command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as run:
        try:
            output, progress = run.communicate(timeout=600)
        finally:
            run.terminate()  # Unlike a kill, this lets it stop its servers.
    assert run.returncode == 0, progress + output
    return json.loads(output)


@pytest.fixture(scope="module")
def on_sqlite(tmp_path_factory):
    """Not on a tmpfs, so that its logbook outlasts the run."""
    folder = tmp_path_factory.mktemp("faults") / "run"
    report = short_run(folder, "--sqlite", "--no-mount")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SOFTHSM2_CONF", str(folder / "hsm/softhsm2.conf"))
        account = TypeAdapter(Account).validate_json((folder / "account.json").read_bytes())
        yield folder, report, account, checks.read_log(folder / "replica-a.toml")


def assert_held(report, *, sqlite):
    assert report["passed"] and not any(report["findings"].values())
    assert sorted(report["faults"]) == sorted(plans.plan(1, short=True, sqlite=sqlite))
    assert report["outcomes"].keys() >= {"data", "UNAVAILABLE", "CONSENT_REVOKED", "no answer"}


def test_the_short_run_holds_on_postgresql(tmp_path):
    postgres_programs()
    assert_held(short_run(tmp_path / "run"), sqlite=False)


def test_the_short_run_holds_on_sqlite(on_sqlite):
    _, report, account, log = on_sqlite
    assert_held(report, sqlite=True)
    assert not any(checks.findings(account, log).values())


def test_the_short_runs_have_every_fault_that_needs_no_timeout():
    together = {kind for sqlite in (False, True) for kind in plans.plan(1, short=True, sqlite=sqlite)}
    assert together == {kind for kind in plans.FULL if not kind.endswith("frozen")}


def test_the_seed_sets_the_order():
    first, again, other = (plans.plan(seed, short=False, sqlite=False) for seed in (1, 1, 2))
    assert first == again != other and sorted(first) == sorted(other)
    assert first.count("replica-killed") == 50


def test_a_real_disk_is_never_filled(tmp_path):
    with pytest.raises(BronpoortError, match="not the run's own"):
        disk.fill(tmp_path)
    assert not list(tmp_path.iterdir())


class Evidence:
    """A copy of a true run. Each method falsifies one thing in it."""

    def __init__(self, account, log):
        self.account, self.log = copy.deepcopy(account), copy.copy(log)
        self.log.requests = copy.deepcopy(log.requests)
        self.first, self.second = self.account.editions[:2]
        self.answer = next(
            one
            for one in self.account.releases
            if self.details(one)["policy_revision"] == self.first.revision
        )

    def details(self, exchange):
        return self.log.requests[exchange.trace_id][0].details

    def no_data_at_all(self):
        self.account.exchanges.clear()

    def record_lost(self):
        del self.log.requests[self.answer.trace_id]

    def refusal_lost(self):
        del self.log.requests[next(one for one in self.account.exchanges if one.status == 403).trace_id]

    def recorded_as_refused(self):
        self.details(self.answer)["verdict"] = "refused"

    def recorded_with_fewer_fields(self):
        self.details(self.answer)["fields"].pop()

    def recorded_under_another_consent(self):
        self.answer.consent = "another"

    def revoked_while_in_flight(self):
        self.account.revoked[self.answer.consent] = (self.answer.sent + self.answer.ended) / 2

    def another_persons_data(self):
        other = next(bsn for bsn in register.BSNS if bsn != self.answer.person)
        self.answer.data = {register.QUERY: register.values_of(other, self.answer.fields)}

    def a_field_unasked(self):
        self.answer.data = {register.QUERY: register.values_of(self.answer.person)}

    def unknown_revision(self):
        self.details(self.answer)["policy_revision"] = "0" * 32

    def field_outside_the_edition(self):
        self.first.fields = (register.SOMETIMES,)

    def edition_not_yet_published(self):
        self.first.published = self.answer.ended + 0.001

    def edition_already_replaced(self):
        self.second.seen_at[self.answer.replica] = self.answer.sent - 0.001

    def internal_error(self):
        self.answer.status, self.answer.code, self.answer.data = 500, "INTERNAL_ERROR", None

    def never_back(self):
        self.account.outages[0].recovered = None

    def fault_not_met(self):
        self.account.outages[0].felt = False


@pytest.mark.parametrize(
    ("falsify", "check", "words"),
    [
        (Evidence.no_data_at_all, "on_record", "no answer held data"),
        (Evidence.record_lost, "on_record", "on record are []"),
        (Evidence.refusal_lost, "on_record", "no record says so"),
        (Evidence.recorded_as_refused, "on_record", "['refused']"),
        (Evidence.recorded_with_fewer_fields, "on_record", "other fields"),
        (Evidence.recorded_under_another_consent, "on_record", "another person or consent"),
        (Evidence.revoked_while_in_flight, "revocations_hold", "after the revocation returned"),
        (Evidence.another_persons_data, "own_data_only", "not what it asked"),
        (Evidence.a_field_unasked, "own_data_only", "not what it asked"),
        (Evidence.unknown_revision, "policy_in_force", "never signed"),
        (Evidence.field_outside_the_edition, "policy_in_force", "does not allow"),
        (Evidence.edition_not_yet_published, "policy_in_force", "was published"),
        (Evidence.edition_already_replaced, "policy_in_force", "was replaced"),
        (Evidence.internal_error, "orderly_refusals", "INTERNAL_ERROR"),
        (Evidence.never_back, "came_back", "did not come back"),
        (Evidence.fault_not_met, "came_back", "no request met it"),
    ],
)
def test_a_check_notices(on_sqlite, falsify, check, words):
    evidence = Evidence(*on_sqlite[2:])
    falsify(evidence)
    report = summarize({}, evidence.account, evidence.log)
    assert [name for name, found in report["findings"].items() if found] == [check]
    assert not report["passed"] and words in table(report)


def test_a_record_removed_from_the_database_is_noticed_twice(on_sqlite):
    folder, _, account, _ = on_sqlite
    trace_id = account.releases[0].trace_id
    with closing(sqlite3.connect(folder / "log-disk/logbook.db")) as database, database:
        database.execute("DELETE FROM log_records WHERE trace_id = ?", [trace_id])
    found = checks.findings(account, checks.read_log(folder / "replica-a.toml"))
    assert found["log_verifies"] and any(trace_id in finding for finding in found["on_record"])
