"""Tracing a pseudonym back to its person: two officers approve, and the logbook hears first."""

import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bronpoort.errors import BronpoortError, InputError
from bronpoort.identifiers import redact, without_bsns
from bronpoort.keys.certificates import load_certificates
from bronpoort.logbook.records import Record
from bronpoort.pseudonyms import approvals
from bronpoort.pseudonyms.curve import Point
from bronpoort.pseudonyms.decrypted import Pseudonym
from bronpoort.pseudonyms.structures import diversifier_text, parse_diversifier
from bronpoort.pseudonyms.traces import Traced
from bronpoort.pseudonyms.tracestore import TraceStore
from bronpoort.server.config import Config
from bronpoort.server.parts import open_logbook
from bronpoort.server.scheme import open_authority, scheme_of
from bronpoort.textfiles import read_text

_COMMAND = "scheme trace"


@dataclass(frozen=True, slots=True)
class TraceRequest:
    """`recipient` and `diversifier` are for the text forms that do not hold them."""

    pseudonym: str
    case: str
    approvals: Sequence[Path]
    recipient: str | None = None
    diversifier: str = ""


def trace(config: Config, request: TraceRequest) -> Traced:
    """Neither an answer nor a refusal leaves before it is on record."""
    logbook = open_logbook(config)
    details: dict[str, Any] = {
        "case": without_bsns(request.case)[: approvals.MAX_CASE_LENGTH],
        "officers": [],
    }
    try:
        traced = _trace(config, request, details)
    except BronpoortError as error:
        details |= {"verdict": "refused", "reason": redact(str(error))}
        logbook.append_blocking(Record.command(_COMMAND, details))
        raise
    subjects = [logbook.subject("bsn", traced.identifier)] if traced.kind == "bsn" else []
    details |= {"verdict": "allowed", "kind": traced.kind}
    logbook.append_blocking(Record.command(_COMMAND, details, subjects))
    return traced


def _trace(config: Config, request: TraceRequest, details: dict[str, Any]) -> Traced:
    settings, case = scheme_of(config), approvals.checked_case(request.case)
    pseudonym = Pseudonym.parse(request.pseudonym)
    details["pseudonym"] = approvals.fingerprint(pseudonym.point)
    authority = open_authority(config)
    tracer = authority.tracer()
    if settings.database is None:
        raise InputError("tracing needs the rows that activation keeps, and [scheme] has no 'database'")
    recipient = request.recipient or pseudonym.recipient
    if recipient is None:
        raise InputError("this text form does not say whose pseudonym it is; give --recipient")
    party = authority.closing_party(recipient, pseudonym.key_set_version)
    diversifier = diversifier_text(parse_diversifier(request.diversifier) or pseudonym.diversifier)
    details["recipient"] = party.oin

    officers = {name: load_certificates(path)[0] for name, path in settings.officers.items()}
    given, now = [], int(time.time())
    for path in request.approvals:
        given.append(
            approvals.verify(
                read_text(path), officers, authority=authority.oin, case=case, point=pseudonym.point, now=now
            )
        )
        details["officers"].append(given[-1].officer)
    approvals.require_two_officers(given)

    with closing(TraceStore(settings.database)) as store:
        store.use({one.id: one.expires_at for one in given})
        row = store.find(tracer.index_of(Point.decode(pseudonym.point), party, diversifier))
    if row is None:
        raise InputError(
            "no activation on record gives this pseudonym for this recipient, closing key and diversifier"
        )
    return tracer.open(row)
