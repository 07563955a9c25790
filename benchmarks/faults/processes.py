"""Processes that are stopped and started again, and waiting for a condition."""

import asyncio
import os
import signal
import subprocess
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil  # type: ignore[import-untyped]

from benchmarks.harness.processes import ROOT
from bronpoort.errors import BronpoortError

PATIENCE_SECONDS = 120


async def until(condition: Callable[[], bool | Awaitable[bool]], awaited: str) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (met if isinstance(met := condition(), bool) else await met):
        if time.monotonic() > deadline:
            raise BronpoortError(f"waited {PATIENCE_SECONDS} seconds for {awaited}")
        await asyncio.sleep(0.02)


def environment() -> dict[str, str]:
    """Without settings that could lead a process to a real installation's parts."""
    return {name: value for name, value in os.environ.items() if not name.startswith(("BRONPOORT_", "PG"))}


def run(*command: object, **options: Any) -> None:
    words = [str(word) for word in command]
    try:
        done = subprocess.run(
            words, capture_output=True, text=True, env=environment(), timeout=PATIENCE_SECONDS, **options
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise BronpoortError(f"'{' '.join(words)}' failed: {error}") from None
    if done.returncode:
        raise BronpoortError(f"'{' '.join(words)}' failed: {done.stdout}{done.stderr}")


def signal_all(process_ids: Sequence[int], number: signal.Signals) -> None:
    for process_id in process_ids:
        with suppress(ProcessLookupError):
            os.kill(process_id, number)


class Process:
    def __init__(
        self, command: Sequence[object], output: Path, answers: Callable[[], Awaitable[bool]], **options: Any
    ) -> None:
        self._command, self._output, self._answers = [str(word) for word in command], output, answers
        self._options: dict[str, Any] = {"cwd": ROOT, "stdin": subprocess.DEVNULL} | options
        self._running: subprocess.Popen[bytes] | None = None

    @property
    def id(self) -> int:
        assert self._running is not None
        return self._running.pid

    @property
    def children(self) -> list[int]:
        return [child.pid for child in psutil.Process(self.id).children(recursive=True)]

    async def start(self) -> None:
        """Returns once it answers."""
        with self._output.open("ab") as output:
            running = self._running = subprocess.Popen(  # noqa: ASYNC220
                self._command, stdout=output, stderr=output, env=environment(), **self._options
            )

        async def answers() -> bool:
            if running.poll() is not None:
                said = self._output.read_text(errors="replace")[-2000:]
                raise BronpoortError(f"{self._output.stem} did not start:\n{said}")
            await asyncio.sleep(0.03)
            return await self._answers()

        await until(answers, f"{self._output.stem} to start")

    async def stop(self, number: signal.Signals = signal.SIGKILL) -> None:
        if self._running:
            self._running.send_signal(number)
        await until(
            lambda: not self._running or self._running.poll() is not None, f"{self._output.stem} to end"
        )
