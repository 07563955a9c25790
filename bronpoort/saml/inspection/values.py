"""Small readers that never refuse: a faulty message is what people most want to inspect."""

import re
from typing import Any

from bronpoort.saml.etd.names import is_true
from bronpoort.xmldoc.document import Element, local

Found = dict[str, Any]


def text_of(element: Element) -> str:
    return "".join(map(str, element.itertext())).strip()


def texts_at(parent: Element, path: str) -> list[str]:
    return [text_of(each) for each in parent.iterfind(path)]


def text_at(parent: Element, path: str) -> str | None:
    return next(iter(texts_at(parent, path)), None)


def attribute_at(parent: Element, path: str, name: str) -> str | None:
    found = parent.find(path)
    return None if found is None else found.get(name)


def key_for(name: str) -> str:
    """`AssertionConsumerServiceURL` becomes `assertion_consumer_service_url`."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", local(name)).lower()


def attributes_of(element: Element | None, *names: str) -> Found:
    """Only the names given, so that a document cannot write a key of the report, such as `signature`."""
    if element is None:
        return {}
    given = {local(str(name)): value for name, value in element.attrib.items()}
    return {key_for(name): given[name] for name in names if name in given}


def flags_of(element: Element, *names: str) -> Found:
    return {key: is_true(value) for key, value in attributes_of(element, *names).items()}


def without_empty(found: Found) -> Found:
    return {key: value for key, value in found.items() if value not in (None, [], {})}
