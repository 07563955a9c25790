"""One worker's counts. They are plain numbers that only the event loop touches, so they need no lock."""

import mmap
import re
import time
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path

from bronpoort.logbook.records import Record
from bronpoort.server.telemetry.board import Board

SECONDS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0)
RECORDS = (1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024)
MAX_OUTCOMES = 1000

_NOT_REQUESTS = frozenset({"activation", "change", "command"})
_WORD = re.compile(r"[A-Za-z_]{0,64}")

# A metric's name, then its labels' values.
Series = tuple[str, ...]


class Histogram:
    __slots__ = ("bounds", "counts", "total")

    def __init__(self, bounds: Sequence[float]) -> None:
        self.bounds, self.counts, self.total = bounds, [0] * (len(bounds) + 1), 0.0

    def observe(self, value: float) -> None:
        self.counts[bisect_left(self.bounds, value)] += 1
        self.total += value


def outcome(record: Record, sources: Collection[str], failure: str | None) -> Series | None:
    """Kind, source, verdict and code, if it is a request. Without its record no request is answered."""
    if record.kind in _NOT_REQUESTS:
        return None
    details = record.details
    source = details.get("source", "")
    if source not in sources:
        source = ""
    if failure:
        return record.kind, source, "refused", "UNAVAILABLE"
    return record.kind, source, details.get("verdict", ""), details.get("code", "")


def as_label(value: object) -> str:
    """Verdicts and codes are our own words. Should one ever be anything else, it stays inside."""
    return value if isinstance(value, str) and _WORD.fullmatch(value) else "other"


class Metrics:
    def __init__(self, board: Board, seat: int, sources: Collection[str]) -> None:
        self._board, self._seat, self._sources = board, seat, frozenset(sources)
        # A worker counts on from the one that it replaces, so that no sum ever falls.
        earlier = board.read(seat)
        self._inherited = {tuple(series): value for series, value in earlier.get("counters", ())}
        self._outcomes: dict[Series, int] = {}
        self._histograms: dict[Series, Histogram] = {}
        self._commit_seconds = self.histogram(("commit_seconds",), SECONDS)
        self._commit_records = self.histogram(("commit_records",), RECORDS)
        self.counters: Counter[Series] = Counter(
            {("worker_restarts",): int(bool(earlier)), ("commit_failures",): 0}
        )
        self.gauges: list[Callable[[], Iterable[tuple[Series, float]]]] = [_memory]

    def histogram(self, series: Series, bounds: Sequence[float]) -> Histogram:
        return self._histograms.setdefault(series, Histogram(bounds))

    def committed(self, records: list[Record], seconds: float, failure: str | None) -> None:
        if failure:
            self.counters["commit_failures",] += 1
        self._commit_seconds.observe(seconds)
        self._commit_records.observe(len(records))
        outcomes, sources = self._outcomes, self._sources
        for record in records:
            if found := outcome(record, sources, failure):
                if found not in outcomes and len(outcomes) >= MAX_OUTCOMES:
                    found = ("other", "", "other", "other")
                outcomes[found] = outcomes.get(found, 0) + 1

    def post(self) -> None:
        counters = dict(self._inherited)
        for series, value in self._counted():
            counters[series] = counters.get(series, 0) + value
        gauges = [reading for read in self.gauges for reading in read()]
        self._board.post(self._seat, {"counters": list(counters.items()), "gauges": gauges})

    def _counted(self) -> Iterable[tuple[Series, float]]:
        yield from self.counters.items()
        yield ("cpu_seconds",), time.process_time()
        for (kind, source, verdict, code), count in self._outcomes.items():
            yield ("requests", kind, source, as_label(verdict), as_label(code)), count
        for series, histogram in self._histograms.items():
            yield (*series, "sum"), histogram.total
            for bound, count in zip([*histogram.bounds, "+Inf"], histogram.counts, strict=True):
                yield (*series, str(bound)), count


def _memory() -> Iterable[tuple[Series, float]]:
    try:
        pages = int(Path("/proc/self/statm").read_text().split()[1])
    except OSError:  # Only Linux has it.
        return ()
    return [(("resident_memory_bytes",), pages * mmap.PAGESIZE)]
