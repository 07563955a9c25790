"""All workers' figures together, in Prometheus's text format."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import accumulate

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from bronpoort.server.telemetry.board import Board
from bronpoort.server.telemetry.metrics import Series

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_PREFIX = "bronpoort_"
# A worker that has posted nothing for so long is gone: its counts stay, its gauges do not.
_FRESH_SECONDS = 5

_COUNTERS = {
    "requests": ("Requests that came as far as the logbook.", "kind", "source", "verdict", "code"),
    "shed_requests": ("Requests turned away under overload.", "port"),
    "commit_failures": ("Commits to the logbook that failed.",),
    "certificate_renewals": ("Times that a worker read changed TLS files.", "result"),
    "traces": ("Sampled requests, by what became of their spans.", "result"),
    "worker_restarts": ("Workers that replaced another.",),
    "cpu_seconds": ("Processor time of the workers.",),
}
_HISTOGRAMS = {
    "request_seconds": ("From a request's head to the end of its answer.", "port"),
    "commit_seconds": ("Time of a commit to the logbook.",),
    "commit_records": ("Records in a commit to the logbook.",),
    "event_loop_lag_seconds": ("How late a timer fires, measured every second.",),
}
_GAUGES: dict[str, tuple[Callable[[list[float]], float], str, *Series]] = {
    "requests_in_flight": (sum, "Requests being answered.", "port"),
    "policy_workers": (sum, "Workers that have this revision of the policy in force.", "revision"),
    "resident_memory_bytes": (sum, "Resident memory of the workers; shared pages count for each."),
    "certificate_expiry_timestamp_seconds": (min, "When a certificate that is in use ends.", "file"),
    # Every worker counts the same tables.
    "oots_messages": (max, "OOTS messages that wait, or were given up in the last 24 hours.", "state"),
    "oots_oldest_waiting_seconds": (max, "How long the oldest OOTS message has waited."),
}


def exposition(board: Board) -> bytes:
    return generate_latest(_Sums(board))


class _Sums(Collector):
    def __init__(self, board: Board) -> None:
        self._counted: dict[str, dict[Series, float]] = defaultdict(lambda: defaultdict(float))
        self._readings: dict[str, dict[Series, list[float]]] = defaultdict(lambda: defaultdict(list))
        self._workers = 0
        for post in filter(None, map(board.read, range(len(board)))):
            for (name, *labels), value in post["counters"]:
                self._counted[name][tuple(labels)] += value
            if time.monotonic() - post["posted"] < _FRESH_SECONDS:
                self._workers += 1
                for (name, *labels), value in post["gauges"]:
                    self._readings[name][tuple(labels)].append(value)

    def collect(self) -> Iterator[Metric]:
        yield GaugeMetricFamily(f"{_PREFIX}workers", "Workers that report.", self._workers)
        for name, (meaning, *labels) in _COUNTERS.items():
            counter = CounterMetricFamily(_PREFIX + name, meaning, labels=labels)
            for values, count in sorted(self._counted[name].items()):
                counter.add_metric(values, count)
            yield counter
        for name, (meaning, *labels) in _HISTOGRAMS.items():
            yield self._histogram(name, meaning, labels)
        for name, (combine, meaning, *labels) in _GAUGES.items():
            gauge = GaugeMetricFamily(_PREFIX + name, meaning, labels=labels)
            for values, readings in sorted(self._readings[name].items()):
                gauge.add_metric(values, combine(readings))
            yield gauge

    def _histogram(self, name: str, meaning: str, labels: list[str]) -> Metric:
        parts: dict[Series, dict[str, float]] = defaultdict(dict)
        for series, count in self._counted[name].items():
            parts[series[:-1]][series[-1]] = count
        family = HistogramMetricFamily(_PREFIX + name, meaning, labels=labels)
        for values, counts in sorted(parts.items()):
            total = counts.pop("sum")
            family.add_metric(values, list(zip(counts, accumulate(counts.values()), strict=True)), total)
        return family
