"""Wiring up metrics, traces and probes, and the port for them."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import BaseRoute, Route, Router

from bronpoort.pep.gate import Gate
from bronpoort.server.config import Config
from bronpoort.server.listeners import Listener
from bronpoort.server.telemetry.metrics import Metrics
from bronpoort.server.upkeep import beside, keep_posting
from bronpoort.server.worker import Worker


@asynccontextmanager
async def measuring(config: Config, gate: Gate, worker: Worker) -> AsyncIterator[Metrics]:
    metrics = Metrics(worker.board, worker.seat, config.sources)
    metrics.gauges.append(lambda: [(("policy_workers", gate.policy.bundle.revision), 1)])
    gate.logbook.observers.append(metrics.committed)
    async with AsyncExitStack() as stack:
        stack.callback(metrics.post)
        if config.monitoring and config.monitoring.traces:
            from bronpoort.server.telemetry.traces import Traces  # Protobuf is slow to import.

            traces = Traces(config.monitoring.traces, config.fsc.oin, config.sources, metrics.counters)
            stack.push_async_callback(asyncio.to_thread, traces.close)
            gate.logbook.observers.append(traces.committed)
        await stack.enter_async_context(beside(keep_posting(metrics)))
        yield metrics


def monitoring_listeners(
    config: Config, worker: Worker, metrics: Metrics, probes: Sequence[BaseRoute]
) -> list[Listener]:
    if not (config.monitoring and config.monitoring.port):
        return []
    from bronpoort.server.telemetry.prometheus import MEDIA_TYPE, exposition

    async def report(_request: Request) -> Response:
        # Its own figures go by the board too, or a scrape at another worker could show a lower sum.
        metrics.post()
        return Response(exposition(worker.board), media_type=MEDIA_TYPE)

    routes = Router([*probes, Route("/metrics", report)], redirect_slashes=False)
    return [Listener(routes, config.monitoring.host, config.monitoring.port, None)]
