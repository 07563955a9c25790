"""W3C Trace Context, which ties one request's records together across organisations."""

import os
import random
import re
import time
from dataclasses import dataclass

MAX_STATE_MEMBERS = 32
MAX_STATE_CHARACTERS = 512

_LONG_MEMBER = 128
_SAMPLED, _RANDOM_TRACE_ID = 0x01, 0x02
# Version 00 ends after the flags. A later one may go on, and ff is no version.
_TRACEPARENT = re.compile(
    r"(?!ff)(?P<version>[0-9a-f]{2})-(?!0{32})(?P<trace>[0-9a-f]{32})"
    r"-(?!0{16})(?P<span>[0-9a-f]{16})-(?P<flags>[0-9a-f]{2})(?P<more>-[^,]*)?"
)
_STATE_MEMBER = re.compile(r"[a-z0-9][a-z0-9_*/@-]{0,255}=[\x20-\x2b\x2d-\x3c\x3e-\x7e]{1,256}")


# These ids are no secrets: a caller may choose them. os.urandom would let go of the GIL each time.
_chance = random.Random()
_random = _chance.randbytes
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_chance.seed)


@dataclass(slots=True)
class Trace:
    """This request's span. `traceparent` and `tracestate` are what to send onward."""

    trace_id: str
    span_id: str
    parent_span_id: str | None = None
    tracestate: str | None = None
    flags: int = _SAMPLED

    @classmethod
    def continuing(cls, traceparent: str | None, tracestate: str | None = None) -> "Trace":
        """A new span in the caller's trace, or in a new trace if the header is absent or invalid."""
        found = _TRACEPARENT.fullmatch(traceparent.strip(" \t")) if traceparent else None
        if found is None or (found["more"] and found["version"] == "00"):
            ids = _random(24).hex()
            return cls(ids[:32], ids[32:])
        flags = int(found["flags"], 16) & (_SAMPLED | _RANDOM_TRACE_ID)
        state = _state_to_pass_on(tracestate) if tracestate else None
        return cls(found["trace"], _random(8).hex(), found["span"], state, flags)

    @property
    def ids(self) -> tuple[str, str, str | None]:
        """In the order of a logbook record."""
        return self.trace_id, self.span_id, self.parent_span_id

    @property
    def traceparent(self) -> str:
        return f"00-{self.trace_id}-{self.span_id}-{self.flags:02x}"


def _state_to_pass_on(header: str) -> str | None:
    members = [member for part in header.split(",") if (member := part.strip(" \t"))]
    if len(members) > MAX_STATE_MEMBERS or not all(map(_STATE_MEMBER.fullmatch, members)):
        return None
    # The standard's order of truncation: long members go first, then those at the end.
    while len(",".join(members)) > MAX_STATE_CHARACTERS:
        long = [index for index, member in enumerate(members) if len(member) > _LONG_MEMBER]
        del members[long[-1] if long else -1]
    return ",".join(members) or None


def new_transaction_id() -> str:
    """A UUID of version 7: milliseconds, then random bits around the version and the variant."""
    raw = bytearray((time.time_ns() // 1_000_000).to_bytes(6) + _random(10))
    raw[6] = 0x70 | raw[6] & 0x0F
    raw[8] = 0x80 | raw[8] & 0x3F
    text = raw.hex()
    return f"{text[:8]}-{text[8:12]}-{text[12:16]}-{text[16:20]}-{text[20:]}"
