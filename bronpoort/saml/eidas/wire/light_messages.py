"""lightRequest and lightResponse: plain XML, trusted because it comes out of the node's cache."""

from collections.abc import Iterable, Mapping, Sequence

from lxml import etree

from bronpoort.saml.eidas.model import Answer, Question, Request, Value
from bronpoort.saml.eidas.wire import names, rules
from bronpoort.saml.etd.messages import failure_of
from bronpoort.saml.etd.model import Failure
from bronpoort.saml.etd.names import STATUS, is_true
from bronpoort.xmldoc.document import (
    Element,
    Rejected,
    add,
    local,
    new_id,
    one,
    optional,
    parse,
    serialise,
    text,
)

REQUEST = "{http://cef.eidas.eu/LightRequest}lightRequest"
RESPONSE = "{http://cef.eidas.eu/LightResponse}lightResponse"

_REASONS = ("AuthnFailed", "InvalidAttrNameOrValue", "InvalidNameIDPolicy", "RequestDenied")
"""The only ones that its schema has."""


@rules.writing()
def write_request(question: Question, own_id: str, issuer: str, relay_state: str) -> bytes:
    root = _root(REQUEST)
    _add_all(
        root,
        citizenCountryCode=question.citizen_country,
        id=own_id,
        issuer=issuer,
        levelOfAssurance=names.LEVEL_PREFIX + question.level,
        nameIdFormat=question.name_id_format,
        providerName=question.provider_name,
        spType=names.sp_type(question.is_public),
        spCountryCode=question.provider_country,
        requesterId=question.requester_id,
        relayState=relay_state,
    )
    _add_attributes(root, "requestedAttributes", dict.fromkeys(question.attributes, ()))
    return serialise(root)


def read_request(content: bytes, own_country: str, return_url: str) -> tuple[Request, Failure | None]:
    root = _parsed(content, REQUEST)
    if not (own_id := _text(root, "id")):
        raise Rejected("the request has no id")
    wanted = [name for name, _ in _attributes(root, "requestedAttributes") if name in names.REQUESTABLE]
    asking = rules.Asking(
        citizen_country=_text(root, "citizenCountryCode") or "",
        provider_country=_text(root, "spCountryCode"),
        levels=[text(each) for each in root.iterchildren("{*}levelOfAssurance")],
        is_minimum=True,
        sp_types=[text(each) for each in root.iterchildren("{*}spType")],
        # The message cannot say what is required.
        attributes={name: names.REQUESTABLE[name].is_mandatory for name in wanted},
        provider_name=_text(root, "providerName"),
        requester_id=_text(root, "requesterId"),
        name_id_format=_text(root, "nameIdFormat"),
    )
    question, failure = rules.judged(asking, own_country)
    issuer, relayed = _text(root, "issuer") or "", _text(root, "relayState")
    return Request(
        id=own_id, issuer=issuer, return_url=return_url, relay_state=relayed, question=question
    ), failure


@rules.writing()
def write_response(request: Request, outcome: Answer | Failure, issuer: str) -> bytes:
    root = _root(RESPONSE)
    _add_all(root, id=new_id(), inResponseToId=request.id, issuer=issuer, relayState=request.relay_state)
    if isinstance(outcome, Failure):
        reason = outcome.reason and STATUS + (
            outcome.reason if outcome.reason in _REASONS else "RequestDenied"
        )
        codes = {"statusCode": STATUS + outcome.code, "subStatusCode": reason}
        _add_all(_add(root, "status"), failure="true", **codes, statusMessage=outcome.message)
        _add_attributes(root, "attributes", {})
    else:
        (form, subject), level = rules.name_id(request.question, outcome), names.LEVEL_PREFIX + outcome.level
        _add_all(root, subject=subject, subjectNameIdFormat=form, levelOfAssurance=level)
        _add_all(_add(root, "status"), failure="false", statusCode=f"{STATUS}Success")
        _add_attributes(root, "attributes", rules.values_to_send(outcome))
    return serialise(root)


def relay_state_of(response: bytes) -> str | None:
    return _text(_parsed(response, RESPONSE), "relayState")


def read_response(content: bytes, country: str, request_id: str, now: int) -> Answer | Failure:
    """The message does not say when the person logged in, so that is `now`."""
    root = _parsed(content, RESPONSE)
    if not request_id or _text(root, "inResponseToId") != request_id:
        raise Rejected("inResponseToId does not name our request")
    status = one(root, "{*}status")
    code, failed = _text(status, "statusCode"), _text(status, "failure")
    if is_true(failed) or code not in (None, f"{STATUS}Success") or not (code or failed):
        return failure_of(code, _text(status, "subStatusCode"), _text(status, "statusMessage"))
    level, subject = _text(root, "levelOfAssurance") or "", _text(root, "subject") or ""
    return rules.checked_answer(level, subject, now, _attributes(root, "attributes"), country)


def _root(tag: str) -> Element:
    return etree.fromstring(f'<{local(tag)} xmlns="{etree.QName(tag).namespace}"/>')


def _add(parent: Element, name: str, value: str | None = None) -> Element:
    return add(parent, f"{{{etree.QName(parent).namespace}}}{name}", value)


def _add_all(parent: Element, **values: str | None) -> None:
    for name, value in values.items():
        if value:
            _add(parent, name, value)


def _add_attributes(root: Element, holder: str, attributes: Mapping[str, Sequence[Value]]) -> None:
    listed = _add(root, holder)
    for name, values in attributes.items():
        attribute = _add(listed, "attribute")
        _add(attribute, "definition", name)
        for value in values:
            _add(attribute, "value", value.text)


def _parsed(content: bytes, tag: str) -> Element:
    """Older nodes use no namespace."""
    if (root := parse(content)).tag not in (tag, local(tag)):
        raise Rejected(f"the message is not the expected {local(tag)}")
    return root


def _text(parent: Element, name: str) -> str | None:
    return None if (found := optional(parent, f"{{*}}{name}")) is None else text(found) or None


def _attributes(root: Element, holder: str) -> Iterable[tuple[str, list[Value]]]:
    for each in one(root, f"{{*}}{holder}").iterchildren("{*}attribute"):
        values = map(text, each.iterchildren("{*}value"))
        yield _text(each, "definition") or "", [Value(value, rules.is_latin(value)) for value in values]
