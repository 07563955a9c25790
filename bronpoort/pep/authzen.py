"""The OpenID AuthZEN 1.0 API, for other PEPs: they bring the facts, the policy in force decides."""

import asyncio
import datetime
import time
from dataclasses import dataclass
from typing import Any

import orjson
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.routing import BaseRoute, Route

from bronpoort.clock import utc_text
from bronpoort.errors import InputError, Refusal, Unavailable
from bronpoort.fsc.tracing import Trace
from bronpoort.identifiers import is_oin, redact
from bronpoort.logbook.records import Record
from bronpoort.pdp.engine import PART
from bronpoort.pep import http
from bronpoort.pep.entry import WITHHELD
from bronpoort.pep.gate import Gate
from bronpoort.pep.roles import holder_of
from bronpoort.schema import limits

MAX_EVALUATIONS = 100

_SINGLE, _BATCH = "/access/v1/evaluation", "/access/v1/evaluations"
_REQUIRED = {"subject": ("type", "id"), "action": ("name",), "resource": ("type", "id")}
_STOPS_AT = {"execute_all": None, "deny_on_first_deny": False, "permit_on_first_permit": True}


def routes(gate: Gate, address: str) -> list[BaseRoute]:
    metadata = {
        "policy_decision_point": address,
        "access_evaluation_endpoint": address + _SINGLE,
        "access_evaluations_endpoint": address + _BATCH,
    }
    return [
        Route(_SINGLE, _Endpoint(gate, batch=False).respond, methods=["POST"]),
        Route(_BATCH, _Endpoint(gate, batch=True).respond, methods=["POST"]),
        Route("/.well-known/authzen-configuration", JSONResponse(metadata), methods=["GET"]),
    ]


@dataclass(frozen=True)
class _Endpoint:
    gate: Gate
    batch: bool

    async def respond(self, request: Request) -> Response:
        response = await self._respond(request)
        if (request_id := request.headers.get("x-request-id")) is not None:
            response.headers["X-Request-ID"] = request_id
        return response

    async def _respond(self, request: Request) -> Response:
        started, peer = time.time(), holder_of("pep", self.gate, request.scope)
        if peer is None:
            words = "This is for a party with the role 'pep', by its own certificate."
            return PlainTextResponse(words, 401, {"WWW-Authenticate": 'MutualTLS realm="authzen"'})
        try:
            body = await _read(request)
            context = body.get("context") if isinstance(body.get("context"), dict) else None
            trace = Trace.continuing(
                request.headers.get("traceparent") or str((context or {}).get("traceparent", ""))
            )
            judged, answer = await self._judge(body, started)
            details = {
                "caller": peer.oin,
                "event": "adl.access_evaluations" if self.batch else "adl.access_evaluation",
                "policy_revision": self.gate.policy.bundle.revision,
                "evaluations": judged,
            } | ({"evaluation": judged[0]} if "decision" in answer else {})
            times = (int(started * 1000), int(time.time() * 1000))
            await self.gate.logbook.append(
                Record(
                    "evaluation",
                    trace.trace_id,
                    trace.span_id,
                    trace.parent_span_id,
                    *times,
                    None,
                    (),
                    details,
                )
            )
        except (InputError, Refusal) as error:
            return PlainTextResponse(redact(str(error)), 413 if isinstance(error, http.BodyTooLarge) else 400)
        except Unavailable as error:
            return PlainTextResponse(f"No decision: {error.part} is unavailable.", 500)
        return JSONResponse(answer, headers={"traceparent": trace.traceparent, "Cache-Control": "no-store"})

    async def _judge(self, body: dict[str, Any], now: float) -> tuple[list[dict[str, Any]], dict[str, Any]]:
        """What goes on record, and the answer."""
        items = body.get("evaluations") if self.batch else None
        if items is None or items == []:
            asked = _checked(body, now)
            answer = await self._evaluate(asked)
            return [_recorded(asked, answer)], answer
        if not isinstance(items, list) or len(items) > MAX_EVALUATIONS:
            raise InputError(f"'evaluations' must be a list of at most {MAX_EVALUATIONS}")
        options = body.get("options") or {}
        semantic = options.get("evaluations_semantic", "execute_all") if isinstance(options, dict) else None
        if not isinstance(semantic, str) or semantic not in _STOPS_AT:
            raise InputError(f"options.evaluations_semantic must be one of {', '.join(_STOPS_AT)}")
        judged, answers = [], []
        for item in items:
            try:
                if not isinstance(item, dict):
                    raise InputError("an evaluation must be an object")
                asked = _checked(
                    body | {name: value for name, value in item.items() if value is not None}, now
                )
                answer = await self._evaluate(asked)
                judged.append(_recorded(asked, answer))
            except InputError as error:
                answer = {"decision": False, "context": {"error": {"status": 400, "message": str(error)}}}
                judged.append({"request": {}, "decision": False, "reasons": [{"code": "MALFORMED_REQUEST"}]})
            answers.append(answer)
            if answer["decision"] is _STOPS_AT[semantic]:
                break
            await asyncio.sleep(0)
        return judged, {"evaluations": answers}

    async def _evaluate(self, asked: dict[str, Any]) -> dict[str, Any]:
        answer = await self.gate.policy.engine.evaluate(asked)
        if not (isinstance(answer, dict) and isinstance(answer.get("decision"), bool)):
            raise Unavailable(PART, "it gave no decision")
        return answer


