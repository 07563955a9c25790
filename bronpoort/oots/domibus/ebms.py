"""An ebMS message as the plugin shows it: a header that says who sends what to whom, and its parts."""

import json
import uuid
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

from bronpoort.oots.domibus import soap
from bronpoort.xmldoc.document import (
    Element,
    Rejected,
    add,
    decode,
    encode,
    exact_instant,
    local,
    new,
    one,
    optional,
    parse,
    read_instant,
    text,
)
from bronpoort.xmldoc.names import EBMS

REQUEST = "ExecuteQueryRequest"
RESPONSE = "ExecuteQueryResponse"
EXCEPTION = "ExceptionResponse"
EDM_TYPE = "application/x-ebrs+xml"
MAX_PARTS = 100

_ROLE = "http://sdg.europa.eu/edelivery/gateway"
_DOMAIN = "bronpoort.oots"
_ANSWER_IDS = uuid.UUID("6d1c0e0a-5b0f-4f6e-9a57-3f2b8c41d7e9")
# The plugin's schema sets these, so a longer value could not be repeated in an answer.
_MAX_NAME, _MAX_PROPERTY = 255, 1024


@dataclass(frozen=True, slots=True)
class Identifier:
    value: str
    scheme: str | None = None


QUERY_MANAGER = Identifier("QueryManager", "urn:oasis:names:tc:ebcore:ebrs:ebms:binding:1.0")


def new_id() -> str:
    return f"{uuid.uuid4()}@{_DOMAIN}"


@dataclass(frozen=True, slots=True, kw_only=True)
class Header:
    """`sender` and `receiver` are access points; the agents behind them are the other two identifiers."""

    message_id: str = field(default_factory=new_id)
    timestamp: datetime | None = None
    action: str
    conversation_id: str | None
    sender: Identifier
    receiver: Identifier
    original_sender: Identifier | None
    final_recipient: Identifier | None
    exchange_id: str | None = None
    specification: str | None = None
    service: Identifier = QUERY_MANAGER
    agreement: Identifier | None = None


@dataclass(frozen=True, slots=True)
class Part:
    content_id: str
    """As a reference to it is written: with `cid:`."""
    mime_type: str
    content: bytes = field(repr=False)

    @classmethod
    def of(cls, content: bytes, mime_type: str = EDM_TYPE) -> "Part":
        return cls(f"cid:{new_id()}", mime_type, content)


@dataclass(frozen=True, slots=True)
class Message:
    header: Header
    parts: tuple[Part, ...]

    @property
    def document(self) -> bytes | None:
        """The OOTS-EDM request or response, which is the first part of its type."""
        return next((part.content for part in self.parts if _is_edm(part.mime_type)), None)


def _is_edm(mime_type: str) -> bool:
    return mime_type.partition(";")[0].strip().lower() == EDM_TYPE


def answer_header(request: Header, action: str) -> Header:
    """It repeats 2.0's two properties where the request has them, and so suits both profiles.

    Its id follows from the request's. Domibus refuses an id that it knows, so a message gets one answer,
    even from an installation that has lost its database since.
    """
    answered = json.dumps([request.sender.value, request.receiver.value, request.message_id])
    return replace(
        request,
        message_id=f"{uuid.uuid5(_ANSWER_IDS, answered)}@{_DOMAIN}",
        timestamp=datetime.now(UTC).replace(microsecond=0),
        action=action,
        sender=request.receiver,
        receiver=request.sender,
        original_sender=request.final_recipient,
        final_recipient=request.original_sender,
    )


def answer(request: Header, action: str, document: bytes, *evidence: Part) -> Message:
    return Message(answer_header(request, action), (Part.of(document), *evidence))


def read(content: bytes, max_bytes: int = soap.MAX_BYTES) -> Message:
    return message_in(parse(content, max_bytes))


def message_in(root: Element) -> Message:
    """From an envelope of the plugin, or from a bare `eb:Messaging`, whose parts have no content."""
    if root.tag == EBMS + "Messaging":
        return _message(root, None)
    return carried_by(soap.opened(root))


def carried_by(envelope: soap.Envelope) -> Message:
    # A push has the same header in a namespace of its own.
    tags = EBMS + "Messaging", soap.BACKEND + "Messaging"
    found = [] if envelope.header is None else list(envelope.header.iterchildren(*tags))
    if len(found) != 1:
        raise Rejected("the envelope must have one Messaging header")
    return _message(found[0], envelope.body)


def _message(messaging: Element, body: Element | None) -> Message:
    user = one(messaging, "{*}UserMessage")
    listed = optional(user, "{*}PayloadInfo")
    infos = [] if listed is None else list(listed.iterchildren("{*}PartInfo"))
    if len(infos) > MAX_PARTS:
        raise Rejected(f"the message has more than {MAX_PARTS} parts")
    # Domibus compares these without regard to case.
    if len({info.get("href", "").strip().lower() for info in infos}) < len(infos):
        raise Rejected("two parts have the same href")
    return Message(_header(user), tuple(_part(info, body) for info in infos))


