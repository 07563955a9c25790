"""GraphQL over HTTP: reading a request, and writing data or a refusal."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import Any

import orjson
from starlette.types import Receive, Scope, Send

from bronpoort.errors import Reason, Refusal
from bronpoort.schema import limits
from bronpoort.schema.selection import Request
from bronpoort.waiting import within

JSON = "application/json"
GRAPHQL_RESPONSE = "application/graphql-response+json"
BODY_SECONDS = 30

_STATUS = {
    "BAD_REQUEST": 400,
    "GRAPHQL_PARSE_FAILED": 400,
    "GRAPHQL_VALIDATION_FAILED": 400,
    "BAD_USER_INPUT": 400,
    "OPERATION_NOT_SUPPORTED": 400,
    "LIMIT_EXCEEDED": 400,
    "METHOD_NOT_ALLOWED": 405,
    "NOT_ACCEPTABLE": 406,
    "UNSUPPORTED_MEDIA_TYPE": 415,
    "RATE_LIMITED": 429,
    "INTERNAL_ERROR": 500,
    "SOURCE_FAILED": 502,
    "UNAVAILABLE": 503,
}
# A client that asks for application/json by name expects these as 200, by the standard's older rules.
_GRAPHQL_ERRORS = ("GRAPHQL_PARSE_FAILED", "GRAPHQL_VALIDATION_FAILED", "BAD_USER_INPUT")
_OPTIONAL_MEMBERS = (
    ("variables", dict, "an object"),
    ("extensions", dict, "an object"),
    ("operationName", str, "a string"),
)


class BodyTooLarge(Refusal):
    pass


@dataclass(frozen=True, slots=True)
class Accepted:
    media_type: str | None
    legacy: bool = False


def headers_of(scope: Scope) -> dict[str, str]:
    """A repeated header is joined, so that no check can see one value while another is used."""
    headers: dict[str, str] = {}
    for raw_name, raw_value in scope["headers"]:
        name, value = raw_name.decode("latin-1"), raw_value.decode("latin-1")
        headers[name] = f"{headers[name]}, {value}" if name in headers else value
    return headers


def media_type_of(headers: Mapping[str, str]) -> str:
    return headers.get("content-type", "").partition(";")[0].strip().lower()


@lru_cache(maxsize=64)
def negotiate(accept: str) -> Accepted:
    weights: dict[str, float] = {}
    for offer in (accept.lower() or "*/*").split(","):
        media_type, *parameters = (part.strip() for part in offer.split(";"))
        try:
            weights[media_type] = next((float(p[2:]) for p in parameters if p.startswith("q=")), 1.0)
        except ValueError:
            continue
    plain = weights.get(JSON, weights.get("application/*", weights.get("*/*", 0)))
    if weights.get(GRAPHQL_RESPONSE, 0) > 0 and weights[GRAPHQL_RESPONSE] >= plain:
        return Accepted(GRAPHQL_RESPONSE)
    return Accepted(JSON, legacy=JSON in weights) if plain > 0 else Accepted(None)


async def read_body(headers: Mapping[str, str], receive: Receive, limit: int) -> bytes:
    declared = headers.get("content-length", "0")
    body, deadline = bytearray(), time.monotonic() + BODY_SECONDS
    try:
        while max(len(body), int(declared)) <= limit:
            arrival: Any = receive()
            message = await within(deadline - time.monotonic(), arrival)
            if message["type"] != "http.request":
                break
            body += message.get("body", b"")
            if not message.get("more_body") and len(body) <= limit:
                return bytes(body)
        else:
            raise BodyTooLarge(
                Reason("LIMIT_EXCEEDED", f"The body is larger than the limit of {limit} bytes.")
            )
    except TimeoutError:
        pass
    raise Refusal.because("BAD_REQUEST", f"The body did not arrive whole within {BODY_SECONDS} seconds.")


async def read_request_body(method: str, headers: Mapping[str, str], receive: Receive) -> bytes:
    if method != "POST":
        raise Refusal.because(
            "METHOD_NOT_ALLOWED", "Send the query by POST: a URL is no place for personal data."
        )
    if negotiate(headers.get("accept", "")).media_type is None:
        raise Refusal.because("NOT_ACCEPTABLE", f"Accept {GRAPHQL_RESPONSE} or {JSON}.")
    if (
        not _is_json(headers.get("content-type", ""))
        or headers.get("content-encoding", "identity") != "identity"
    ):
        raise Refusal.because("UNSUPPORTED_MEDIA_TYPE", f"Send the body as {JSON}, in UTF-8, uncompressed.")
    return await read_body(headers, receive, limits.BODY_BYTES)


@lru_cache(maxsize=64)
def _is_json(content_type: str) -> bool:
    media_type, *parameters = content_type.lower().replace(" ", "").replace('"', "").split(";")
    other_charset = any(p.startswith("charset=") and p[8:] not in ("utf-8", "utf8") for p in parameters)
    return media_type == JSON and not other_charset


def request_in(body: bytes) -> Request:
    try:
        members = orjson.loads(body.removeprefix(b"\xef\xbb\xbf"))
    except orjson.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise Refusal.because("BAD_REQUEST", f"The body is not valid JSON at {place}: {error.msg}.") from None
    if not isinstance(members, dict):
        raise Refusal.because("BAD_REQUEST", "The body must be one JSON object; batches are not supported.")
    if not isinstance(members.get("query"), str):
        raise Refusal.because("BAD_REQUEST", "The body needs a member 'query' that is a string.")
    for name, kind, word in _OPTIONAL_MEMBERS:
        if (value := members.get(name)) is not None and not isinstance(value, kind):
            raise Refusal.because("BAD_REQUEST", f"The member '{name}' must be {word} or null.")
    return Request(members["query"], members.get("variables") or {}, members.get("operationName"))


def status_of(refusal: Refusal, accepted: Accepted) -> int:
    if accepted.legacy and refusal.code in _GRAPHQL_ERRORS:
        return 200
    return 413 if isinstance(refusal, BodyTooLarge) else _STATUS.get(refusal.code, 403)


def headers_for(refusal: Refusal) -> dict[str, str]:
    if refusal.retry_after is not None:
        return {"retry-after": str(refusal.retry_after)}
    return {"allow": "POST"} if refusal.code == "METHOD_NOT_ALLOWED" else {}


def errors_of(refusal: Refusal) -> dict[str, Any]:
    errors = []
    for reason in refusal.reasons:
        named = {"fields": reason.fields, "arguments": reason.arguments}
        extensions = {"code": reason.code} | {member: names for member, names in named.items() if names}
        error: dict[str, Any] = {"message": reason.message, "extensions": extensions}
        if reason.locations:
            error["locations"] = [{"line": line, "column": column} for line, column in reason.locations]
        errors.append(error)
    return {"errors": errors}


def _exact_number(value: object) -> orjson.Fragment:
    if not isinstance(value, Decimal) or not value.is_finite():
        raise TypeError
    return orjson.Fragment(str(value))


def as_json(content: Any) -> bytes:
    return orjson.dumps(content, default=_exact_number)


async def send_json(send: Send, status: int, content: Any, headers: Mapping[str, str]) -> None:
    await send_body(send, status, as_json(content), headers, f"{JSON}; charset=utf-8")


async def send_body(
    send: Send, status: int, body: bytes, headers: Mapping[str, str], content_type: str
) -> None:
    raw = [
        (b"content-type", content_type.encode()),
        (b"content-length", b"%d" % len(body)),
        (b"cache-control", b"no-store"),
        (b"x-content-type-options", b"nosniff"),
    ]
    for name, value in headers.items():
        raw.append((name.lower().encode(), value.encode()))
    await send({"type": "http.response.start", "status": status, "headers": raw})
    await send({"type": "http.response.body", "body": body})
