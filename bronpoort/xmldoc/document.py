"""Reading XML from strangers, and writing our own."""

import base64
import secrets
from datetime import UTC, datetime
from typing import Any, TypeAlias

from lxml import etree

from bronpoort.clock import utc_text
from bronpoort.errors import InputError
from bronpoort.xmldoc.names import PREFIXES

Element: TypeAlias = etree._Element

MAX_BYTES = 256 * 1024
MAX_DEPTH = 40
MAX_ATTRIBUTES = 40
"""Of one element, and also the most namespace declarations in force at once."""
BYTES_PER_ELEMENT = 50
"""A document may have one element for so many bytes of its size limit."""

_ID_ATTRIBUTES = ("ID", "Id", "{http://www.w3.org/XML/1998/namespace}id")
_CHUNK = 8192


class Rejected(InputError):
    """A message is not accepted. The text never repeats a value from it."""


def parse(content: bytes, max_bytes: int = MAX_BYTES) -> Element:
    """Comments are dropped, so that the text around one is one value, as it is to a signature."""
    if len(content) > max_bytes:
        raise Rejected(f"the XML is larger than {max_bytes} bytes")
    parser: Any = etree.XMLPullParser(
        events=("start", "end", "start-ns", "end-ns", "pi"),
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        remove_comments=True,
    )
    limits = _Limits(max_bytes // BYTES_PER_ELEMENT)
    try:
        for start in range(0, len(content), _CHUNK):
            try:
                parser.feed(content[start : start + _CHUNK])
            finally:  # A DTD is a better reason than the syntax error that it leads to.
                for event, node in parser.read_events():
                    limits.see(event, node)
            # lxml does not raise for an unknown entity, and would take the next chunk for a new document.
            if errors := parser.feed_error_log.filter_from_errors():
                raise Rejected("this is not well-formed XML", line=errors[0].line)
        root: Element = parser.close()
    except etree.XMLSyntaxError as error:
        raise Rejected("this is not well-formed XML", line=error.lineno) from None
    for event, node in parser.read_events():
        limits.see(event, node)
    return root


class _Limits:
    def __init__(self, elements: int) -> None:
        self.most = elements
        self.elements = self.depth = self.namespaces = 0
        self.ids: set[str] = set()

    def see(self, event: str, node: Any) -> None:
        if event == "start":
            self._enter(node)
        elif event == "end":
            self.depth -= 1
        elif event == "pi":
            if self.depth:
                raise Rejected("a processing instruction is not allowed", line=node.sourceline)
        else:
            self.namespaces += 1 if event == "start-ns" else -1

    def _enter(self, node: Any) -> None:
        if not self.elements and node.getroottree().docinfo.internalDTD is not None:
            raise Rejected("a DTD is not allowed")
        self.elements += 1
        self.depth += 1
        if self.elements > self.most:
            raise Rejected(f"the XML has more than {self.most} elements")
        if self.depth > MAX_DEPTH:
            raise Rejected(f"the XML is nested deeper than {MAX_DEPTH}", line=node.sourceline)
        if max(len(node.attrib), self.namespaces) > MAX_ATTRIBUTES:
            raise Rejected(f"more than {MAX_ATTRIBUTES} attributes or namespaces", line=node.sourceline)
        for name in _ID_ATTRIBUTES:
            if (value := node.get(name)) is not None:
                if value.strip() in self.ids:
                    raise Rejected("an ID is used twice", line=node.sourceline)
                self.ids.add(value.strip())


def serialise(element: Element) -> bytes:
    """UTF-8, with every namespace that is in force at the element."""
    return etree.tostring(element, encoding="utf-8", with_tail=False)


def detached(element: Element) -> Element:
    """A copy in a document of its own. Unlike `deepcopy`, it keeps prefixes that only values use."""
    return etree.fromstring(serialise(element))


def local(tag: str) -> str:
    return tag.rpartition("}")[2]


def optional(parent: Element, tag: str) -> Element | None:
    found = list(parent.iterchildren(tag))
    if len(found) > 1:
        raise Rejected(f"there is more than one {local(tag)}")
    return found[0] if found else None


def one(parent: Element, tag: str) -> Element:
    """The only direct child of this name."""
    if (found := optional(parent, tag)) is None:
        raise Rejected(f"{local(tag)} is missing")
    return found


def text(element: Element) -> str:
    if len(element):
        raise Rejected("an element stands where only text may", line=element.sourceline)
    return (element.text or "").strip()


def encode(content: bytes) -> str:
    return base64.b64encode(content).decode()


def decode(value: str, what: str) -> bytes:
    try:
        return base64.b64decode("".join(value.split()), validate=True)
    except ValueError:
        raise Rejected(f"{what} is not base64") from None


def new(tag: str, value: str | None = None, /, **attributes: str) -> Element:
    element = etree.Element(tag, attributes, _declaration(tag))
    element.text = value
    return element


def add(parent: Element, tag: str, value: str | None = None, /, **attributes: str) -> Element:
    element = etree.SubElement(parent, tag, attributes, _declaration(tag))
    element.text = value
    return element


def _declaration(tag: str) -> dict[str, str]:
    namespace = tag[: tag.find("}") + 1]
    return {PREFIXES[namespace]: namespace[1:-1]} if namespace in PREFIXES else {}


def new_id() -> str:
    return f"_{secrets.token_hex(20)}"


def instant(moment: datetime) -> str:
    return utc_text(moment.timestamp())


def exact_instant(moment: datetime) -> str:
    """With the parts of a second, so that it reads back as it was."""
    return moment.astimezone(UTC).isoformat().replace("+00:00", "Z")


def read_instant(value: str | None, what: str) -> datetime:
    """SAML's times are in UTC, also when they do not say so."""
    try:
        moment = datetime.fromisoformat(value.strip() if value and "T" in value else "")
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise Rejected(f"{what} is missing or is not a time") from None
