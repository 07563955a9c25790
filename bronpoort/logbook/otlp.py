"""OTLP/HTTP: processing records go as spans, decision records as log records.

The SDK's exporters count a partly rejected batch as sent, so this posts OTLP's own messages itself.
"""

import json
import ssl
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import httpx
from opentelemetry.proto.collector.logs.v1 import logs_service_pb2 as logs
from opentelemetry.proto.collector.trace.v1 import trace_service_pb2 as traces
from opentelemetry.proto.common.v1.common_pb2 import AnyValue, ArrayValue, KeyValue, KeyValueList
from opentelemetry.proto.logs.v1.logs_pb2 import LogRecord
from opentelemetry.proto.trace.v1.trace_pb2 import Span, Status

from bronpoort.errors import Unavailable
from bronpoort.logbook.standards import Json, Producer

PART = "the collector"
TIMEOUT_SECONDS = 30
MAX_MESSAGE_BYTES = 3 << 20

_PROTOBUF = "application/x-protobuf"
_NANOSECONDS = 1_000_000
# A level of JSON is up to three of protobuf, whose readers stop at 100.
_MAX_DEPTH = 24
_STATUS = {"Unset": Status.STATUS_CODE_UNSET, "Ok": Status.STATUS_CODE_OK, "Error": Status.STATUS_CODE_ERROR}


class Collector:
    def __init__(self, url: str, tls: ssl.SSLContext, headers: Mapping[str, str], producer: Producer) -> None:
        self._resource = {"attributes": _pairs(producer.resource)}
        self._client = httpx.Client(
            base_url=url,
            verify=tls,
            headers={**headers, "content-type": _PROTOBUF},
            timeout=TIMEOUT_SECONDS,
            trust_env=False,
        )

    def __call__(self, processings: Sequence[Json], decisions: Sequence[Json]) -> None:
        _in_parts([_span(one) for one in processings], self._send_spans)
        _in_parts([_log_record(one) for one in decisions], self._send_logs)

    def close(self) -> None:
        self._client.close()

    def _send_spans(self, spans: Sequence[Span]) -> None:
        request = traces.ExportTraceServiceRequest()
        request.resource_spans.add(resource=self._resource).scope_spans.add(spans=spans)
        answer = self._post("v1/traces", request, traces.ExportTraceServiceResponse)
        if rejected := answer.partial_success.rejected_spans:
            raise Unavailable(PART, f"it rejected {rejected} of {len(spans)} processing records")

    def _send_logs(self, log_records: Sequence[LogRecord]) -> None:
        request = logs.ExportLogsServiceRequest()
        request.resource_logs.add(resource=self._resource).scope_logs.add(log_records=log_records)
        answer = self._post("v1/logs", request, logs.ExportLogsServiceResponse)
        if rejected := answer.partial_success.rejected_log_records:
            raise Unavailable(PART, f"it rejected {rejected} of {len(log_records)} decision records")

    def _post(self, path: str, request: Any, answer_type: Any) -> Any:
        try:
            response = self._client.post(path, content=request.SerializeToString())
        except httpx.LocalProtocolError:  # Its message would repeat the header, which may be a secret.
            raise Unavailable(PART, "a configured header is not fit to send") from None
        except httpx.HTTPError as error:
            raise Unavailable(PART, str(error) or type(error).__name__) from None
        if not response.is_success:
            raise Unavailable(PART, f"it answered {response.status_code} at /{path}")
        try:
            return answer_type.FromString(response.content)
        except Exception:
            raise Unavailable(PART, f"its answer at /{path} is not OTLP") from None


def _in_parts(items: Sequence[Any], send: Callable[[Sequence[Any]], None]) -> None:
    if len(items) > 1 and sum(item.ByteSize() for item in items) > MAX_MESSAGE_BYTES:
        _in_parts(items[: len(items) // 2], send)
        _in_parts(items[len(items) // 2 :], send)
    elif items:
        send(items)


def _span(record: Json) -> Span:
    return Span(
        trace_id=bytes.fromhex(record["trace_id"]),
        span_id=bytes.fromhex(record["span_id"]),
        parent_span_id=bytes.fromhex(record.get("parent_span_id", "")),
        name=_text(record["name"]),
        kind=record.get("kind", Span.SPAN_KIND_UNSPECIFIED),
        start_time_unix_nano=record["start_time"] * _NANOSECONDS,
        end_time_unix_nano=record["end_time"] * _NANOSECONDS,
        attributes=_pairs(record["attributes"]),
        status=Status(code=_STATUS[record["status"]]),
    )


def _log_record(record: Json) -> LogRecord:
    # A log record has no field for these two.
    carried = {name: record[name] for name in ("parent_span_id", "status") if name in record}
    return LogRecord(
        trace_id=bytes.fromhex(record["trace_id"]),
        span_id=bytes.fromhex(record["span_id"]),
        event_name=record["event_name"],
        time_unix_nano=record["timestamp"] * _NANOSECONDS,
        attributes=_pairs(record["attributes"] | carried),
        body=_value(record["body"], 0),
    )


def _pairs(members: Json, depth: int = 0) -> list[KeyValue]:
    return [KeyValue(key=_text(name), value=_value(value, depth + 1)) for name, value in members.items()]


def _value(value: Any, depth: int) -> AnyValue:
    """What OTLP cannot carry goes as JSON text: no caller's value may hold up the export for ever."""
    if value is None:
        return AnyValue()
    if isinstance(value, str):
        return AnyValue(string_value=_text(value))
    if isinstance(value, bool):
        return AnyValue(bool_value=value)
    if isinstance(value, float):
        return AnyValue(double_value=value)
    if isinstance(value, int) and value.bit_length() < 64:
        return AnyValue(int_value=value)
    if isinstance(value, dict) and depth < _MAX_DEPTH:
        return AnyValue(kvlist_value=KeyValueList(values=_pairs(value, depth)))
    if isinstance(value, list) and depth < _MAX_DEPTH:
        return AnyValue(array_value=ArrayValue(values=[_value(item, depth + 1) for item in value]))
    return AnyValue(string_value=json.dumps(value))


def _text(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()
