"""Starting servers on loopback, reading their CPU time, and stopping them."""

import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil  # type: ignore[import-untyped]

from bronpoort.errors import BronpoortError

LOOPBACK = "127.0.0.1"
ROOT = Path(__file__).resolve().parents[2]
BRONPOORT = (sys.executable, "-m", "bronpoort")

_START_SECONDS = 60
_STOP_SECONDS = 15
_COMMAND_SECONDS = 300


def opa_program() -> str:
    fetched = ROOT / ".tools" / "opa"
    found = shutil.which(os.environ.get("BRONPOORT_OPA") or (fetched if fetched.exists() else "opa"))
    if found is None:
        raise BronpoortError("a baseline needs opa; put it on PATH or name it in BRONPOORT_OPA")
    return str(found)


def free_ports(count: int) -> range:
    """Consecutive ones, below the range that clients draw from."""
    for _ in range(100):
        first = 10_000 + int.from_bytes(os.urandom(2)) % 20_000
        with suppress(OSError):
            for port in range(first, first + count):
                socket.create_server((LOOPBACK, port)).close()
            return range(first, first + count)
    raise BronpoortError(f"there are no {count} free ports on {LOOPBACK}")


def output_of(command: Sequence[object], *, seconds: float = _COMMAND_SECONDS) -> str:
    words = [str(word) for word in command]
    with subprocess.Popen(
        words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, env=_environment()
    ) as process:
        try:
            output, errors = process.communicate(timeout=seconds)
        finally:
            # Unlike a kill, this lets the command stop what it started.
            process.terminate()
    if process.returncode:
        raise BronpoortError(f"'{' '.join(words)}' failed:\n{output}{errors}")
    return output


@contextmanager
def server(
    command: Sequence[object], port: int, log: Path, environment: Mapping[str, str] | None = None
) -> Iterator[int]:
    """The process id, once `port` takes connections."""
    with log.open("wb") as output:
        process = subprocess.Popen(
            [str(word) for word in command],
            cwd=ROOT,
            env=_environment() | dict(environment or {}),
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
        )
    try:
        deadline = time.monotonic() + _START_SECONDS
        while not _listens(port):
            if process.poll() is not None or time.monotonic() > deadline:
                raise BronpoortError(f"{log.stem} did not start:\n{log.read_text(errors='replace')}")
            time.sleep(0.05)
        yield process.pid
    finally:
        process.terminate()
        try:
            process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def cpu_seconds(process_ids: Iterable[int]) -> float:
    """User and system time so far, of all their threads and descendants."""
    times = [member.cpu_times() for member in _family(process_ids)]
    return float(sum(used.user + used.system + used.children_user + used.children_system for used in times))


def resident_megabytes(process_ids: Iterable[int]) -> float:
    """With their descendants, in millions of bytes."""
    return round(float(sum(member.memory_info().rss for member in _family(process_ids))) / 1e6, 1)


def machine_cpu_seconds() -> float:
    """The time that all programs together have used."""
    used = psutil.cpu_times()
    return float(used.user + used.nice + used.system)


def _family(process_ids: Iterable[int]) -> list[Any]:
    parents = [psutil.Process(process_id) for process_id in process_ids]
    return [member for parent in parents for member in (parent, *parent.children(recursive=True))]


def _environment() -> dict[str, str]:
    # An override meant for a real installation must not lead the load to its databases.
    return {name: value for name, value in os.environ.items() if not name.startswith("BRONPOORT_")}


def _listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0
