"""What a worker does beside answering: posting its figures, and taking renewed certificates."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Iterable
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any

from bronpoort.errors import BronpoortError, Unavailable, for_operator
from bronpoort.logbook.records import Record
from bronpoort.server import renewal
from bronpoort.server.telemetry.metrics import SECONDS, Metrics, Series
from bronpoort.server.wiring import Running
from bronpoort.server.worker import Worker

POST_SECONDS = 1.0

_operator = logging.getLogger("bronpoort")


@asynccontextmanager
async def beside(work: Coroutine[Any, Any, None]) -> AsyncIterator[None]:
    task = asyncio.create_task(work)
    try:
        yield
    finally:
        task.cancel()
        await asyncio.wait([task])


async def keep_posting(metrics: Metrics) -> None:
    """The supervisor takes a post as a sign of life."""
    lag = metrics.histogram(("event_loop_lag_seconds",), SECONDS)
    while True:
        metrics.post()
        due = time.monotonic() + POST_SECONDS
        await asyncio.sleep(POST_SECONDS)
        lag.observe(max(0.0, time.monotonic() - due))


class Certificates:
    def __init__(
        self, running: Running, worker: Worker, metrics: Metrics, contexts: list[renewal.Renewable]
    ) -> None:
        self._contexts = contexts
        self._running, self._worker, self._counters = running, worker, metrics.counters
        self._told: set[str] = set()
        for result in ("taken", "refused"):
            self._counters["certificate_renewals", result] = 0
        metrics.gauges.append(self._expiry)

    async def follow(
        self, door: renewal.Renewable, retire: Callable[[], None], renew_guard: Callable[[], Awaitable[None]]
    ) -> None:
        """Until it is cancelled."""
        asked, generation, guard_is_behind = self._worker.renewal_asked, door.generation, False
        while True:
            with suppress(TimeoutError):
                await asyncio.wait_for(asked.wait(), renewal.LOOK_SECONDS)
            at_once = asked.is_set()
            asked.clear()
            files, problems = await asyncio.to_thread(_renew_all, self._contexts, at_once)
            if door.generation != generation:
                generation, guard_is_behind = door.generation, True
                retire()  # A caller whose authority has gone must not stay on for ever.
            if guard_is_behind:  # Until it works: the lists may be replaced later than client_ca.
                try:
                    await renew_guard()
                    guard_is_behind = False
                except BronpoortError as error:
                    problems.add(str(error))
            if at_once or files:
                self._told.clear()
            for problem in sorted(problems - self._told):
                self._counters["certificate_renewals", "refused"] += 1
                _operator.error("%s; what was read before stays in use", problem)
            self._told |= problems
            if files:
                await self._announce(sorted(map(self._name, files)))

    async def _announce(self, names: list[str]) -> None:
        self._counters["certificate_renewals", "taken"] += 1
        _operator.warning("new connections use the renewed %s", ", ".join(names))
        try:
            await self._running.gate.logbook.append(Record.command("renew", {"files": names}))
        except Unavailable as error:
            _operator.error("the renewal is not on record: %s", error)

    def _expiry(self) -> Iterable[tuple[Series, float]]:
        signing = self._running.signing_key.certificates[0].not_valid_after_utc.timestamp()
        ends = [(self._running.config.fsc.signing_certificate, signing)]
        ends += [end for context in self._contexts for end in context.expiry.items()]
        return [(("certificate_expiry_timestamp_seconds", self._name(path)), end) for path, end in ends]

    def _name(self, path: Path) -> str:
        folder = self._running.config.folder
        return str(path.relative_to(folder) if path.is_relative_to(folder) else path)


def _renew_all(contexts: list[renewal.Renewable], at_once: bool) -> tuple[set[Path], set[str]]:
    files: set[Path] = set()
    problems: set[str] = set()
    for context in contexts:
        try:
            if context.renew(at_once=at_once):
                files.update(context.files)
        except Exception as error:
            problems.add(for_operator(error))
    return files, problems
