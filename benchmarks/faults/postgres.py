"""A PostgreSQL server of the run's own, on a socket in a private folder, with its durability left on."""

import asyncio
import os
import shutil
from pathlib import Path
from typing import Any

import psycopg

from benchmarks.faults.processes import Process, run
from benchmarks.harness.postgres import INITDB_OPTIONS, as_owner
from bronpoort.errors import BronpoortError


class Postgres:
    def __init__(self, folder: Path, output: Path) -> None:
        self._folder, self._programs = folder, _programs()
        self.as_owner: dict[str, Any] = as_owner() | {"cwd": folder}
        command = [self._programs / "postgres", "-D", "data", "-k", folder, "--listen_addresses=", "-p", 5432]
        self.process = Process(command, output, lambda: asyncio.to_thread(self._answers), **self.as_owner)

    def url(self, database: str) -> str:
        return f"postgresql://postgres@/{database}?host={self._folder}&port=5432"

    async def create(self, log_disk: Path) -> None:
        """The database `logbook` lies on `log_disk`, and the others beside the write-ahead log."""
        space = log_disk / "tablespace"
        space.mkdir()
        for folder in (self._folder, log_disk, space) if "user" in self.as_owner else ():
            os.chown(folder, self.as_owner["user"], self.as_owner["group"])
        await asyncio.to_thread(run, self._programs / "initdb", *INITDB_OPTIONS, "data", **self.as_owner)
        await self.process.start()
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE TABLESPACE log_disk LOCATION '{space}'")
            connection.execute("CREATE DATABASE logbook TABLESPACE log_disk")

    def _answers(self) -> bool:
        try:
            psycopg.connect(self.url("postgres"), connect_timeout=5).close()
        except psycopg.OperationalError:
            return False
        return True


def _programs() -> Path:
    on_path = [Path(found).resolve().parent] if (found := shutil.which("initdb")) else []
    for folder in [*on_path, *sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)]:
        if (folder / "postgres").is_file():
            return folder
    raise BronpoortError("PostgreSQL's server is not installed; install it, or use --sqlite")
