"""RegRep's slots, the named values that an EDM message is made of, and its fixed URIs."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime

from bronpoort.oots.edm.model import Text
from bronpoort.textfiles import NOT_XML
from bronpoort.xmldoc.document import Element, Rejected, add, exact_instant, local, read_instant, text
from bronpoort.xmldoc.names import RIM, XSI

STATUS = "urn:oasis:names:tc:ebxml-regrep:ResponseStatusType:"
ERROR_SEVERITY = "urn:oasis:names:tc:ebxml-regrep:ErrorSeverityType:Error"
CLASSIFICATION_SCHEME = "urn:fdc:oots:classification:edm"
RETURN_TYPE = "LeafClassWithRepositoryItem"
QUERY_DEFINITION = "DocumentQuery"
LANG = "{http://www.w3.org/XML/1998/namespace}lang"

MAX_CODE = 256
"""Characters in an identifier or a code."""
MAX_NAME = 1024
MAX_TEXT = 4096
"""Characters in a description or an address."""

_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}


@contextmanager
def at(element: Element) -> Iterator[None]:
    """Gives a fault that has no line yet the line of this element."""
    try:
        yield
    except Rejected as fault:
        raise Rejected(fault.problem, line=fault.line or element.sourceline) from None


def children(parent: Element, tag: str, *, most: int | None = None, least: int = 0) -> list[Element]:
    found = list(parent.iterchildren(tag))
    if len(found) < least:
        raise Rejected(f"{_called(parent)} has no {local(tag)}", line=parent.sourceline)
    if most is not None and len(found) > most:
        raise Rejected(f"{_called(parent)} has too many of {local(tag)}", line=found[most].sourceline)
    return found


def child(parent: Element, tag: str) -> Element:
    return children(parent, tag, least=1, most=1)[0]


def child_if_any(parent: Element, tag: str) -> Element | None:
    return next(iter(children(parent, tag, most=1)), None)


def _called(element: Element) -> str:
    """Only elements and slots that were looked for by name get here, so this is no sender's text."""
    holder: Element | None = element
    while holder is not None and holder.tag in (f"{RIM}Value", f"{RIM}SlotValue", f"{RIM}Element"):
        holder = holder.getparent()
    if holder is not None and holder.tag == f"{RIM}Slot":
        return f"slot {holder.get('name')}"
    return local(str(element.tag))


def bounded(value: str | None, element: Element, limit: int, what: str | None = None) -> str | None:
    """A value from this element; None if it is blank."""
    value = (value or "").strip()
    if len(value) > limit:
        what = what or _called(element)
        raise Rejected(f"{what} is longer than {limit} characters", line=element.sourceline)
    return value or None


def filled(element: Element, limit: int = MAX_CODE) -> str:
    if (value := bounded(text(element), element, limit)) is None:
        raise Rejected(f"{_called(element)} is empty", line=element.sourceline)
    return value


def attribute(element: Element, name: str, limit: int = MAX_CODE) -> str | None:
    return bounded(element.get(name), element, limit, f"{local(name)} of {_called(element)}")


def required_attribute(element: Element, name: str, limit: int = MAX_CODE) -> str:
    if (value := attribute(element, name, limit)) is None:
        raise Rejected(f"{_called(element)} has no {local(name)}", line=element.sourceline)
    return value


class Slots:
    """An element's slots, in any order. Values are read by their shape; `xsi:type` is left to the XSD."""

    def __init__(self, parent: Element) -> None:
        self._parent = parent
        self._named: dict[str | None, list[Element]] = {}
        for slot in parent.iterchildren(f"{RIM}Slot"):
            self._named.setdefault(slot.get("name"), []).append(slot)

    def __contains__(self, name: str) -> bool:
        return name in self._named

    def allow_only(self, names: Collection[str]) -> None:
        for name, slots in self._named.items():
            if name not in names:
                raise Rejected(
                    f"{local(str(self._parent.tag))} has a slot that does not belong there in this version",
                    line=slots[0].sourceline,
                )

    def value(self, name: str) -> Element:
        if name not in self:
            raise Rejected(f"slot {name} is missing", line=self._parent.sourceline)
        first, *others = self._named[name]
        if others:
            raise Rejected(f"slot {name} is given twice", line=others[0].sourceline)
        return child(first, f"{RIM}SlotValue")

    def string(self, name: str, limit: int = MAX_CODE) -> str:
        return filled(child(self.value(name), f"{RIM}Value"), limit)

    def boolean(self, name: str) -> bool:
        if (found := _BOOLEANS.get(self.string(name))) is None:
            raise Rejected(f"slot {name} is neither true nor false", line=self.value(name).sourceline)
        return found

    def moment(self, name: str) -> datetime:
        with at(self.value(name)):
            return read_instant(self.string(name), f"slot {name}")

    def texts(self, name: str) -> tuple[Text, ...]:
        """Of an international string. A plain string is one text without a language."""
        value = child(self.value(name), f"{RIM}Value")
        return tuple(
            Text(required_attribute(each, "value", MAX_NAME), attribute(each, LANG))
            for each in value.iterchildren(f"{RIM}LocalizedString")
        ) or (Text(filled(value), None),)

    def element(self, name: str, tag: str) -> Element:
        return child(self.value(name), tag)

    def elements(self, name: str, tag: str) -> list[Element]:
        return [child(each, tag) for each in children(self.value(name), f"{RIM}Element")]


def put(parent: Element, tag: str, value: str | None = None, /, **attributes: str | None) -> Element:
    """Like `add`, for values from anywhere: what XML cannot hold becomes U+FFFD, and None is left out."""
    given = {name: NOT_XML.sub("\ufffd", each) for name, each in attributes.items() if each is not None}
    return add(parent, tag, value and NOT_XML.sub("\ufffd", value), **given)


def typed(parent: Element, tag: str, xsi_type: str, /, **attributes: str | None) -> Element:
    return put(parent, tag, **{f"{XSI}type": xsi_type}, **attributes)


def put_slot(parent: Element, name: str, kind: str = "Any") -> Element:
    return typed(add(parent, f"{RIM}Slot", name=name), f"{RIM}SlotValue", f"rim:{kind}ValueType")


def put_value(parent: Element, name: str, value: str | bool | datetime | None) -> None:
    if isinstance(value, datetime):
        kind, value = "DateTime", exact_instant(value)
    elif isinstance(value, bool):
        kind, value = "Boolean", str(value).lower()
    else:
        kind = "String"
    if value is not None:
        put(put_slot(parent, name, kind), f"{RIM}Value", value)


def put_texts(parent: Element, name: str, texts: Iterable[Text]) -> None:
    holder = add(put_slot(parent, name, "InternationalString"), f"{RIM}Value")
    for each in texts:
        put(holder, f"{RIM}LocalizedString", **{LANG: each.language}, value=each.value[:MAX_NAME])


def put_collection(parent: Element, name: str, size: int) -> list[Element]:
    holder = put_slot(parent, name, "Collection")
    holder.set("collectionType", "urn:oasis:names:tc:ebxml-regrep:CollectionType:Set")
    return [typed(holder, f"{RIM}Element", "rim:AnyValueType") for _ in range(size)]
