"""SOAP 1.2 and HTTP Basic, as Domibus uses them in both directions."""

import base64
import hmac
from collections.abc import Mapping
from dataclasses import dataclass

from starlette.types import Send

from bronpoort.xmldoc.document import Element, Rejected, add, new, one, optional, serialise
from bronpoort.xmldoc.names import SOAP12

PLUGIN = "{http://eu.domibus.wsplugin/}"
BACKEND = "{eu.domibus}"
MEDIA_TYPE = "application/soap+xml; charset=utf-8"
MAX_BYTES = 8 << 20
"""Of one envelope, with its parts in base64."""

_LANGUAGE = "{http://www.w3.org/XML/1998/namespace}lang"


@dataclass(frozen=True, slots=True)
class Envelope:
    header: Element | None
    body: Element


def opened(root: Element) -> Envelope:
    """The body is the one element inside SOAP's own."""
    if root.tag != SOAP12 + "Envelope":
        raise Rejected("this is not a SOAP 1.2 envelope")
    if len(inside := one(root, SOAP12 + "Body")) != 1:
        raise Rejected("the SOAP body must hold one element")
    return Envelope(optional(root, SOAP12 + "Header"), inside[0])


def operation(tag: str, value: str | None = None, /, **children: str) -> Element:
    """With a prefix, because its children are in no namespace."""
    element = new(SOAP12 + "Body").makeelement(tag, nsmap={"ws": tag[1:].partition("}")[0]})
    element.text = value
    for name, child in children.items():
        add(element, name, child)
    return element


def envelope(body: Element | None, header: Element | None = None) -> bytes:
    root = new(SOAP12 + "Envelope")
    if header is not None:
        add(root, SOAP12 + "Header").append(header)
    add(root, SOAP12 + "Body").extend([] if body is None else [body])
    return serialise(root)


def fault(detail_tag: str, code: str, reason: str, *, by_sender: bool = False) -> bytes:
    body = new(SOAP12 + "Fault")
    add(add(body, SOAP12 + "Code"), SOAP12 + "Value", "env:Sender" if by_sender else "env:Receiver")
    add(add(body, SOAP12 + "Reason"), SOAP12 + "Text", reason).set(_LANGUAGE, "en")
    add(body, SOAP12 + "Detail").append(operation(detail_tag, code=code, message=reason))
    return envelope(body)


def basic(username: str, password: str) -> str:
    return "Basic " + base64.b64encode(f"{username}:{password}".encode()).decode()


def is_authorised(headers: Mapping[str, str], expected: str) -> bool:
    scheme, _, given = headers.get("authorization", "").partition(" ")
    return hmac.compare_digest(f"{scheme.title()} {given.strip()}".encode(), expected.encode())


async def respond(send: Send, status: int, content: bytes) -> None:
    from bronpoort.pep.http import send_body  # Reading a file has no need of the PEP.

    extra = {401: {"www-authenticate": 'Basic realm="oots"'}, 405: {"allow": "POST"}}.get(status, {})
    await send_body(send, status, content, extra, MEDIA_TYPE)
