"""The resident memory of one worker over very many requests."""

import time
from collections.abc import Iterator, Sequence
from contextlib import aclosing
from itertools import islice
from pathlib import Path
from statistics import median
from typing import Any

import orjson
import uvloop

from benchmarks.harness.processes import resident_megabytes
from benchmarks.harness.rounds import progress
from benchmarks.stage import Stage

LIMIT_MB, FLAT_MB = 200, 2

_SAMPLES = 100
_NEW_TEXT_EVERY = 100
# A token must outlast the requests between two samples.
_SAMPLE_SECONDS = 60


def run(folder: Path, requests: int, minutes: float, connections: int, persons: int) -> dict[str, Any]:
    stage = Stage(folder, persons)
    with stage.serve() as gate:
        samples = uvloop.run(_load(stage, gate, requests, minutes, connections))
    answered = samples[-1][0]
    stage.check_logbook(answered)
    method = {"requests": requests, "minutes": minutes, "connections": connections, "persons": persons}
    report = {"requests_logged": answered, "complete": answered == requests, "method": method}
    return report | verdict([megabytes for _, megabytes in samples]) | {"samples": samples}


def verdict(megabytes: Sequence[float]) -> dict[str, Any]:
    """Growth is from the second quarter to the last: in the first, the bounded caches fill."""
    quarter = max(1, len(megabytes) // 4)
    growth = median(megabytes[-quarter:]) - median(megabytes[quarter : 2 * quarter] or megabytes)
    peak = max(megabytes)
    return {
        "peak_mb": peak,
        "growth_mb": round(growth, 1),
        "under_limit": peak < LIMIT_MB,
        "flat": growth <= FLAT_MB,
    }


def table(report: dict[str, Any]) -> str:
    samples, met = report["samples"], {True: "met", False: "MISSED"}
    shown = samples[:: -max(1, len(samples) // 10)][::-1]
    lines = [
        f"{'Requests':>10}{'resident MB':>14}",
        *(f"{count:>10,}{size:>14}" for count, size in shown),
        "",
    ]
    lines.append(f"Peak: {report['peak_mb']} MB. Under {LIMIT_MB}: {met[report['under_limit']]}.")
    lines.append(f"Growth: {report['growth_mb']} MB. At most {FLAT_MB}: {met[report['flat']]}.")
    if not report["complete"]:
        lines.append(f"Time ran out before {report['method']['requests']:,} requests; raise --minutes.")
    return "\n".join(lines)


def _with_new_texts(bodies: Iterator[bytes]) -> Iterator[bytes]:
    """So that a cache of documents without a bound would show."""
    for number, body in enumerate(bodies):
        if number % _NEW_TEXT_EVERY:
            yield body
        else:
            asked = orjson.loads(body)
            yield orjson.dumps(asked | {"query": f"{asked['query']}# {number}"})


async def _load(
    stage: Stage, gate: int, requests: int, minutes: float, connections: int
) -> list[tuple[int, float]]:
    """The number of answers and the megabytes at each sample. Each has new connections."""
    bodies, step = _with_new_texts(stage.mix.repeated_uses()), max(connections, requests // _SAMPLES)
    samples: list[tuple[int, float]] = []
    answered, deadline = 0, time.monotonic() + minutes * 60
    while answered < requests and (not samples or time.monotonic() < deadline):
        async with aclosing(stage.client(connections)) as client:
            client.headers = await stage.authorization()
            some = islice(bodies, min(step, requests - answered))
            answered += await client.send(some, stage.mix.right_answer, seconds=_SAMPLE_SECONDS)
            samples.append((answered, resident_megabytes([gate])))
        progress(f"{answered:,} of {requests:,} requests: {samples[-1][1]} MB")
    return samples