def _header(user: Element) -> Header:
    info, parties = one(user, "{*}MessageInfo"), one(user, "{*}PartyInfo")
    collaboration, properties = one(user, "{*}CollaborationInfo"), optional(user, "{*}MessageProperties")
    timestamp = _value(_identifier(optional(info, "{*}Timestamp")))
    return Header(
        message_id=_required(info, "MessageId").value,
        timestamp=read_instant(timestamp, "Timestamp") if timestamp else None,
        action=_required(collaboration, "Action").value,
        conversation_id=_value(_identifier(optional(collaboration, "{*}ConversationId"))),
        sender=_required(one(parties, "{*}From"), "PartyId"),
        receiver=_required(one(parties, "{*}To"), "PartyId"),
        original_sender=_property(properties, "originalSender"),
        final_recipient=_property(properties, "finalRecipient"),
        exchange_id=_value(_property(properties, "ExchangeId")),
        specification=_value(_property(properties, "SpecificationId")),
        service=_required(collaboration, "Service"),
        agreement=_identifier(optional(collaboration, "{*}AgreementRef")),
    )


def _part(info: Element, body: Element | None) -> Part:
    href = info.get("href", "").strip()
    mime_type = _value(_property(optional(info, "{*}PartProperties"), "MimeType")) or ""
    if body is None:
        return Part(href, mime_type, b"")
    payloads = body.iterchildren("payload")
    found = [one for one in payloads if one.get("payloadId", "").strip().lower() == href.lower()]
    if not found and not href.lower().startswith("cid:"):
        found = list(body.iterchildren("bodyload"))
    if len(found) != 1:
        raise Rejected("a PartInfo must have exactly one payload", line=info.sourceline)
    # Domibus overlooks brackets around base64, and France's submissions have them.
    content = decode(text(one(found[0], "value")).strip("()"), "a payload")
    return Part(href, mime_type or found[0].get("mimeType") or found[0].get("contentType", ""), content)


def _property(properties: Element | None, name: str) -> Identifier | None:
    every = () if properties is None else properties.iterchildren("{*}Property")
    found = [one for one in every if one.get("name", "").strip().lower() == name.lower()]
    if len(found) > 1:
        raise Rejected(f"there is more than one property {name}", line=found[1].sourceline)
    return _identifier(found[0], _MAX_PROPERTY) if found else None


def _required(parent: Element, name: str) -> Identifier:
    if (found := _identifier(one(parent, "{*}" + name))) is None:
        raise Rejected(f"{name} is empty", line=parent.sourceline)
    return found


def _identifier(element: Element | None, limit: int = _MAX_NAME) -> Identifier | None:
    if element is None or not (value := text(element)):
        return None
    scheme = element.get("type", "").strip()
    if len(value) > limit or len(scheme) > _MAX_NAME:
        raise Rejected(f"{local(str(element.tag))} or its type is too long", line=element.sourceline)
    return Identifier(value, scheme or None)


def _value(identifier: Identifier | None) -> str | None:
    return identifier.value if identifier else None


def write(message: Message, operation: str = "submitRequest") -> bytes:
    """As an envelope of the plugin."""
    body = soap.operation(soap.PLUGIN + operation)
    for part in message.parts:
        payload = add(body, "payload", payloadId=part.content_id, contentType=part.mime_type)
        add(payload, "value", encode(part.content))
    return soap.envelope(body, _messaging(message))


def _messaging(message: Message) -> Element:
    header, messaging = message.header, new(EBMS + "Messaging")
    user = add(messaging, EBMS + "UserMessage")
    info = add(user, EBMS + "MessageInfo")
    _add(info, "Timestamp", exact_instant(header.timestamp) if header.timestamp else None)
    _add(info, "MessageId", header.message_id)
    parties = add(user, EBMS + "PartyInfo")
    for side, party in (("From", header.sender), ("To", header.receiver)):
        _add(element := add(parties, EBMS + side), "PartyId", party)
        _add(element, "Role", _ROLE)
    collaboration = add(user, EBMS + "CollaborationInfo")
    _add(collaboration, "AgreementRef", header.agreement)
    _add(collaboration, "Service", header.service)
    _add(collaboration, "Action", header.action)
    _add(collaboration, "ConversationId", header.conversation_id)
    _add_properties(
        user,
        "MessageProperties",
        originalSender=header.original_sender,
        finalRecipient=header.final_recipient,
        ExchangeId=header.exchange_id,
        SpecificationId=header.specification,
    )
    if message.parts:
        listed = add(user, EBMS + "PayloadInfo")
        for part in message.parts:
            # No other property: one named `filepath` has Domibus send a file from its own disk.
            described = add(listed, EBMS + "PartInfo", href=part.content_id)
            _add_properties(described, "PartProperties", MimeType=part.mime_type)
    return messaging


def _add_properties(parent: Element, tag: str, **values: Identifier | str | None) -> None:
    if any(values.values()):
        properties = add(parent, EBMS + tag)
        for name, value in values.items():
            _add(properties, "Property", value, name=name)


def _add(parent: Element, tag: str, value: Identifier | str | None, **attributes: str) -> None:
    if isinstance(value, Identifier):
        add(parent, EBMS + tag, value.value, **attributes, **{"type": value.scheme} if value.scheme else {})
    elif value:
        add(parent, EBMS + tag, value, **attributes)
