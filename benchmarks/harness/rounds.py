"""Giving contenders their turns, and summing up what they cost."""

import math
import os
import platform
import sys
import time
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import asdict, dataclass
from statistics import median
from typing import Any

from benchmarks.harness.processes import cpu_seconds, machine_cpu_seconds, resident_megabytes


@dataclass(frozen=True)
class Method:
    """A turn ends after `requests` or `seconds`, whichever comes first."""

    connections: int
    rounds: int
    requests: int
    seconds: float


@dataclass(frozen=True)
class Contender:
    """`turn` makes requests and says how many. It is called once to warm up, then once in each round."""

    name: str
    process_ids: Sequence[int]
    turn: Callable[[], Awaitable[int]]
    latencies: Sequence[float]
    """In seconds. Each turn fills it anew."""
    sidecar_ids: Sequence[int] = ()
    """Processes that count too, and whose share is also given apart."""


def progress(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


async def compare(
    contenders: Sequence[Contender],
    ratios: Sequence[tuple[str, str]],
    method: Method,
    after_round: Callable[[], None] = lambda: None,
) -> dict[str, Any]:
    progress("Warming up...")
    for contender in contenders:
        await contender.turn()
    cpu_us: dict[str, list[float]] = {contender.name: [] for contender in contenders}
    rates: dict[str, list[float]] = {contender.name: [] for contender in contenders}
    sidecar_us: dict[str, list[float]] = {one.name: [] for one in contenders if one.sidecar_ids}
    latencies: dict[str, list[float]] = {contender.name: [] for contender in contenders}
    measured = dict.fromkeys(cpu_us, 0)
    began, others_before = time.monotonic(), _others_cpu_seconds()
    for number in range(method.rounds):
        progress(f"Round {number + 1} of {method.rounds}...")
        first = number % len(contenders)
        for contender in (*contenders[first:], *contenders[:first]):
            groups = contender.process_ids, contender.sidecar_ids
            before, started = [*map(cpu_seconds, groups)], time.perf_counter()
            requests = await contender.turn()
            measured[contender.name] += requests
            rates[contender.name].append(requests / (time.perf_counter() - started))
            own, sidecar = (
                (cpu_seconds(ids) - used) * 1e6 / requests for ids, used in zip(groups, before, strict=True)
            )
            cpu_us[contender.name].append(own + sidecar)
            if contender.sidecar_ids:
                sidecar_us[contender.name].append(sidecar)
            latencies[contender.name] += contender.latencies
        after_round()
    others = (_others_cpu_seconds() - others_before) / (time.monotonic() - began)
    return {
        "cpu_us": {name: round(median(costs)) for name, costs in cpu_us.items()},
        "cpu_us_rounds": {name: [round(cost) for cost in costs] for name, costs in cpu_us.items()},
        "ratios": {f"{one}/{other}": ratio(cpu_us[one], cpu_us[other]) for one, other in ratios},
        "requests_per_second": {name: round(median(rate)) for name, rate in rates.items()},
        "sidecar_cpu_us": {name: round(median(costs)) for name, costs in sidecar_us.items()},
        "latency_ms": {name: percentiles(seconds) for name, seconds in latencies.items()},
        "resident_mb": {
            one.name: resident_megabytes([*one.process_ids, *one.sidecar_ids]) for one in contenders
        },
        "requests_measured": measured,
        "method": asdict(method),
        "machine": {
            "system": f"{platform.system()} {platform.machine()}",
            "python": platform.python_version(),
            "cores": os.cpu_count(),
            "cores_used_by_others": round(max(0.0, others), 2),
        },
    }


def ratio(costs: Sequence[float], baseline: Sequence[float]) -> dict[str, float] | None:
    """Taken within each round, so that a drift in the machine's speed cancels out.

    None if a turn was too short for the CPU clock to tick.
    """
    if not (all(costs) and all(baseline)):
        return None
    return spread([cost / base for cost, base in zip(costs, baseline, strict=True)])


def spread(values: Sequence[float]) -> dict[str, float]:
    return {"median": round(median(values), 3), "min": round(min(values), 3), "max": round(max(values), 3)}


def percentiles(seconds: Sequence[float]) -> dict[str, float]:
    """In milliseconds, by nearest rank."""
    ordered = sorted(seconds)
    return {
        f"p{rank}": round(ordered[math.ceil(len(ordered) * rank / 100) - 1] * 1e3, 2) for rank in (50, 99)
    }


def table(report: dict[str, Any]) -> str:
    method, machine = report["method"], report["machine"]
    lines = [f"{'Per request':<36}{'CPU µs':>8}{'lowest':>8}{'highest':>9}{'requests/s':>12}"]
    lines[0] += f"{'p50 ms':>9}{'p99 ms':>9}{'MB':>6}"
    for name, costs in report["cpu_us_rounds"].items():
        cost, rate = report["cpu_us"][name], report["requests_per_second"][name]
        lines.append(f"{name:<36}{cost:>8}{min(costs):>8}{max(costs):>9}{rate:>12}")
        lines[-1] += "{p50:>9.1f}{p99:>9.1f}{:>6.0f}".format(
            report["resident_mb"][name], **report["latency_ms"][name]
        )
    for name, found in report["ratios"].items():
        figures = "{median:>8.2f}{min:>8.2f}{max:>9.2f}".format(**found) if found else "too few requests"
        lines.append(f"{name:<36}{figures}")
    lines.append(f"\nMedians. Rounds: {method['rounds']}. Connections: {method['connections']}.")
    lines.append(f"Other programs used {machine['cores_used_by_others']} of {machine['cores']} cores.")
    return "\n".join(lines)


def _others_cpu_seconds() -> float:
    return machine_cpu_seconds() - cpu_seconds([os.getpid()])
