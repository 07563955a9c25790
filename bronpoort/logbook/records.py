"""What the logbook holds, and how it is written down before it is encrypted."""

import getpass
import json
import os
import re
import secrets
import sys
import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import orjson

SubjectType = Literal["bsn", "consent", "release", "eidas"]
"""A `release` is a consent under which data left. It follows the person, so that an index finds it."""

_KIND = re.compile(r"[a-z][a-z0-9_.-]{0,63}")
_HEX_32 = re.compile(r"[0-9a-f]{32}")


@dataclass(frozen=True, slots=True)
class Subject:
    """A keyed reference to a person, made by `Logbook.subject`."""

    type: SubjectType
    reference: str


@dataclass(slots=True)
class Record:
    kind: str
    trace_id: str
    span_id: str
    parent_span_id: str | None
    started_ms: int
    ended_ms: int
    service: str | None
    subjects: tuple[Subject, ...]
    details: dict[str, Any]

    @classmethod
    def command(cls, name: str, details: dict[str, Any], subjects: Iterable[Subject] = ()) -> "Record":
        """An administrative command that runs now."""
        return cls.administrative("command", {**details, "command": name}, subjects)

    @classmethod
    def administrative(cls, kind: str, details: dict[str, Any], subjects: Iterable[Subject] = ()) -> "Record":
        """Something that this process does now, in the name of its operating-system user."""
        now = time.time_ns() // 1_000_000
        return cls(
            kind=kind,
            trace_id=secrets.token_hex(16),
            span_id=secrets.token_hex(8),
            parent_span_id=None,
            started_ms=now,
            ended_ms=now,
            service=None,
            subjects=tuple(subjects),
            details={**details, "user": _user()},
        )


def _user() -> str:
    """From the process's user id where there is one: anyone can set $USER."""
    if sys.platform == "win32":
        return getpass.getuser()
    import pwd

    try:
        return pwd.getpwuid(os.getuid()).pw_name
    except KeyError:
        return f"uid {os.getuid()}"


def encode(record: Record) -> bytes:
    """Checks what goes into a clear column, so that a bad record fails alone and not with its batch."""
    if not _KIND.fullmatch(record.kind):
        raise ValueError("a record's kind is a short lowercase word")
    if not _HEX_32.fullmatch(record.trace_id):
        raise ValueError("a record's trace id is 32 lowercase hex digits")
    if type(record.started_ms) is not int or not 0 <= record.started_ms < 1 << 47:
        raise ValueError("a record's time is a whole number of Unix milliseconds")
    subjects = []
    for subject in record.subjects:
        if not _HEX_32.fullmatch(subject.reference):
            raise ValueError("a record's subjects come from Logbook.subject")
        subjects.append((subject.type, subject.reference))
    values = (
        record.kind,
        record.trace_id,
        record.span_id,
        record.parent_span_id,
        record.started_ms,
        record.ended_ms,
        record.service,
        subjects,
        record.details,
    )
    try:
        return orjson.dumps(values)
    except TypeError:
        # A caller's lone surrogate or enormous number must not keep a request off the record.
        return json.dumps(values, separators=(",", ":")).encode()


def decode(plaintext: bytes) -> Record:
    kind, trace_id, span_id, parent, started, ended, service, subjects, details = json.loads(plaintext)
    persons = tuple(Subject(*subject) for subject in subjects)
    return Record(kind, trace_id, span_id, parent, started, ended, service, persons, details)
