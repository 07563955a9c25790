"""Two `bronpoort serve` processes with a folder each, behind a balancer that never picks one twice."""

import asyncio
import json
import os
import shutil
import ssl
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, asynccontextmanager, closing, contextmanager, suppress
from functools import partial
from threading import Barrier

import httpx
from anyio.from_thread import start_blocking_portal
from typer.testing import CliRunner

from bronpoort.cli.main import app
from bronpoort.demo.federation import BROKER_PORT, EIDAS_PORT, KOPPELPUNT_PORT
from bronpoort.server.config import load_config
from bronpoort.server.directory import read_directory
from bronpoort.store.database import Database
from tests.bundles.support import eventually
from tests.support.outside import free_port
from tests.support.running import Installation, Party

DOOR, PUBLIC = 0, 1
SITES = {"ETD": BROKER_PORT, "EIDAS": EIDAS_PORT, "KOPPELPUNT": KOPPELPUNT_PORT}
STATE = [
    *(f"{table}__DATABASE" for table in ("LOGBOOK", "CONSENT", "MANDATES", "MANAGER", *SITES)),
    "SOURCES__LOGIN__STATE",
    "SOURCES__KOPPELPUNT__STATE",
]
REGISTERS = {f"{name}.db" for name in ("belastingdienst", "brp", "duo", "uwv", "bkr")}


class Replica:
    def __init__(self, template, folder, shared):
        self.template, self.folder, self.port = template, folder, free_port(10)
        own = {"SERVER__PORT": DOOR, "SERVER__PUBLIC_PORT": PUBLIC}
        own |= {f"{table}__LOOPBACK_PORT": offset for table, offset in SITES.items()}
        settings = shared | {name: self.port + offset for name, offset in own.items()}
        self.environment = {f"BRONPOORT_{name}": str(value) for name, value in settings.items()}
        self.url, self.process, self._parties = f"https://localhost:{self.port}", None, {}
        self.renew_folder()

    def renew_folder(self):
        """Configuration, keys and the registers that it reads, but no state."""
        shutil.rmtree(self.folder, ignore_errors=True)
        shutil.copytree(self.template, self.folder, ignore=shutil.ignore_patterns("policy", "policies"))
        for file in (self.folder / "data").iterdir():
            if file.name.partition("-")[0] not in REGISTERS:
                file.unlink()
        self.config = load_config(self.folder / "bronpoort.toml", self.environment)

    def start(self, **more):
        environment = os.environ | self.environment | {f"BRONPOORT_{k}": v for k, v in more.items()}
        with self.folder.with_suffix(".out").open("w") as output:
            command = [sys.executable, "-m", "bronpoort", "serve"]
            self.process = subprocess.Popen(
                command, cwd=self.folder, env=environment, stdout=output, stderr=output
            )

    def wait(self):
        eventually(lambda: "answers at" in self.output() or self.process.poll() is not None)
        assert self.process.poll() is None, self.output()

    def stop(self):
        while self._parties:
            self._parties.popitem()[1].http.close()
        if self.process:
            self.process.kill()
            self.process.wait()

    def output(self):
        return self.folder.with_suffix(".out").read_text()

    def party(self, name):
        if name not in self._parties:
            self._parties[name] = self.new_party(name)
        return self._parties[name]

    def new_party(self, name, url=None):
        settings, held = self.config.parties[name], read_directory(self.config).grants.values()
        grants = {f"{one.source}/{one.service}": one.hash for one in held if one.peer == settings.oin}
        files = self.config.server.client_ca, settings.certificate, settings.certificate.with_suffix(".key")
        return Party(url or self.url, *files, settings.oin, grants)

    def records(self, kind="request"):
        return Installation(self.config, None).records(kind)

    def command(self, *words):
        words = [*map(str, words), "--config", str(self.folder / "bronpoort.toml"), "--json"]
        done = CliRunner().invoke(app, words, env=self.environment, catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return json.loads(done.stdout)

    @contextmanager
    def transaction(self):
        with closing(Database(self.config.logbook.database, "it")) as database, database.transaction() as one:
            yield one


class Balancer:
    """It passes bytes on. Pages take turns, and so do calls to the door. `picked` is the trail of both."""

    def __init__(self, port, replicas):
        self.port, self.replicas = port, replicas
        self.begin(0, 0)

    def begin(self, page, door):
        self._turn, self.picked = {"page": page, "door": door}, {"page": [], "door": []}

    async def _relay(self, offset, reader, writer):
        kind = "door" if offset == DOOR else "page"
        index, self._turn[kind] = self._turn[kind], 1 - self._turn[kind]
        self.picked[kind].append(index)
        with closing(writer):
            back = await asyncio.open_connection("127.0.0.1", self.replicas[index].port + offset)
            await asyncio.gather(_pump(reader, back[1]), _pump(back[0], writer))

    @contextmanager
    def running(self):
        @asynccontextmanager
        async def listening():
            async with AsyncExitStack() as stack:
                for offset in (DOOR, PUBLIC, *SITES.values()):
                    relay = partial(self._relay, offset)
                    stack.callback((await asyncio.start_server(relay, "127.0.0.1", self.port + offset)).close)
                yield

        with start_blocking_portal() as thread, thread.wrap_async_context_manager(listening()):
            yield self


async def _pump(reader, writer):
    with closing(writer), suppress(ConnectionError):
        while chunk := await reader.read(65_536):
            writer.write(chunk)
            await writer.drain()


def stepping(visitor, replica):
    """Gives a browser or a citizen a new connection for every request, so each goes to the other replica."""
    visitor.http.close()
    context = ssl.create_default_context(cafile=replica.config.server.client_ca)
    limits = httpx.Limits(max_keepalive_connections=0)
    visitor.http = httpx.Client(verify=context, trust_env=False, timeout=60, limits=limits)
    return visitor


def at_once(*calls):
    start = Barrier(len(calls))

    def run(call):
        start.wait()
        return call()

    with ThreadPoolExecutor(len(calls)) as pool:
        return list(pool.map(run, calls))
