"""The regulator's report, live, for a party with the role `reviewer`."""

import asyncio
import logging
import threading
import time
from dataclasses import dataclass

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import BaseRoute, Route

from bronpoort.errors import BronpoortError, Refusal, Unavailable
from bronpoort.pep.gate import Gate
from bronpoort.pep.policy import Policy
from bronpoort.pep.roles import admit_reader
from bronpoort.review.folder import OWN_NAME, START, Site
from bronpoort.server.config import Config
from bronpoort.server.manager import directory_with_contracts

PATH = "/review/"
MAX_AT_ONCE = 8
KEPT_SECONDS = 60
KEPT_TIMES_ITS_COST = 10
"""A report that was slow to build is kept longer, so that readers cannot keep a worker building."""

_MEDIA_TYPES = {"html": "text/html", "csv": "text/csv", "json": "application/json"}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}

_operator = logging.getLogger("bronpoort")


@dataclass(frozen=True, slots=True)
class _Built:
    policy: Policy
    site: Site
    until: float


class _Reports:
    def __init__(self, config: Config, gate: Gate) -> None:
        self._config, self._gate = config, gate
        self._built: _Built | None = None
        self._building: asyncio.Task[_Built] | None = None

    async def current(self) -> Site:
        """Readers share one build, and it goes on if the one who started it leaves."""
        built = self._built if self._built and time.monotonic() < self._built.until else None
        while built is None or built.policy is not self._gate.policy:
            if self._building is None or self._building.done():
                self._built, self._building = None, asyncio.create_task(self._build())
            built = await asyncio.shield(self._building)
        return built.site

    async def _build(self) -> _Built:
        policy = self._gate.policy
        stopping, started = threading.Event(), time.monotonic()

        def stop_with_the_server(_step: str, _done: int, _total: int) -> None:
            if stopping.is_set():
                raise Unavailable("the report", "the server is stopping")

        def build() -> Site:
            # Imported here, as most workers never serve a report.
            from bronpoort.review.site import site_of
            from bronpoort.server.reviewing import gather_report

            directory = directory_with_contracts(self._config, self._gate.directory)
            return site_of(gather_report(self._config, policy.bundle, directory, stop_with_the_server))

        try:
            site = await asyncio.to_thread(build)
        finally:
            stopping.set()
        now = time.monotonic()
        self._built = _Built(policy, site, now + max(KEPT_SECONDS, KEPT_TIMES_ITS_COST * (now - started)))
        return self._built


def routes(config: Config, gate: Gate) -> list[BaseRoute]:
    reports, under_way = _Reports(config, gate), 0

    async def read(request: Request) -> Response:
        nonlocal under_way
        name = request.path_params["name"] or START
        plausible = OWN_NAME.fullmatch(name) is not None
        try:
            # Any other name is the caller's own text, which stays out of the logbook.
            await admit_reader("reviewer", gate, request.scope, {"path": PATH + (name if plausible else "?")})
        except Refusal as refusal:
            return _plain(403 if refusal.code == "ROLE_REQUIRED" else 503, str(refusal))
        if under_way >= MAX_AT_ONCE:
            return _plain(429, f"{MAX_AT_ONCE} readings are under way. Try again shortly.")
        under_way += 1
        try:
            if not plausible or (make := (await reports.current()).get(name)) is None:
                return _plain(404, f"The report has no such file. It starts at {PATH}")
            return _file(name, await asyncio.to_thread(make))
        except BronpoortError as error:
            _operator.error("the report cannot be made: %s", error)
            return _plain(503, "The report cannot be made. The bronhouder's log says why.")
        finally:
            under_way -= 1

    async def to_start(_request: Request) -> Response:
        return Response(status_code=308, headers=_HEADERS | {"Location": PATH})

    return [Route(PATH + "{name:path}", read), Route(PATH.rstrip("/"), to_start)]


def _file(name: str, content: bytes) -> Response:
    from bronpoort.review.site import CONTENT_POLICY

    kind = name.rpartition(".")[2]
    if kind == "html":
        own = {"Content-Security-Policy": f"{CONTENT_POLICY}; frame-ancestors 'none'"}
    else:
        own = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, 200, _HEADERS | own, _MEDIA_TYPES[kind])


def _plain(status: int, message: str) -> Response:
    return Response(f"{message}\n", status, _HEADERS, "text/plain")
