"""Whether to send requests here. Only what every request needs counts: the logbook and the policy engine."""

import asyncio
import logging
import time

import sqlalchemy as sa
from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.routing import Route

from bronpoort.logbook.records import Record
from bronpoort.logbook.tables import PART
from bronpoort.pep.gate import Gate
from bronpoort.server.worker import Worker
from bronpoort.store.database import Database

FRESH_SECONDS = 1.0
WAIT_SECONDS = 2.0

_HEADERS = {"cache-control": "no-store"}
_operator = logging.getLogger("bronpoort")


class Readiness:
    def __init__(self, gate: Gate, logbook_url: sa.URL, worker: Worker) -> None:
        self._gate, self._url, self._worker = gate, logbook_url, worker
        self._database: Database | None = None
        self._commit_failed = False
        self._checks: dict[str, asyncio.Task[None]] = {}
        self._failing: list[str] = []
        self._fresh_until = 0.0
        self._looking = asyncio.Lock()
        gate.logbook.observers.append(self._committed)

    def routes(self) -> list[Route]:
        return [Route("/live", self._live), Route("/ready", self._ready)]

    def close(self) -> None:
        for check in self._checks.values():
            if not check.cancel() and not check.cancelled():
                check.exception()  # Seen, or asyncio would report it.
        if self._database:
            self._database.close()

    async def _live(self, _request: Request) -> JSONResponse:
        return JSONResponse({"status": "live"}, headers=_HEADERS)

    async def _ready(self, _request: Request) -> JSONResponse:
        if self._worker.draining:
            return JSONResponse({"status": "draining"}, 503, _HEADERS)
        async with self._looking:
            if time.monotonic() >= self._fresh_until:
                await self._look()
        if self._failing:
            return JSONResponse({"status": "unready", "failing": self._failing}, 503, _HEADERS)
        return JSONResponse({"status": "ready"}, headers=_HEADERS)

    async def _look(self) -> None:
        for name, check in (("logbook", self._try_logbook), ("policy", self._try_policy)):
            earlier = self._checks.get(name)
            if earlier and earlier.done():
                earlier.exception()
            if earlier is None or earlier.done():  # One that hangs is not joined by another.
                self._checks[name] = asyncio.create_task(check())
        await asyncio.wait(self._checks.values(), timeout=WAIT_SECONDS)
        faults = {
            name: fault
            for name, check in self._checks.items()
            if (fault := check.exception() if check.done() else f"no answer in {WAIT_SECONDS:g} seconds")
        }
        for name in faults.keys() - self._failing:
            _operator.error("not ready, for want of the %s: %s", name, faults[name])
        if self._failing and not faults:
            _operator.warning("ready again")
        self._failing, self._fresh_until = list(faults), time.monotonic() + FRESH_SECONDS

    def _committed(self, _records: list[Record], _seconds: float, failure: str | None) -> None:
        self._commit_failed = failure is not None

    async def _try_logbook(self) -> None:
        if self._commit_failed:
            # A full disk can still be read, and a replica that is out gets no request to find out with.
            await self._gate.logbook.append(Record.command("resume", {}))
        else:
            self._database = self._database or Database(self._url, PART)
            await self._database.read(sa.select(1))

    async def _try_policy(self) -> None:
        await self._gate.policy.engine.decide({})
