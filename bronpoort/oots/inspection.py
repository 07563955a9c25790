"""What a message says, as data for JSON. It is read by the very readers that the bridge uses."""

import hashlib
from dataclasses import fields, is_dataclass
from datetime import date
from typing import Any

from bronpoort.catalog.reader import Catalog
from bronpoort.oots.domibus import ebms, soap
from bronpoort.oots.edm.model import Failure, Fault, Profile, Request
from bronpoort.oots.edm.reading import REQUEST, RESPONSE, InvalidRequest, read_message
from bronpoort.xmldoc.document import Element, Rejected, local, parse
from bronpoort.xmldoc.names import EBMS, SOAP12

Found = dict[str, Any]

_NO_TRUST = (
    "No trust is checked: anyone could have written this. Only an access point knows who sent a message. "
    "Nor is it validated: `bronpoort oots validate` does that."
)


def inspect(content: bytes, catalog: Catalog | None = None) -> Found:
    """A message that cannot be read is reported with its `problem`; what is no message at all raises."""
    root = parse(content, soap.MAX_BYTES)
    if root.tag in (REQUEST, RESPONSE):
        found = _document(content, catalog)
    elif root.tag == f"{EBMS}Messaging":
        found = _carried("Messaging", ebms.message_in(root), catalog, with_content=False)
    elif root.tag == f"{SOAP12}Envelope":
        found = _envelope(soap.opened(root), catalog)
    else:
        raise Rejected("this is not an OOTS-EDM message, an ebMS header or a SOAP 1.2 envelope")
    return {"kind": found["kind"], "trust": _NO_TRUST} | found


def problem_in(report: Found) -> Rejected | None:
    if "problem" in report:
        return Rejected(report["problem"], line=report.get("line"))
    for number, part in enumerate(report.get("parts", ()), 1):
        if fault := problem_in(part.get("message", {})):
            return Rejected(f"part {number}{', ' if fault.line else ': '}{fault}")
    return None


def _document(content: bytes, catalog: Catalog | None) -> Found:
    try:
        message = read_message(content)
    except InvalidRequest as bad:
        remains = {"profile": bad.profile, "id": bad.id, "requester": bad.requester, "answer": bad.fault}
        return {**_unreadable("InvalidRequest", bad), **_as_data(remains)}
    except Rejected as bad:
        return _unreadable("Unreadable", bad)
    found: Found = {"kind": type(message).__name__} | _as_data(message)
    if isinstance(message, Request):
        found["subject"] = {"kind": type(message.subject).__name__} | found["subject"]
        if catalog:
            found |= _becomes(message, catalog)
    elif isinstance(message, Failure):
        found["preview_required"] = message.preview_location is not None
    return found


def _unreadable(kind: str, fault: Rejected) -> Found:
    return {"kind": kind, "problem": fault.problem} | ({"line": fault.line} if fault.line else {})


def _becomes(request: Request, catalog: Catalog) -> Found:
    """Whether the policy lets the query run is another matter."""
    service = catalog.evidence_for(request.evidence_type.classification)
    if service is None or service.evidence is None:
        return {"service": None, "note": "No service in the catalog has this evidence type's classification."}
    return {"service": service.service, "graphql": service.evidence.query}


def _envelope(envelope: soap.Envelope, catalog: Catalog | None) -> Found:
    body, kind = envelope.body, local(str(envelope.body.tag))
    if body.tag == f"{SOAP12}Fault":
        reason = body.findtext(f"{SOAP12}Reason/{SOAP12}Text", "").strip()
        return {"kind": kind, "reason": reason, "values": _values(body.find(f"{SOAP12}Detail"))}
    if not str(body.tag).startswith((soap.PLUGIN, soap.BACKEND)):
        raise Rejected("this envelope holds no call or answer of Domibus's plugin", line=body.sourceline)
    messaging = None if envelope.header is None else envelope.header.find("{*}Messaging")
    if messaging is None:
        return {"kind": kind, "values": _values(body)}
    if kind == "markMessageAsDownloadedResponse":  # It repeats the header without the payloads.
        return _carried(kind, ebms.message_in(messaging), catalog, with_content=False)
    return _carried(kind, ebms.carried_by(envelope), catalog, with_content=True)


def _values(element: Element | None) -> dict[str, list[str]]:
    """By name, under a key of their own, so that a document cannot write a key of the report."""
    found: dict[str, list[str]] = {}
    for each in () if element is None else element.iter():
        if not len(each) and (value := (each.text or "").strip()):
            found.setdefault(local(str(each.tag)), []).append(value)
    return found


def _carried(kind: str, message: ebms.Message, catalog: Catalog | None, *, with_content: bool) -> Found:
    parts = []
    for part in message.parts:
        found: Found = {"content_id": part.content_id, "mime_type": part.mime_type}
        if with_content:
            found |= {"bytes": len(part.content), "sha256": hashlib.sha256(part.content).hexdigest()}
            if ebms.Message(message.header, (part,)).document is not None:
                found["message"] = _document(part.content, catalog)
        parts.append(found)
    return {"kind": kind, "header": _as_data(message.header), "parts": parts}


def _as_data(value: Any) -> Any:
    if isinstance(value, Profile):
        return value.version
    if isinstance(value, Fault):
        return {"code": value.code, "type": value.xsi_type}
    if isinstance(value, date):
        return value.isoformat().replace("+00:00", "Z")
    if isinstance(value, tuple):
        return [_as_data(each) for each in value]
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, dict):
        return {key: _as_data(each) for key, each in value.items() if each not in (None, ())}
    return value
