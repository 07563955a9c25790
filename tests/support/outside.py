"""Parts that the tests need from outside the project."""

import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def missing(reason):
    """A user may lack an outside part; CI may not."""
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def shared_data(relative):
    path = Path(os.environ.get("BRONPOORT_TEST_DATA", ROOT.parent / "shared" / "data")) / relative
    if not path.exists():
        missing(f"public test data {relative} is absent; point BRONPOORT_TEST_DATA at it")
    return path


def opa_program():
    fetched = ROOT / ".tools" / "opa"
    found = os.environ.get("BRONPOORT_OPA") or (str(fetched) if fetched.exists() else shutil.which("opa"))
    return found or missing("opa is absent; scripts/setup says how to get it")


def postgres_programs():
    """The folder of the server's programs, which Debian keeps off PATH."""
    folders = []
    if initdb := shutil.which("initdb"):
        folders.append(Path(initdb).resolve().parent)
    if shutil.which("pg_config"):
        folders.append(
            Path(subprocess.run(["pg_config", "--bindir"], capture_output=True, text=True).stdout.strip())
        )
    folders += sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
    for folder in folders:
        if all((folder / name).is_file() for name in ("initdb", "postgres", "pg_isready")):
            return folder
    return missing("PostgreSQL's server is absent; Debian has it as the package postgresql")


def node_modules():
    folder = ROOT / "tests" / "node" / "node_modules"
    if not (shutil.which("node") and folder.exists()):
        missing("Node or its packages are absent; scripts/test installs them when npm is installed")
    return folder


def free_port(span=1):
    """A loopback port with `span - 1` free ones after it, below the range that clients draw from."""
    while True:
        first = 10_000 + int.from_bytes(os.urandom(2)) % 20_000
        try:
            for port in range(first, first + span):
                socket.create_server(("127.0.0.1", port)).close()
        except OSError:
            continue
        return first


def bronpoort(*arguments, **options):
    """Run the real program."""
    command = [sys.executable, "-m", "bronpoort", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)


def registry_program():
    unpacked = ROOT / ".tools" / "registry" / "usr" / "bin" / "docker-registry"
    found = str(unpacked) if unpacked.exists() else shutil.which("docker-registry")
    return found or missing("docker-registry is absent; Debian has it as a package")
