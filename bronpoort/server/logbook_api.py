"""The read API of Logboek Dataverwerkingen, for a party with the role `auditor`."""

import asyncio
import logging
import re
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from http import HTTPStatus
from typing import Any

import orjson
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import BaseRoute, Route

from bronpoort.errors import BronpoortError, Refusal
from bronpoort.identifiers import is_bsn, redact
from bronpoort.logbook import standards
from bronpoort.logbook.records import Subject
from bronpoort.logbook.search import Query, references_of, search
from bronpoort.logbook.standards import Json, Producer
from bronpoort.logbook.writer import Logbook
from bronpoort.pep.gate import Gate
from bronpoort.pep.http import headers_of, read_body
from bronpoort.pep.roles import admit_reader, holder_of
from bronpoort.server.config import Config
from bronpoort.server.parts import open_logbook_store

PATH = "/data-processing-operations"
API_VERSION = "1.1.0"
MAX_BODY_BYTES = 8192
MAX_OPERATIONS = 1000
MAX_EXAMINED = 100_000
MAX_AT_ONCE = 2

_HEX_32 = re.compile(r"[0-9a-f]{32}")
_RFC_3339 = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)")
_EPOCH = datetime.fromtimestamp(0, UTC)
_MILLISECOND = timedelta(milliseconds=1)
_NARROW = "Narrow the question with startTime and endTime."

_operator = logging.getLogger("bronpoort")


@dataclass(frozen=True, slots=True)
class _Question:
    query: Query
    person: Subject | None
    activity: str | None


def routes(config: Config, gate: Gate) -> list[BaseRoute]:
    under_way = 0

    async def read(request: Request) -> Response:
        nonlocal under_way
        try:
            question = await _admitted_question(gate, request)
            if under_way >= MAX_AT_ONCE:
                return _problem(429, f"{MAX_AT_ONCE} readings are under way. Try again shortly.")
            under_way += 1
            try:
                body = await asyncio.to_thread(_answer, config, question)
            finally:
                under_way -= 1
        except Refusal as refusal:
            return _problem({"ROLE_REQUIRED": 401, "UNAVAILABLE": 503}.get(refusal.code, 400), str(refusal))
        except BronpoortError as error:
            _operator.error("%s", error)
            return _problem(503, "The logbook cannot be read.")
        return _response(200, body, "application/json")

    return [Route(PATH, read, methods=["POST"])]


async def _admitted_question(gate: Gate, request: Request) -> _Question:
    """On record before it is answered, whether or not it is a proper question."""
    details: dict[str, Any] = {"path": PATH}
    if holder_of("auditor", gate, request.scope) is None:
        await admit_reader("auditor", gate, request.scope, details)
    try:
        body = await read_body(headers_of(request.scope), request.receive, MAX_BODY_BYTES)
        question = _question(body, gate.logbook)
    except Refusal as refusal:
        await admit_reader("auditor", gate, request.scope, details | {"code": refusal.code})
        raise
    query = question.query
    details["asked"] = {
        "trace_id": query.trace_id,
        "activity": question.activity and redact(question.activity),
        "since_ms": query.since_ms,
        "until_ms": query.until_ms,
    }
    await admit_reader("auditor", gate, request.scope, details, (question.person,) if question.person else ())
    return question


def _question(body: bytes, logbook: Logbook) -> _Question:
    try:
        members = orjson.loads(body.removeprefix(b"\xef\xbb\xbf"))
    except orjson.JSONDecodeError:
        raise _bad("The body is not valid JSON.") from None

    def text(path: str) -> str | None:
        value = members
        for name in path.split("."):
            if not isinstance(value, dict):
                raise _bad(f"The body must be a JSON object, with {path} nested in objects.")
            if (value := value.get(name)) is None:
                return None
        if not isinstance(value, str) or not value:
            raise _bad(f"{path} must be a string that is not empty.")
        return value

    def moment(name: str) -> int | None:
        if (given := text(name)) is None:
            return None
        try:
            if _RFC_3339.fullmatch(given.upper()):
                return (datetime.fromisoformat(given.upper()) - _EPOCH) // _MILLISECOND
        except ValueError:
            pass
        raise _bad(f"{name} must be a time such as 2026-01-31T09:00:00Z.")

    trace_id, activity = text("traceId"), text("dpl.core.processingActivityId")
    subject, subject_type = text("dpl.core.dataSubjectId"), text("dpl.core.dataSubjectIdType")
    if not (trace_id or activity or subject):
        raise _bad("Give traceId, dpl.core.processingActivityId or dpl.core.dataSubjectId.")
    if trace_id and not _HEX_32.fullmatch(trace_id):
        raise _bad("traceId must be 32 lowercase hexadecimal digits.")
    person = None
    if subject and _HEX_32.fullmatch(subject):
        person = Subject("consent" if (subject_type or "").endswith(":consent") else "bsn", subject)
    elif subject and is_bsn(subject) and (subject_type or "BSN").upper() == "BSN":
        person = logbook.subject("bsn", subject)
    elif subject:
        raise _bad("dpl.core.dataSubjectId must be a BSN, or an id that this logbook gave.")
    since, until = moment("startTime"), moment("endTime")
    if since is not None and until is not None and until < since:
        raise _bad("endTime lies before startTime.")
    query = Query(trace_id=trace_id, since_ms=since, until_ms=None if until is None else until + 1)
    return _Question(query, person, activity)


def _answer(config: Config, question: _Question) -> bytes:
    """Too much is refused and never cut short: the standard has no way to say that there is more."""
    producer, query = Producer(config.fsc.oin, config.logbook.processing_activity), question.query
    found: list[Json] = []
    database, key = open_logbook_store(config)
    with closing(database):
        if question.person:
            query = replace(query, references=references_of(database, key, question.person.reference))
        for examined, stored in enumerate(search(database, key, query), 1):
            found += (
                one
                for one in standards.processing_records(stored.record, producer)
                if question.activity in (None, one["attributes"][standards.ACTIVITY])
                and (query.references is None or one["attributes"].get(standards.SUBJECT) in query.references)
            )
            if len(found) > MAX_OPERATIONS:
                raise _bad(f"More than {MAX_OPERATIONS} operations match. {_NARROW}")
            if examined > MAX_EXAMINED:
                raise _bad(f"This takes more than {MAX_EXAMINED} records to answer. {_NARROW}")
    found.sort(key=lambda one: one["start_time"])
    return orjson.dumps({"dataProcessingOperations": [_operation(one) for one in found]})


def _operation(record: Json) -> Json:
    """The read side writes in camel case, nests its attributes and spells its times out."""
    attributes: Json = {}
    for name, value in record["attributes"].items():
        *outer, last = _camel(name).split(".")
        place = attributes
        for word in outer:
            place = place.setdefault(word, {})
        place[last] = value
    times = {
        name: (_EPOCH + record[name] * _MILLISECOND).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        for name in ("start_time", "end_time")
    }
    return {_camel(name): value for name, value in (record | times | {"attributes": attributes}).items()}


def _camel(name: str) -> str:
    return re.sub(r"_(.)", lambda found: found[1].upper(), name)


def _bad(message: str) -> Refusal:
    return Refusal.because("BAD_REQUEST", message)


def _problem(status: int, detail: str) -> Response:
    problem = {"status": status, "title": HTTPStatus(status).phrase, "detail": detail}
    return _response(status, orjson.dumps(problem), "application/problem+json")


def _response(status: int, body: bytes, media_type: str) -> Response:
    headers = {"API-Version": API_VERSION, "Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
    return Response(body, status, headers, media_type)
