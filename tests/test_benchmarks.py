import json
import ssl
import subprocess
import sys

import psutil
import pytest
from starlette.responses import JSONResponse

from benchmarks.harness.load import Client
from benchmarks.harness.processes import cpu_seconds, server
from benchmarks.harness.rounds import ratio, table
from bronpoort.errors import BronpoortError
from bronpoort.server.listeners import Listener, listening
from tests.support.outside import ROOT, free_port, opa_program


def test_a_tiny_run_reports_every_server():
    opa_program()
    options = ["--json", "--rounds=2", "--requests=6", "--connections=2", "--seconds=15"]
    command = [sys.executable, "-m", "benchmarks", *options]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    report = json.loads(done.stdout)
    measured = {"bronpoort": 12, "bronpoort_first_use": 4, "strawberry_open": 12, "strawberry_opa": 12}
    assert report["requests_measured"] == measured
    assert report["requests_logged"] == 3 * (6 + 2)
    assert report["cpu_us"].keys() == measured.keys()
    for name, cost in report["cpu_us"].items():
        one, other = report["cpu_us_rounds"][name]
        assert cost == pytest.approx((one + other) / 2, abs=1)
        assert name in table(report)
    assert "bronpoort/strawberry_opa" in report["ratios"]
    assert report["method"]["connections"] == 2
    assert "Round 2 of 2" in done.stderr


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
        await client.close()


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
