"""A real PostgreSQL server that listens on a socket in a private folder only."""

import os
import pwd
import shutil
import subprocess
import tempfile
import time
import uuid
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa

from bronpoort.store.database import resolve_url
from tests.support.outside import postgres_programs

_START_SECONDS = 60
# The server's keeper waits for the end of its input, which comes however the tests end.
_KEEPER = 'folder=$1; shift; "$@" & read -r _; kill -QUIT $!; wait; rm -rf "$folder"'
# No test pulls the machine's plug, and making and dropping databases is slow on a real disk.
_SETTINGS = ["listen_addresses=", "port=5432", "fsync=off", "full_page_writes=off"]


@contextmanager
def postgres():
    """Yields the URL of a new server's first database."""
    programs = postgres_programs()
    # Not under pytest's own folder, which the server's user may not enter.
    folder = Path(tempfile.mkdtemp(prefix="bronpoort-pg-"))
    try:
        options = _as_owner_of(folder) | {"cwd": folder, "stderr": subprocess.STDOUT}
        create = [
            programs / "initdb",
            "--username=postgres",
            "--auth=trust",
            "--encoding=UTF8",
            "--no-locale",
        ]
        done = subprocess.run([*create, "--no-sync", "data"], stdout=subprocess.PIPE, text=True, **options)
        assert done.returncode == 0, done.stdout
        serve = [programs / "postgres", "-D", "data", "-k", folder, *(f"--{one}" for one in _SETTINGS)]
        command = ["sh", "-c", _KEEPER, "sh", folder, *serve]
        with (
            (folder / "log").open("wb") as log,
            subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, start_new_session=True, **options),
        ):
            _wait_until_ready(programs, folder)
            yield resolve_url(f"postgresql://postgres@/postgres?host={folder}&port=5432", folder)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _as_owner_of(folder):
    """PostgreSQL refuses to run as root."""
    if os.geteuid() != 0:
        return {}
    user = pwd.getpwnam("nobody")
    os.chown(folder, user.pw_uid, user.pw_gid)
    return {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}


def _wait_until_ready(programs, folder):
    ask = [programs / "pg_isready", "--quiet", f"--host={folder}", "--port=5432", "--username=postgres"]
    deadline = time.monotonic() + _START_SECONDS
    while subprocess.run(ask).returncode:
        assert time.monotonic() < deadline, f"PostgreSQL did not start: {(folder / 'log').read_text()}"
        time.sleep(0.05)


def new_database(server):
    name = f"test_{uuid.uuid4().hex}"
    engine = sa.create_engine(server, isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name} ENCODING 'UTF8' TEMPLATE template0")
    engine.dispose()
    return server.set(database=name)
