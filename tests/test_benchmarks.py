import json
import shutil
import ssl
import subprocess
import sys

import psutil
import pytest
from starlette.responses import JSONResponse

from benchmarks import import_rows, income_query, logbook_size, pseudonyms, saml_answer, soak
from benchmarks.harness import usage
from benchmarks.harness.load import Client
from benchmarks.harness.processes import cpu_seconds, output_of, server
from benchmarks.harness.rounds import percentiles, ratio
from benchmarks.persons import bsn_of
from bronpoort.errors import BronpoortError
from bronpoort.identifiers import is_bsn
from bronpoort.server.listeners import Listener, listening
from tests.support.outside import ROOT, free_port, missing, opa_program, postgres_programs


def bench(*arguments):
    command = [sys.executable, "-m", "benchmarks", *arguments]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), done.stderr


TINY = ["--json", "--rounds=2", "--requests=6", "--connections=2", "--seconds=15"]


def test_a_tiny_import_run_reports_each_size():
    report, _ = bench("import", "--json", "--rows=200")
    _, short, long = report["runs"]
    assert (short["rows"], long["rows"]) == (20, 200)
    assert report["cpu_ratio"] == pytest.approx(long["cpu_seconds"] / short["cpu_seconds"], abs=0.01)
    assert "peak MB" in import_rows.table(report)


def test_a_tiny_register_run_asks_both_registers():
    report, _ = bench("register", "--persons=1000", *TINY)
    assert report["requests_measured"] == {"small": 12, "large": 12}
    assert report["method"]["persons"] == {"small": 10, "large": 1000}
    assert "large/small" in report["ratios"]


def test_a_tiny_logbook_run_reports_both_commands():
    report, _ = bench("logbook", "--json", "--records=200")
    measured = [(each["command"], each["records"]) for each in report["runs"]]
    assert measured == [("log verify", 20), ("review", 20), ("log verify", 200), ("review", 200)]
    assert "peak MB" in logbook_size.table(report)


def test_a_tiny_policy_run_reports_a_decision_and_both_commands():
    report, _ = bench("policy", "--json", "--services=20", "--decisions=20")
    assert (
        report["services"] == 20
        and min(report["ratio"], report["check"]["seconds"], report["diff"]["seconds"]) > 0
    )


def test_a_tiny_pseudonym_run_reports_both_kinds():
    report, _ = bench("pseudonyms", "--json", "--values=2", "--rounds=2")
    assert report["microseconds"].keys() == {"multiplication", "EI", "EP"}
    assert report["units"].keys() == {"EI", "EP"} and report["units"]["EP"]["min"] > 0
    assert "multiplications" in pseudonyms.table(report)


def test_a_tiny_saml_run_compares_with_pysaml2():
    if not shutil.which("xmlsec1"):
        missing("xmlsec1 is absent")
    report, progress = bench("saml", "--json", "--answers=1", "--rounds=1")
    assert "pysaml2" in saml_answer.table(report) and "Round 1 of 1" in progress


def test_a_commands_peak_memory_is_its_own():
    def peak(megabytes):
        command = [sys.executable, "-c", f"b'x' * {megabytes}_000_000"]
        return json.loads(output_of([sys.executable, "-I", usage.__file__, 60, *command]))["peak_bytes"] / 1e6

    assert peak(1) < 40 < 80 < peak(80) < 120


def test_made_up_persons_have_valid_and_different_numbers():
    numbers = set(map(bsn_of, range(5000)))
    assert len(numbers) == 5000 and all(map(is_bsn, numbers))


