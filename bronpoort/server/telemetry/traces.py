"""Spans for a sample of requests, made from their records after the commit and sent from a thread."""

import logging
import threading
import time
from collections import Counter, deque
from collections.abc import Collection, Iterator
from secrets import token_hex

from bronpoort.errors import Unavailable, without_values
from bronpoort.fsc import errors
from bronpoort.logbook.otlp import Collector
from bronpoort.logbook.records import Record
from bronpoort.logbook.standards import Json, Producer
from bronpoort.server.monitoring_settings import TraceSettings
from bronpoort.server.telemetry.metrics import Series, as_label, outcome
from bronpoort.server.tls import outgoing_context

MAX_WAITING = 2048
SEND_SECONDS = 0.5
CLOSE_SECONDS = 2.0

# W3C Trace Context keeps a trace id's randomness in its last seven bytes.
_RANDOM_DIGITS = 14
_OUR_FAULTS = ("UNAVAILABLE", "SOURCE_FAILED", "INTERNAL_ERROR", errors.UNAVAILABLE)

_operator = logging.getLogger("bronpoort")


class Traces:
    def __init__(
        self, settings: TraceSettings, oin: str, sources: Collection[str], counters: Counter[Series]
    ) -> None:
        headers = {name: value.get_secret_value() for name, value in settings.headers.items()}
        tls = outgoing_context(settings.ca, None, None)
        self._collector = Collector(settings.url, tls, headers, Producer(oin, ""))
        self._threshold = round((1 - settings.ratio) * 16**_RANDOM_DIGITS)
        self._sources, self._counters = frozenset(sources), counters
        for result in ("sent", "failed", "dropped"):  # So that the thread never adds a key.
            counters["traces", result] = 0
        self._waiting: deque[list[Json]] = deque()
        self._failing = False
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, name="traces", daemon=True)
        self._thread.start()

    def committed(self, records: list[Record], _seconds: float, failure: str | None) -> None:
        for record in records:
            if int(record.trace_id[-_RANDOM_DIGITS:], 16) < self._threshold:
                continue
            if (found := outcome(record, self._sources, failure)) is None:
                continue
            if len(self._waiting) >= MAX_WAITING:
                self._counters["traces", "dropped"] += 1
            else:
                self._waiting.append(list(_spans(record, found, len(records), failed=bool(failure))))

    def close(self) -> None:
        """Blocks for a last try."""
        self._closed.set()
        self._thread.join(CLOSE_SECONDS)

    def _run(self) -> None:
        while not self._closed.wait(SEND_SECONDS):
            self._send()
        self._send()
        self._collector.close()

    def _send(self) -> None:
        taken = [self._waiting.popleft() for _ in range(len(self._waiting))]
        if not taken:
            return
        try:
            self._collector([span for spans in taken for span in spans], ())
        except Exception as error:
            if not self._failing:
                cause = error if isinstance(error, Unavailable) else without_values(error)
                _operator.warning("traces are being dropped: %s", cause)
            self._failing = True
        else:
            self._failing = False
        self._counters["traces", "failed" if self._failing else "sent"] += len(taken)


def _spans(record: Record, found: Series, batch: int, *, failed: bool) -> Iterator[Json]:
    """Only what is named here leaves: no caller, no subject, no field and no argument."""
    kind, source, verdict, code = found
    now = max(time.time_ns() // 1_000_000, record.ended_ms)
    attributes = {
        "bronpoort.source": source,
        "bronpoort.verdict": as_label(verdict),
        "bronpoort.code": as_label(code),
        "bronpoort.policy_revision": record.details.get("policy_revision"),
    }
    yield {
        "trace_id": record.trace_id,
        "span_id": record.span_id,
        "parent_span_id": record.parent_span_id or "",
        "name": f"{kind} {source}".strip(),
        "kind": "SPAN_KIND_SERVER",
        "start_time": record.started_ms,
        "end_time": now,
        "attributes": {name: value for name, value in attributes.items() if value},
        "status": "Error" if code in _OUR_FAULTS else "Unset",
    }
    yield {
        "trace_id": record.trace_id,
        "span_id": token_hex(8),
        "parent_span_id": record.span_id,
        "name": "logbook commit",
        "kind": "SPAN_KIND_INTERNAL",
        "start_time": record.ended_ms,
        "end_time": now,
        "attributes": {"bronpoort.records": batch},
        "status": "Error" if failed else "Unset",
    }