async def _read(request: Request) -> dict[str, Any]:
    if http.media_type_of(request.headers) != http.JSON:
        raise InputError(f"send the body as {http.JSON}")
    try:
        body = orjson.loads(await http.read_body(request.headers, request.receive, limits.BODY_BYTES))
    except orjson.JSONDecodeError as error:
        raise InputError(f"the body is not valid JSON at line {error.lineno}, column {error.colno}") from None
    if not isinstance(body, dict):
        raise InputError("the body must be a JSON object")
    limits.check_variables(body, "body")
    return body


def _checked(given: dict[str, Any], now: float) -> dict[str, Any]:
    """The four members, with the NL GOV profile's `context.time` as the policy's `context.now`."""
    for name, members in _REQUIRED.items():
        entity = given.get(name)
        if not isinstance(entity, dict) or not all(isinstance(entity.get(member), str) for member in members):
            raise InputError(f"'{name}' must be an object with text in {' and '.join(members)}")
        if not isinstance(entity.get("properties"), dict | None):
            raise InputError(f"'{name}.properties' must be an object")
    context = {} if given.get("context") is None else given["context"]
    if not isinstance(context, dict):
        raise InputError("'context' must be an object")
    try:
        if "time" in context:
            moment = datetime.datetime.fromisoformat(context["time"])
            now = moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp()
        in_utc = utc_text(now)
    except (TypeError, ValueError, OverflowError):
        raise InputError("'context.time' must be an RFC 3339 time") from None
    return {name: given[name] for name in _REQUIRED} | {
        "context": {"now": int(now)} | context | {"time": in_utc}
    }


def _recorded(asked: dict[str, Any], answer: dict[str, Any]) -> dict[str, Any]:
    """Another PEP's request can hold anything, so only the members that name no person are kept."""

    def name(value: Any) -> str:
        return redact(str(value))[:200]

    subject, action, resource = (asked[member] for member in _REQUIRED)
    properties = action.get("properties") or {}
    kept = {
        key: name(properties[key])
        for key in ("service", "processing_activity_id", "algorithm_id")
        if key in properties
    }
    reasons = answer["context"].get("reasons") if isinstance(answer.get("context"), dict) else None
    codes = sorted({name(reason.get("code")) for reason in reasons or () if isinstance(reason, dict)})
    request = {
        "subject": {
            "type": name(subject["type"]),
            "id": subject["id"] if is_oin(subject["id"]) else WITHHELD,
        },
        "action": {"name": name(action["name"]), "properties": kept},
        "resource": {
            "type": name(resource["type"]),
            "id": name(resource["id"]) if resource["type"] == "source" else WITHHELD,
        },
        "context": {"time": asked["context"]["time"]},
    }
    return {"request": request, "decision": answer["decision"], "reasons": [{"code": code} for code in codes]}
