"""What the core asks of whoever runs it. The core itself never waits, so sync and async share it."""

import json
from collections.abc import Callable, Generator, Hashable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from bronpoort.client._errors import ClientError, Unreachable, refusal_type

MAX_REPLY_BYTES = 128 << 20

Result = TypeVar("Result")
Flow = Generator["Send | Alone | Blocking", Any, Result]


@dataclass(frozen=True)
class Send:
    """Answered with a `Reply`."""

    method: str
    url: str
    headers: Mapping[str, str]
    body: bytes | None = None


@dataclass(frozen=True)
class Alone:
    """Run `flow` while no other with this key runs. Answered with its result."""

    key: Hashable
    flow: Flow[Any]


@dataclass(frozen=True)
class Blocking:
    """Work that calls a token. Answered with its result."""

    work: Callable[[], Any]


@dataclass(frozen=True)
class Reply:
    url: str
    status: int
    headers: Mapping[str, str]
    body: bytes

    @property
    def trace_id(self) -> str | None:
        parts = self.headers.get("traceparent", "").split("-")
        return parts[1] if len(parts) > 1 else None

    @property
    def retry_after(self) -> int | None:
        seconds = self.headers.get("retry-after", "")
        return int(seconds) if seconds.isdecimal() and len(seconds) < 10 else None

    def content(self, status: int, **members: type) -> dict[str, Any]:
        """The JSON of a success that has these members. Any other reply is raised."""
        content = json_object(self.body)
        if self.status == status and all(isinstance(content.get(k), kind) for k, kind in members.items()):
            return content
        raise self.fault()

    def fault(self) -> ClientError:
        refusal = refusal_in(json_object(self.body), self.status, self.trace_id, self.retry_after)
        return refusal or Unreachable(
            f"{self.url} answered with status {self.status}, but not as a gate does; check the address"
        )


def json_object(body: bytes) -> dict[str, Any]:
    try:
        content = json.loads(body.decode())
    except (ValueError, RecursionError):
        return {}
    return content if isinstance(content, dict) else {}


def refusal_in(
    content: Mapping[str, Any], status: int, trace_id: str | None, retry_after: int | None
) -> ClientError | None:
    """Refusals come in GraphQL's shape, in FSC's and in OAuth's."""
    messages: list[str] = []
    named: dict[str, list[str]] = {"fields": [], "arguments": []}
    match content:
        case {"errors": [{"extensions": {"code": str(code)}}, *_] as errors}:
            for error in errors:
                match error:
                    case {"message": str(message), "extensions": dict(extensions)}:
                        messages.append(message + _place(error))
                        for member, names in named.items():
                            if isinstance(found := extensions.get(member), list):
                                names += map(str, found)
        case {"code": str(code), "message": str(message)}:
            messages.append(message)
        case {"error": str(code)}:
            messages.append(str(content.get("error_description", code)))
        case _:
            return None
    return refusal_type(code)(
        "\n".join(messages) or code,
        code=code,
        status=status,
        fields=list(dict.fromkeys(named["fields"])),
        arguments=list(dict.fromkeys(named["arguments"])),
        trace_id=trace_id,
        retry_after=retry_after,
    )


def _place(error: object) -> str:
    match error:
        case {"locations": [{"line": int(line), "column": int(column)}, *_]}:
            return f" (line {line}, column {column})"
    return ""
