"""What a person does in the portal, for the logbook."""

import logging
import time
from typing import Any

from bronpoort.errors import Unavailable
from bronpoort.fsc.tracing import Trace
from bronpoort.logbook.records import Record
from bronpoort.portal.visit import Visit

_operator = logging.getLogger("bronpoort")


def record_of(
    visit: Visit, action: str, service: str | None = None, traceparent: str | None = None, **details: Any
) -> Record:
    session, portal = visit.session, visit.portal
    subjects = [session.subject] if session else []
    if "consent" in details:
        subjects.append(portal.gate.logbook.subject("consent", details["consent"]))
    if session:
        details |= {"assurance": session.level, "test_login": session.by_test_login}
    trace, now = Trace.continuing(traceparent), int(time.time() * 1000)
    return Record("portal", *trace.ids, now, now, service, tuple(subjects), details | {"command": action})


async def try_to_log(visit: Visit, record: Record) -> bool:
    """For what must hold also while the logbook is down."""
    try:
        await visit.portal.gate.logbook.append(record)
    except Unavailable as error:
        _operator.error("the portal's '%s' is not on record: %s", record.details["command"], error)
        return False
    return True
