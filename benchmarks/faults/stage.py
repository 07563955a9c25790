"""All the parts of a run, started and ended together."""

import asyncio
import json
import signal
import sys
import tempfile
import time
from contextlib import AsyncExitStack
from functools import partial
from pathlib import Path
from typing import Any

import aiohttp
from aiohttp import web

from benchmarks.faults import register
from benchmarks.faults.account import Account, Edition
from benchmarks.faults.bundles import Publisher
from benchmarks.faults.disk import small_disk
from benchmarks.faults.installations import CALLER_OIN, CENTRAL, REPLICAS, Installations
from benchmarks.faults.postgres import Postgres
from benchmarks.faults.processes import PATIENCE_SECONDS, Process
from benchmarks.harness.processes import BRONPOORT, LOOPBACK, opa_program
from bronpoort.textfiles import write_file


class Stage:
    def __init__(self, folder: Path, stack: AsyncExitStack, *, sqlite: bool, mount: bool) -> None:
        self._stack, self.account = stack, Account()
        self.installations = Installations(folder)
        self.publisher = Publisher(folder / "authored", CALLER_OIN)
        self.url = self.installations.url
        self.postgres: Postgres | None = None
        if not sqlite:  # Its user may not be able to enter `folder`.
            home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="bronpoort-faults-")))
            self.postgres = Postgres(home, folder / "postgres.log")
        self.log_disk = (folder if sqlite else home) / "log-disk"
        self.log_disk.mkdir()
        self.mounted = mount and stack.enter_context(small_disk(self.log_disk))
        self.http = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(ssl=self.installations.tls, limit=0),
            timeout=aiohttp.ClientTimeout(total=PATIENCE_SECONDS),
        )
        stack.push_async_callback(self.http.close)
        self.processes = self._processes(folder)

    async def start(self, consents: int, timeouts: int | None) -> dict[str, str]:
        """Gives the BSN behind each consent."""
        databases = str(self.log_disk / "logbook.db"), "consents.db"
        if self.postgres:
            self._stack.push_async_callback(self.postgres.process.stop, signal.SIGQUIT)
            await self.postgres.create(self.log_disk)
            databases = self.postgres.url("logbook"), self.postgres.url("postgres")
        self.installations.configure(
            logbook=databases[0],
            consents=databases[1],
            publisher_key=self.publisher.public_key,
            timeouts=timeouts,
        )
        given = self.installations.give_consents(consents)
        self.publish()
        await self._serve_bundles()
        self._stack.push_async_callback(self.stop)
        await asyncio.gather(*(process.start() for process in self.processes.values()))
        return given

    async def stop(self) -> None:
        """Outright, so that no orderly end can make up for a record that was still missing."""
        await asyncio.gather(*(process.stop() for process in self.processes.values()))

    def publish(self) -> Edition:
        number, now = len(self.account.editions) + 1, time.monotonic()
        fields = (register.ALWAYS, register.SOMETIMES) if number % 2 else (register.ALWAYS,)
        self.account.editions.append(Edition(number, self.publisher.publish(number, fields), fields, now))
        return self.account.editions[-1]

    async def read(self, name: str, path: str) -> Any:
        """None unless it answers with 200."""
        try:
            async with self.http.get(self.url(name) + path) as response:
                return json.loads(await response.read()) if response.status == 200 else None
        except (aiohttp.ClientError, OSError):
            return None

    def _processes(self, folder: Path) -> dict[str, Process]:
        ports, settings = self.installations.ports, folder / "opa.json"
        write_file(settings, json.dumps(self.publisher.opa_settings(self.url("bundles"))))
        opa = [opa_program(), "run", "--server", "--skip-version-check", "--log-level=error"]
        commands: dict[str, tuple[list[object], str]] = {
            "opa": (
                [*opa, f"--addr={LOOPBACK}:{ports['opa']}", f"--config-file={settings}"],
                "/health?bundles",
            ),
            "upstream": (
                [sys.executable, "-m", "benchmarks.faults.upstream", ports["upstream"]],
                "/kept-back",
            ),
        }
        for name in (CENTRAL, *REPLICAS):
            commands[name] = (
                [*BRONPOORT, "serve", "--config", self.installations.config_file(name)],
                "/health",
            )
        return {
            name: Process(command, folder / f"{name}.log", partial(self._answers, name, path))
            for name, (command, path) in commands.items()
        }

    async def _answers(self, name: str, path: str) -> bool:
        return await self.read(name, path) is not None

    async def _serve_bundles(self) -> None:
        app = web.Application()
        app.router.add_get("/bundle", self.publisher.serve)
        runner = web.AppRunner(app, shutdown_timeout=1)
        await runner.setup()
        self._stack.push_async_callback(runner.cleanup)
        await web.TCPSite(runner, LOOPBACK, self.installations.ports["bundles"]).start()
