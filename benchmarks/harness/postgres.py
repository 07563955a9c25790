"""A private PostgreSQL server with its default, durable settings, on a socket in its own folder only."""

import os
import pwd
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psycopg

from bronpoort.errors import BronpoortError

INITDB_OPTIONS = "--username=postgres", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync"

_START_SECONDS = 60


@dataclass(frozen=True)
class Postgres:
    folder: Path
    process_id: int

    def url(self, database: str) -> str:
        return f"postgresql://postgres@/{database}?host={self.folder}&port=5432"

    def ask(self, statement: str, database: str = "postgres") -> Any:
        """The first value, if the statement gives any."""
        with psycopg.connect(self.url(database), autocommit=True) as connection:
            cursor = connection.execute(statement.encode())
            return cursor.fetchall()[0][0] if cursor.description else None

    def stored_bytes(self, database: str) -> int:
        """Of the rows and indexes, without the maps of free space."""
        relations = "pg_class WHERE relnamespace IN ('public'::regnamespace, 'pg_toast'::regnamespace)"
        return int(self.ask(f"SELECT sum(pg_relation_size(oid)) FROM {relations}", database))

    def wal_bytes(self) -> int:
        return int(self.ask("SELECT pg_current_wal_insert_lsn() - '0/0'"))


@contextmanager
def private_postgres() -> Iterator[Postgres]:
    programs = _programs()
    with tempfile.TemporaryDirectory(prefix="bronpoort-bench-pg-") as name:
        folder = Path(name)
        options: dict[str, Any] = {"cwd": folder, "stdin": subprocess.DEVNULL, "stderr": subprocess.STDOUT}
        if owner := as_owner():
            os.chown(folder, owner["user"], owner["group"])
            options |= owner
        serve = ["-D", "data", "-k", name, "--listen_addresses=", "--port=5432"]
        with (folder / "log").open("wb") as log:
            if subprocess.call([programs / "initdb", *INITDB_OPTIONS, "data"], stdout=log, **options):
                raise BronpoortError(f"initdb failed:\n{(folder / 'log').read_text()}")
            process = subprocess.Popen([programs / "postgres", *serve], stdout=log, **options)
        try:
            started = Postgres(folder, process.pid)
            _wait_for(started, process)
            yield started
        finally:
            process.send_signal(signal.SIGQUIT)
            process.wait()


def as_owner() -> dict[str, Any]:
    """Options for a subprocess: PostgreSQL refuses to run as root."""
    if os.geteuid():
        return {}
    user = pwd.getpwnam("nobody")
    return {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}


def _programs() -> Path:
    """Debian keeps them off PATH."""
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if found is None:
        raise BronpoortError("this benchmark needs a PostgreSQL server; install one and put initdb on PATH")
    return Path(found).resolve().parent


def _wait_for(postgres: Postgres, process: subprocess.Popen[Any]) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        try:
            postgres.ask("SELECT 1")
            return
        except psycopg.OperationalError:
            time.sleep(0.05)
    raise BronpoortError(f"PostgreSQL did not start:\n{(postgres.folder / 'log').read_text()}")
