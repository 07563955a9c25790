"""Whatever happens to a request goes on record, and any fault leaves as a refusal."""

import logging
from dataclasses import dataclass

from bronpoort.errors import Refusal, SourceFailed, Unavailable, without_values
from bronpoort.identifiers import redact
from bronpoort.logbook.writer import Logbook
from bronpoort.pep.entry import Entry
from bronpoort.pep.parties import Call
from bronpoort.pep.refusals import without_echo

_operator = logging.getLogger("bronpoort")


@dataclass(slots=True)
class OnRecord:
    logbook: Logbook
    entry: Entry
    only_refused: bool = False

    async def __aenter__(self) -> Entry:
        return self.entry

    async def __aexit__(self, _kind: object, fault: BaseException | None, _traceback: object) -> None:
        entry, call = self.entry, self.entry.call
        if isinstance(fault, Exception):
            entry.refusal = _as_refusal(fault, call)
            if entry.scheme and entry.scheme.source == call.source and entry.selection is None:
                entry.refusal = without_echo(entry.refusal)
        elif fault is not None or self.only_refused:
            return
        try:
            entry.recorded = entry.record(self.logbook)
            await self.logbook.append(entry.recorded)
        except Exception as error:
            raise _as_refusal(error, call) from None
        if entry.refusal:
            raise entry.refusal from None


def _as_refusal(error: Exception, call: Call) -> Refusal:
    """The caller learns what kind of fault it was. The operator's log says more, without a BSN."""
    if isinstance(error, Refusal):
        return error
    if isinstance(error, Unavailable):
        detail, code, message = (
            str(error),
            "UNAVAILABLE",
            f"Nothing was released: {error.part} is unavailable.",
        )
    elif isinstance(error, SourceFailed):
        detail, code, message = (
            str(error),
            "SOURCE_FAILED",
            "Nothing was released: the source could not answer.",
        )
    else:
        detail = without_values(error)
        code, message = "INTERNAL_ERROR", "Nothing was released: the gate met a fault of its own."
    _operator.error("trace %s: %s", call.trace.trace_id, redact(detail))
    return Refusal.because(
        code, f"{message} Try again later, or give the bronhouder trace id {call.trace.trace_id}."
    )
