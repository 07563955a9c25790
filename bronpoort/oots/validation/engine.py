"""Running stylesheets in a child process.

Saxon is native code that can abort, cannot be interrupted, and brings threads and signal handlers of its
own. In a child, none of that reaches a worker that also holds the gate.
"""

import json
import os
import select
import subprocess
import sys
import threading
import time
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bronpoort.errors import BronpoortError, Unavailable

START_SECONDS = 120.0
CHECK_SECONDS = 20.0

_PART = "the Schematron engine"


class NotCompiled(BronpoortError):
    def __init__(self, sheet: int, problem: str) -> None:
        self.sheet, self.problem = sheet, problem
        super().__init__(problem)


class Engine:
    """For any thread. After a fork, a crash or `close`, the next use starts a new child."""

    def __init__(self, stylesheets: Sequence[str]) -> None:
        self._stylesheets = list(stylesheets)
        self._lock = threading.Lock()
        self._child: _Child | None = self._start()

    def run(self, sheets: Sequence[int], message: str) -> list[str | None]:
        """What each stylesheet prints, or None for one that raised."""
        with self._lock:
            child, self._child = self._child, None
            if child is None or not child.is_ours_and_alive():
                child = self._start()
            printed: list[str | None] = child.ask([sheets, message], CHECK_SECONDS)["printed"]
            self._child = child
            return printed

    def close(self) -> None:
        with self._lock:
            if self._child:
                self._child.stop()
            self._child = None

    def _start(self) -> "_Child":
        child = _Child()
        if failure := child.ask(self._stylesheets, START_SECONDS):
            child.stop()
            raise NotCompiled(failure["sheet"], failure["error"])
        return child


class _Child:
    def __init__(self) -> None:
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", str(Path(__file__).with_name("saxon.py"))],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,  # Saxon's warnings repeat values.
                bufsize=0,
                start_new_session=True,  # Ctrl-C is for the parent, which may still have messages to finish.
            )
        except OSError as error:
            raise Unavailable(_PART, f"it cannot be started: {error.strerror}") from None
        self._owner = os.getpid()
        self.stop = weakref.finalize(self, _stop, self._process, self._owner)

    def is_ours_and_alive(self) -> bool:
        return self._owner == os.getpid() and self._process.poll() is None

    def ask(self, question: object, seconds: float) -> Any:
        try:
            return json.loads(
                self._exchange(json.dumps(question).encode() + b"\n", time.monotonic() + seconds)
            )
        except TimeoutError:
            self.stop()
            raise Unavailable(_PART, f"the rules took more than {seconds:g} seconds") from None
        except (OSError, EOFError):
            self.stop()
            raise Unavailable(_PART, f"saxonche ended with status {self._process.returncode}") from None

    def _exchange(self, question: bytes, deadline: float) -> bytes:
        assert self._process.stdin and self._process.stdout
        to_child, from_child = self._process.stdin.fileno(), self._process.stdout.fileno()
        os.set_blocking(to_child, False)
        unsent, answer = memoryview(question), bytearray()
        while unsent:
            _wait(to_child, select.POLLOUT, deadline)
            unsent = unsent[os.write(to_child, unsent) :]
        while not answer.endswith(b"\n"):
            _wait(from_child, select.POLLIN, deadline)
            if not (piece := os.read(from_child, 65_536)):
                raise EOFError
            answer += piece
        return bytes(answer)


def _wait(descriptor: int, event: int, deadline: float) -> None:
    poller = select.poll()
    poller.register(descriptor, event)
    if not poller.poll(max(deadline - time.monotonic(), 0) * 1000):
        raise TimeoutError


def _stop(process: subprocess.Popen[bytes], owner: int) -> None:
    if owner == os.getpid():
        process.kill()
        process.wait()
    for pipe in (process.stdin, process.stdout):
        assert pipe
        pipe.close()