def test_a_tiny_run_reports_every_server():
    opa_program()
    # yoga_opa is left out: installing its SQLite driver can take minutes.
    only = "--only=bronpoort,bronpoort_first_use,strawberry_open,strawberry_opa"
    report, progress = bench(*TINY, only, "--persons=8")
    measured = {"bronpoort": 12, "bronpoort_first_use": 4, "strawberry_open": 12, "strawberry_opa": 12}
    assert report["requests_measured"] == measured
    assert report["requests_logged"] == 7 + 8 + 3 * (6 + 2)  # Forbidden, each person once, the turns.
    assert report["cpu_us"].keys() == measured.keys()
    for name, cost in report["cpu_us"].items():
        one, other = report["cpu_us_rounds"][name]
        assert cost == pytest.approx((one + other) / 2, abs=1)
        assert name in income_query.table(report)
        assert 0 < report["latency_ms"][name]["p50"] <= report["latency_ms"][name]["p99"]
        assert report["resident_mb"][name] > 20
    assert "bronpoort/strawberry_opa" in report["ratios"]
    assert report["method"]["connections"] == 2
    assert "Round 2 of 2" in progress


def test_a_tiny_postgres_run_reports_each_cost():
    postgres_programs()
    report, _ = bench("postgres", *TINY, "--persons=4", "--samples=2")
    assert report["requests_logged"] == 4 + 3 * 6
    assert list(report["costs"]) == ["request", "token", "handshake", "consent"]
    assert min(report["costs"][name]["wal_bytes"] for name in ("request", "consent")) > 100


def test_a_tiny_soak_samples_memory():
    report, _ = bench("soak", "--json", "--requests=10", "--connections=4", "--persons=4")
    assert [count for count, _ in report["samples"]] == [4, 8, 10]
    assert report["complete"] and "Peak" in soak.table(report)


def test_a_soak_tells_a_filling_cache_from_a_leak():
    assert soak.verdict([100, 120, *[150] * 6])["flat"]
    leak = soak.verdict(range(194, 202))
    assert leak == {"peak_mb": 201, "growth_mb": 4, "under_limit": False, "flat": False}


def test_targets_are_judged_for_those_that_ran():
    found = income_query.targets(
        {
            "ratios": {"bronpoort/yoga_opa": ratio([70], [100]), "bronpoort/strawberry_opa": None},
            "cpu_us_rounds": {"bronpoort": [400, 800], "bronpoort_first_use": [1900, 4800]},
            "multiplication_us_rounds": [500, 1000],
        }
    )
    judged = {name: (one["median"], one["met"]) for name, one in found.items()}
    assert judged == {"bronpoort/yoga_opa": (0.7, False), income_query.FIRST_USE_TARGET: (3.5, True)}


def test_percentiles_are_by_nearest_rank():
    assert percentiles([number / 1000 for number in range(200, 0, -1)]) == {"p50": 100, "p99": 198}


def test_ratios_are_taken_within_each_round():
    assert ratio([100, 400, 900], [200, 100, 900]) == {"median": 1, "min": 0.5, "max": 4}
    assert ratio([100, 100], [100, 0]) is None


@pytest.mark.anyio
@pytest.mark.parametrize(("status", "content"), [(200, {"data": 2}), (503, {"data": 1})])
async def test_a_wrong_answer_ends_the_load(status, content):
    port = free_port()
    client = Client(f"http://127.0.0.1:{port}", ssl.create_default_context(), 2)
    async with listening([Listener(JSONResponse(content, status), "127.0.0.1", port, None)]):
        assert await client.send([b"{}"] * 3, content, status=status) == 3
        with pytest.raises(BronpoortError, match=f"wrong answer, with status {status}"):
            await client.send([b"{}"] * 3, {"data": 1})
        await client.aclose()


def test_a_servers_children_count_and_it_is_stopped(tmp_path):
    port = free_port()
    child = "import time\nwhile time.process_time() < 0.3: pass"
    parent = (
        f"import socket, subprocess, sys, time; subprocess.run([sys.executable, '-c', {child!r}]);"
        f"listener = socket.create_server(('127.0.0.1', {port})); time.sleep(60)"
    )
    with server([sys.executable, "-c", parent], port, tmp_path / "parent.log") as process_id:
        assert cpu_seconds([process_id]) >= 0.28
    assert not psutil.pid_exists(process_id)


def test_a_server_that_does_not_start_says_why(tmp_path):
    failing = server([sys.executable, "-c", "exit('no key')"], free_port(), tmp_path / "gate.log")
    with pytest.raises(BronpoortError, match="gate did not start:\nno key"), failing:
        pass
