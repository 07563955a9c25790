"""Installations that answer over real TLS, and callers that know only what a dienstverlener knows."""

import asyncio
import json
import ssl
import subprocess
import sys
import threading
import time
from concurrent.futures import Future
from contextlib import contextmanager

import httpx

from bronpoort.logbook.reader import read_records
from bronpoort.server.config import load_config
from bronpoort.server.installation import serving
from bronpoort.server.listeners import run
from bronpoort.server.parts import open_logbook_store
from tests.support.outside import free_port

BUYING = "belastingdienst/aankoop-woning"
INCOME = """
query ($c: UUID!, $j: [Int!]!) {
  inkomensgegevens(input: {consentId: $c, belastingjaren: $j}) {
    belastingjaar verzamelinkomen inkomenUitBox1 peilDatum grondslag { code omschrijving }
  }
}"""
ADDRESS = """
query ($b: BSN!, $o: String!, $w: String! = "Wet BRP art. 3.5") {
  adresgegevens(input: {burgerservicenummer: $b, oin: $o, wettelijkeGrondslag: $w}) {
    straat huisnummer postcode woonplaats
  }
}"""


class Party:
    def __init__(self, url, ca, certificate, key, oin, grants):
        self.oin, self.grants = oin, grants
        context = ssl.create_default_context(cafile=ca)
        context.load_cert_chain(certificate, key)
        self.http = httpx.Client(base_url=url, verify=context, trust_env=False, timeout=30)
        self._tokens = {}

    def request_token(self, scope, **changes):
        form = {"grant_type": "client_credentials", "scope": scope, "client_id": self.oin} | changes
        return self.http.post("/v1/token", data=form)

    def authorization(self, grant=None):
        grant = grant or next(iter(self.grants))
        if grant not in self._tokens:
            self._tokens[grant] = (
                self.request_token(self.grants[grant]).raise_for_status().json()["access_token"]
            )
        return {"Fsc-Authorization": f"Bearer {self._tokens[grant]}"}

    def ask(self, query, grant=None, headers=None, operation=None, **variables):
        body = {"query": query, "variables": variables, "operationName": operation}
        return self.http.post("/graphql", json=body, headers=self.authorization(grant) | (headers or {}))


class Installation:
    def __init__(self, config, gate):
        self.config, self.gate = config, gate
        self._parties = {}

    def party(self, name):
        """Its key lies beside its certificate, as the demo and `init` put it."""
        if name not in self._parties:
            settings, server = self.config.parties[name], self.config.server
            held = self.gate.directory.grants.values()
            grants = {
                f"{grant.source}/{grant.service}": grant.hash for grant in held if grant.peer == settings.oin
            }
            key = settings.certificate.with_suffix(".key")
            self._parties[name] = Party(
                server.address, server.client_ca, settings.certificate, key, settings.oin, grants
            )
        return self._parties[name]

    def records(self, kind="request"):
        database, key = open_logbook_store(self.config)
        try:
            found = [stored.record for stored in read_records(database, key) if stored.record.kind == kind]
        finally:
            database.close()
        return sorted(found, key=lambda record: record.started_ms)

    def close(self):
        for party in self._parties.values():
            party.http.close()


@contextmanager
def running(folder, port=None, **environment):
    """Serve the folder's installation from a thread. Keywords are overrides without their prefix."""
    port = port or free_port(10)
    overrides = {"SERVER__PORT": port, "SERVER__PUBLIC_PORT": port + 1} | environment
    config = load_config(folder / "bronpoort.toml", {f"BRONPOORT_{k}": str(v) for k, v in overrides.items()})
    started = Future()

    async def serve():
        try:
            async with serving(config) as gate:
                stop = asyncio.Event()
                started.set_result((gate, asyncio.get_running_loop(), stop))
                await stop.wait()
        except Exception as error:
            started.set_exception(error)

    thread = threading.Thread(target=run, args=(serve(),))
    thread.start()
    gate, loop, stop = started.result(120)
    installation = Installation(config, gate)
    try:
        yield installation
    finally:
        installation.close()
        loop.call_soon_threadsafe(stop.set)
        thread.join()


@contextmanager
def demo_process(folder, port, program=(sys.executable, "-m", "bronpoort"), **options):
    """`bronpoort demo --serve`. Yields demo.json and the file that holds all its output."""
    manifest, output = folder / "demo.json", folder.with_suffix(".out")
    manifest.unlink(missing_ok=True)
    with output.open("w") as file:
        command = [*program, "demo", "--serve", "--dir", folder, "--port", str(port)]
        process = subprocess.Popen(command, stdout=file, stderr=file, **options)
    try:
        deadline = time.monotonic() + 120
        while not manifest.exists():
            assert process.poll() is None and time.monotonic() < deadline, output.read_text()
            time.sleep(0.05)
        yield json.loads(manifest.read_text()), output
    finally:
        process.terminate()
        assert process.wait(30) == 0, output.read_text()


def refusal(response):
    """The status and code of a response that must hold no data."""
    body = response.json()
    assert "data" not in body
    return response.status_code, body["errors"][0]["extensions"]["code"]


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))
