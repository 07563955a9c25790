"""The operator's log: one line of JSON for each event, from every logger, without personal data."""

import json
import logging
import re
import sys
import threading
from datetime import UTC, datetime
from types import TracebackType
from typing import Any

from bronpoort.errors import BronpoortError, without_values
from bronpoort.identifiers import redact

MAX_MESSAGE_LENGTH = 4000
WITHHELD = "(withheld)"

_TRACE = re.compile(r"\btrace ([0-9a-f]{32})\b")
# Their runs of digits are no BSN, and masked they would be of no use.
_REFERENCE = re.compile(r"(\btrace [0-9a-f]{32}\b|\b[Rr]evision [0-9a-f]{12,64}\b)")
# asyncio goes on to show tasks, callbacks and their arguments.
_OPENING_WORDS = re.compile(r"(?:[A-Za-z]+(?: |$))*", re.MULTILINE)

_operator = logging.getLogger("bronpoort")


def log_to_standard_error() -> None:
    """Also what Python would print by itself. A terminal gets the same as text."""
    handler = logging.StreamHandler()
    handler.setFormatter(_Lines(as_json=not sys.stderr.isatty()))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.raiseExceptions = False  # It would print a faulty call's arguments.
    logging.captureWarnings(True)
    sys.excepthook = _uncaught
    threading.excepthook = sys.unraisablehook = _uncaught_aside


def _uncaught(_type: type[BaseException], error: BaseException, _trace: TracebackType | None) -> None:
    _operator.critical("the process ends on a fault of its own", exc_info=error)


def _uncaught_aside(event: Any) -> None:
    _operator.error("a fault in a thread or a finalizer", exc_info=event.exc_value)


class _Lines(logging.Formatter):
    def __init__(self, *, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        ours = record.name.partition(".")[0] == "bronpoort"
        message = _masked(_own_message(record) if ours else _library_message(record))[:MAX_MESSAGE_LENGTH]
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "pid": record.process,
            "message": message,
        }
        if trace := _TRACE.search(message):
            line["trace_id"] = trace[1]
        if record.exc_info and record.exc_info[1]:
            line["error"] = without_values(record.exc_info[1])
        if not ours:
            line["place"] = f"{record.filename}:{record.lineno}"
        if self._as_json:
            return json.dumps(line)
        return " ".join(
            str(line[name]) for name in ("time", "level", "message", "error", "place") if name in line
        )


def _own_message(record: logging.LogRecord) -> str:
    if not (record.args and isinstance(record.args, tuple)):
        return record.getMessage()
    return str(record.msg) % tuple(
        without_values(one) if isinstance(one, BaseException) and not isinstance(one, BronpoortError) else one
        for one in record.args
    )


def _library_message(record: logging.LogRecord) -> str:
    """A library may quote a name or a whole document, which no pattern could find."""
    if record.name == "uvicorn.error":
        return str(record.msg).strip()  # Its values are all in the arguments.
    if record.name == "asyncio" and (words := _OPENING_WORDS.match(str(record.msg))):
        return words[0].strip() or WITHHELD
    return WITHHELD


def _masked(text: str) -> str:
    return "".join(part if index % 2 else redact(part) for index, part in enumerate(_REFERENCE.split(text)))
