"""What every message has: its head, its status, and the signed parts inside it."""

from collections.abc import Sequence
from datetime import datetime

from lxml import etree

from bronpoort.saml.etd.model import Failure
from bronpoort.saml.etd.names import STATUS
from bronpoort.xmldoc.document import (
    Element,
    add,
    instant,
    new,
    new_id,
    one,
    optional,
    parse,
    serialise,
    text,
)
from bronpoort.xmldoc.names import SAML, SAMLP, XSI

MAX_MESSAGE_CHARACTERS = 500
"""Of a StatusMessage that is read."""

XS = "http://www.w3.org/2001/XMLSchema"
_TYPED = {"xs": XS, "xsi": XSI[1:-1]}


def issued(tag: str, issuer: str, now: datetime, **attributes: str) -> Element:
    element = new(tag, ID=new_id(), Version="2.0", IssueInstant=instant(now), **attributes)
    add(element, f"{SAML}Issuer", issuer)
    return element


def with_status(message: Element, failure: Failure | None = None) -> Element:
    status = add(message, f"{SAMLP}Status")
    code = add(status, f"{SAMLP}StatusCode", Value=STATUS + (failure.code if failure else "Success"))
    if failure and failure.reason:
        add(code, f"{SAMLP}StatusCode", Value=STATUS + failure.reason)
    if failure and failure.message:
        add(status, f"{SAMLP}StatusMessage", failure.message)
    return message


def failure_in(message: Element) -> Failure | None:
    status = one(message, f"{SAMLP}Status")
    code = one(status, f"{SAMLP}StatusCode")
    if code.get("Value") == f"{STATUS}Success":
        return None
    second, words = optional(code, f"{SAMLP}StatusCode"), optional(status, f"{SAMLP}StatusMessage")
    reason = None if second is None else second.get("Value")
    return failure_of(code.get("Value"), reason, None if words is None else text(words))


def failure_of(code: str | None, second_code: str | None, words: str | None) -> Failure:
    reason = (second_code or "").rpartition(":")[2]
    return Failure(
        "Requester" if code == f"{STATUS}Requester" else "Responder",
        reason if reason.isascii() and reason.isalnum() and len(reason) <= 64 else None,
        (words or "")[:MAX_MESSAGE_CHARACTERS] or None,
    )


def fill_attribute(attribute: Element, value: str, kind: str = "string") -> Element:
    etree.SubElement(attribute, f"{SAML}AttributeValue", {f"{XSI}type": f"xs:{kind}"}, _TYPED).text = value
    return attribute


def add_attribute(parent: Element, name: str, value: str | None, kind: str = "string") -> None:
    """An optional element may not be empty, so without a value there is none."""
    if value:
        fill_attribute(add(parent, f"{SAML}Attribute", Name=name), value, kind)


def enclosing(root: Element, holder: Element, signed: Sequence[bytes]) -> Element:
    """A new `root` with `signed` at the end of `holder`. As bytes, since a move can change prefixes."""
    holder.append(place := etree.Comment(new_id()))
    return parse(serialise(root).replace(serialise(place), b"".join(signed)))
