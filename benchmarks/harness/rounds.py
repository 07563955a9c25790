"""Giving contenders their turns, and summing up what they cost."""

import os
import platform
import sys
import time
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import asdict, dataclass
from statistics import median
from typing import Any

from benchmarks.harness.processes import cpu_seconds, machine_cpu_seconds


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


def progress(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


async def compare(
    contenders: Sequence[Contender], ratios: Sequence[tuple[str, str]], method: Method
) -> dict[str, Any]:
    progress("Warming up...")
    for contender in contenders:
        await contender.turn()
    cpu_us: dict[str, list[float]] = {contender.name: [] for contender in contenders}
    rates: dict[str, list[float]] = {contender.name: [] for contender in contenders}
    measured = dict.fromkeys(cpu_us, 0)
    began, others_before = time.monotonic(), _others_cpu_seconds()
    for number in range(method.rounds):
        progress(f"Round {number + 1} of {method.rounds}...")
        first = number % len(contenders)
        for contender in (*contenders[first:], *contenders[:first]):
            used, started = cpu_seconds(contender.process_ids), time.perf_counter()
            requests = await contender.turn()
            measured[contender.name] += requests
            rates[contender.name].append(requests / (time.perf_counter() - started))
            cpu_us[contender.name].append((cpu_seconds(contender.process_ids) - used) * 1e6 / requests)
    others = (_others_cpu_seconds() - others_before) / (time.monotonic() - began)
    return {
        "cpu_us": {name: round(median(costs)) for name, costs in cpu_us.items()},
        "cpu_us_rounds": {name: [round(cost) for cost in costs] for name, costs in cpu_us.items()},
        "ratios": {f"{one}/{other}": ratio(cpu_us[one], cpu_us[other]) for one, other in ratios},
        "requests_per_second": {name: round(median(rate)) for name, rate in rates.items()},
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
    each = [round(cost / base, 3) for cost, base in zip(costs, baseline, strict=True)]
    return {"median": round(median(each), 3), "min": min(each), "max": max(each)}


def table(report: dict[str, Any]) -> str:
    method, machine = report["method"], report["machine"]
    lines = [f"{'Per request':<36}{'CPU µs':>8}{'lowest':>8}{'highest':>9}{'requests/s':>12}"]
    for name, costs in report["cpu_us_rounds"].items():
        cost, rate = report["cpu_us"][name], report["requests_per_second"][name]
        lines.append(f"{name:<36}{cost:>8}{min(costs):>8}{max(costs):>9}{rate:>12}")
    lines.append("")
    for name, found in report["ratios"].items():
        figures = "{median:>8.2f}{min:>8.2f}{max:>9.2f}".format(**found) if found else "too few requests"
        lines.append(f"{name:<36}{figures}")
    lines.append(f"\nMedians. Rounds: {method['rounds']}. Connections: {method['connections']}.")
    lines.append(f"Other programs used {machine['cores_used_by_others']} of {machine['cores']} cores.")
    return "\n".join(lines)


def _others_cpu_seconds() -> float:
    return machine_cpu_seconds() - cpu_seconds([os.getpid()])
