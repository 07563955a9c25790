"""A record as Logboek Dataverwerkingen and the Authorization Decision Log describe it."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

from bronpoort.identifiers import MASK
from bronpoort.logbook.records import Record, Subject

Json = dict[str, Any]

ACTIVITY = "dpl.core.processing_activity_id"
SUBJECT = "dpl.core.data_subject_id"
SUBJECT_TYPE = "dpl.core.data_subject_id_type"
PROCESSOR = "dpl.core.foreign_operation.processor"

_WITHHELD = "(withheld)"
_TECHNICAL_FAULTS = ("UNAVAILABLE", "SOURCE_FAILED", "INTERNAL_ERROR")


@dataclass(frozen=True, slots=True)
class Producer:
    oin: str
    own_activity: str
    """For what is done outside any service, such as recording a consent."""

    @property
    def resource(self) -> Json:
        return {"service.name": "bronpoort", "service.namespace": self.oin}


def processing_records(record: Record, producer: Producer) -> list[Json]:
    """One per person. Several are children of one more, which is about nobody."""
    subjects, details = _persons(record), record.details
    if not subjects:
        return []
    shared = {ACTIVITY: details.get("processing_activity") or producer.own_activity}
    if caller := details.get("caller"):
        # A requester in another member state has no OIN, and its id starts with the edge's name.
        name = quote(caller, ":", errors="replace") if "requester" in details else f"oin:{caller}"
        shared[PROCESSOR] = f"urn:bronpoort:{name}"
    status = "Unset" if details.get("verdict") == "refused" else "Ok"
    if details.get("code") in _TECHNICAL_FAULTS:
        status, shared["exception.type"] = "Error", details["code"]
    words = (record.kind, details.get("command"), record.service, details.get("verdict"), details.get("code"))

    def span(span_id: str, parent: str | None, subject: Subject | None) -> Json:
        about = subject and {
            SUBJECT: subject.reference,
            SUBJECT_TYPE: f"urn:bronpoort:reference:{subject.type}",
        }
        return _ids(record, span_id, parent) | {
            "status": status,
            "name": " ".join(filter(None, words)),
            "start_time": record.started_ms,
            "end_time": record.ended_ms,
            "resource": {"attributes": producer.resource},
            "attributes": shared | (about or {}),
        }

    if len(subjects) == 1:
        return [span(record.span_id, record.parent_span_id, subjects[0])]
    children = [span(_child(record, one.reference), record.span_id, one) for one in subjects]
    return [span(record.span_id, record.parent_span_id, None), *children]


def decision_record(record: Record, producer: Producer) -> Json | None:
    """One per call of the PDP, a batch included."""
    details = record.details
    if batch := details.get("evaluations"):
        event = "adl.access_evaluations"
        request = {"evaluations": [one["request"] for one in batch]}
        response: Json = {"evaluations": [_response(one) for one in batch]}
    elif single := details.get("evaluation"):
        event, request, response = "adl.access_evaluation", single["request"], _response(single)
    else:
        return None
    event = details.get("event") or event
    if batch and event == "adl.access_evaluation":
        request, response = batch[0]["request"], _response(batch[0])
    body = {"adl.core.request": request, "adl.core.response": response}
    attributes = {
        "adl.core.policies": (revision := details.get("policy_revision")) and {"bronpoort": revision},
        "adl.fsc.transaction_id": details.get("transaction_id"),
        "adl.redact.masked": list(_masked(body, "/body")),
    }
    # At the door the PEP's span calls the PDP. Over the AuthZEN API the record is the PDP's own span.
    ids = (
        _ids(record, record.span_id, record.parent_span_id)
        if record.kind == "evaluation" and not record.subjects
        else _ids(record, _child(record, "decision"), record.span_id)
    )
    return ids | {
        "event_name": event,
        "timestamp": record.started_ms,
        "status": "Unset",
        "resource": producer.resource,
        "attributes": {name: value for name, value in attributes.items() if value},
        "body": body,
    }


def _persons(record: Record) -> list[Subject]:
    subjects = [one for one in dict.fromkeys(record.subjects) if one.type != "release"]
    if "consent" in record.details:  # The consent and the BSN beside it are one person.
        return [one for one in subjects if one.type == "bsn"] or subjects
    return subjects


def _ids(record: Record, span_id: str, parent: str | None) -> Json:
    return {"trace_id": record.trace_id, "span_id": span_id} | ({"parent_span_id": parent} if parent else {})


def _child(record: Record, name: str) -> str:
    """Follows from the record's random span id, so a record that is sent twice can be seen to be one."""
    return hashlib.blake2b(f"{record.span_id}/{name}".encode(), digest_size=8).hexdigest()


def _response(evaluation: Json) -> Json:
    reasons = evaluation.get("reasons")
    return {"decision": evaluation["decision"]} | ({"context": {"reasons": reasons}} if reasons else {})


def _masked(value: Any, pointer: str) -> Iterator[str]:
    """JSON Pointers to the values that were replaced before they were stored."""
    if isinstance(value, str):
        if value == _WITHHELD or MASK in value:
            yield pointer
    elif isinstance(value, dict | list):
        for name, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _masked(inner, f"{pointer}/{str(name).replace('~', '~0').replace('/', '~1')}")
