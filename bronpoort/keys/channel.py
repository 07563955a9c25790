"""Handing calls to the worker of a token's library, with a deadline."""

import asyncio
import atexit
import os
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, TypeVar

from bronpoort.errors import InputError, Unavailable
from bronpoort.keys.sessions import PART
from bronpoort.keys.uri import TokenUri

Result = TypeVar("Result")

CALL_SECONDS = 10.0
CREATE_SECONDS = 120.0

# Of its own, so that a token that hangs cannot take the threads that the databases need.
_threads = ThreadPoolExecutor(4, "token")


class _Channel:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._worker: tuple[subprocess.Popen[bytes], Connection] | None = None
        self._environment: dict[str, str] = {}

    def call(self, name: str, uri: TokenUri, values: tuple[Any, ...], repeatable: bool) -> tuple[str, Any]:
        seconds = CALL_SECONDS if repeatable else CREATE_SECONDS
        if not self._lock.acquire(timeout=seconds):
            return "unavailable", f"{uri}: the token was busy for {seconds:g} seconds"
        try:
            if self._worker and self._worker[0].poll() is not None:
                self.stop()
            request = (name, uri, values, repeatable)
            if self._worker and repeatable:
                outcome = self._ask(request, seconds)
                if outcome[0] == "done" or self._environment == dict(os.environ):
                    return outcome
            # A library takes its settings from the environment, and a worker has that of its start.
            if self._environment != dict(os.environ):
                self.stop()
            return self._ask(request, seconds)
        finally:
            self._lock.release()

    def _ask(self, request: tuple[Any, ...], seconds: float) -> tuple[str, Any]:
        problem, answered = f"the token did not answer in {seconds:g} seconds", False
        try:
            connection = (self._worker or self._start())[1]
            connection.send(request)
            if connection.poll(seconds):
                outcome: tuple[str, Any] = connection.recv()
                answered = True
                return outcome
        except (EOFError, OSError):
            problem = "the token's library ended its process"
        finally:
            # A late answer must never be taken for that of the next call.
            if not answered:
                self.stop(patience=0)
        return "unavailable", f"{request[1]}: {problem}"

    def _start(self) -> tuple[subprocess.Popen[bytes], Connection]:
        self._environment = dict(os.environ)
        ours, theirs = socket.socketpair()
        with ours, theirs:
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "bronpoort.keys.worker", str(theirs.fileno())],
                env=self._environment | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                start_new_session=True,  # Ctrl+C is for us: requests under way still need their keys.
            )
            self._worker = process, Connection(ours.detach())
        return self._worker

    def stop(self, patience: float = 1) -> None:
        if worker := self._worker:
            self._worker = None
            worker[1].close()
            with suppress(subprocess.TimeoutExpired):
                worker[0].wait(patience)
            worker[0].kill()
            worker[0].wait()


_channels: dict[Path, _Channel] = {}


def _stop_all() -> None:
    for channel in _channels.values():
        channel.stop()


atexit.register(_stop_all)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_channels.clear)


def call(uri: TokenUri, operation: Callable[..., Result], *values: Any, repeatable: bool = True) -> Result:
    """One of `operations`. It blocks, and leaves the GIL to others meanwhile."""
    if os.name != "posix":
        raise InputError(f"{uri}: a key in a token needs Linux or macOS")
    channel = _channels.get(uri.module()) or _channels.setdefault(uri.module(), _Channel())
    how, content = channel.call(operation.__name__, uri, values, repeatable)
    if how == "mistake":
        raise InputError(content)
    if how == "unavailable":
        raise Unavailable(PART, content)
    result: Result = content
    return result


async def off_loop(work: Callable[..., Result], *values: Any) -> Result:
    """For work that calls a token. Once a server runs, a mistake in the key is an outage too."""
    try:
        async with asyncio.timeout(2 * CALL_SECONDS):
            return await asyncio.get_running_loop().run_in_executor(_threads, work, *values)
    except TimeoutError:
        raise Unavailable(PART, f"a call waited for {2 * CALL_SECONDS:g} seconds") from None
    except InputError as error:
        raise Unavailable(PART, str(error)) from None
