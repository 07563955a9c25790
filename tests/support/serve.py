"""`bronpoort serve` as an operator runs it."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager

import httpx
import psutil
from prometheus_client.parser import text_string_to_metric_families

from bronpoort.server.config import load_config
from tests.support.outside import free_port
from tests.support.running import Installation, Party


def until(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.03)
    return found


class Monitor:
    def __init__(self, port):
        self.http = httpx.Client(
            base_url=f"http://127.0.0.1:{port}",
            headers={"connection": "close"},
            verify=False,
            trust_env=False,
            timeout=30,
        )

    def samples(self):
        text = self.http.get("/metrics").raise_for_status().text
        return [sample for family in text_string_to_metric_families(text) for sample in family.samples]

    def value(self, name, **labels):
        return sum(
            one.value
            for one in self.samples()
            if one.name == f"bronpoort_{name}" and one.labels.items() >= labels.items()
        )


class Served:
    def __init__(self, folder, port, overrides, program):
        ports = {"SERVER__PORT": port, "SERVER__PUBLIC_PORT": port + 1, "MONITORING__PORT": port + 9}
        settings = {f"BRONPOORT_{name}": str(value) for name, value in (ports | overrides).items()}
        self.folder, self.port, self.environment = folder, port, os.environ | settings
        self.config, self.monitor = load_config(folder / "bronpoort.toml", settings), Monitor(port + 9)
        self._errors = folder / "serve.err"
        with self._errors.open("w") as errors:
            self.process = subprocess.Popen(
                [sys.executable, *program],
                cwd=folder,
                env=self.environment,
                stdout=subprocess.PIPE,
                stderr=errors,
                text=True,
            )

    def errors(self):
        return self._errors.read_text()

    def messages(self):
        return [json.loads(line)["message"] for line in self.errors().splitlines()]

    def workers(self):
        return psutil.Process(self.process.pid).children()

    def records(self, kind="request"):
        return Installation(self.config, None).records(kind)

    def lender(self):
        """With connections of its own."""
        party = json.loads((self.folder / "demo.json").read_text())["parties"]["hypotheekverlener"]
        files = (self.folder / name for name in ("pki/ca.pem", party["cert"], party["key"]))
        return Party(f"https://127.0.0.1:{self.port}", *files, party["oin"], party["grants"])


@contextmanager
def served(folder, workers, program=("-m", "bronpoort"), **overrides):
    """Keywords are overrides without their prefix."""
    server = Served(folder, free_port(10), overrides, [*program, "serve", "--workers", str(workers)])
    with server.process, server.monitor.http:
        try:
            assert "Bronpoort answers" in server.process.stdout.readline(), server.errors()
            yield server
        finally:
            server.process.kill()
