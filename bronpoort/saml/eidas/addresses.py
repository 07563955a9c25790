"""An eIDAS address: base64 of XML without a root, whose prefix is often declared nowhere."""

import re
from collections.abc import Mapping
from xml.sax.saxutils import escape

from bronpoort.catalog.attributes import ADDRESS_PARTS
from bronpoort.xmldoc.document import Rejected, decode, encode, local, parse

_PREFIX = re.compile(rb"(</?)[\w.-]+:")
_DECLARATION = re.compile(rb"\A(?:\xef\xbb\xbf)?\s*<\?xml[^>]*\?>")
_PARTS = {part.lower(): part for part in ADDRESS_PARTS}


def read_address(value: str) -> dict[str, str]:
    """By eIDAS's name for each part. Empty if it cannot be read."""
    try:
        fragment = _PREFIX.sub(rb"\1", _DECLARATION.sub(b"", decode(value, "the address")))
        root = parse(b"<address>" + fragment + b"</address>")
    except Rejected:
        return {}
    texts = (
        (_PARTS.get(local(str(one.tag)).lower()), " ".join((one.text or "").split())) for one in root.iter()
    )
    return {part: text for part, text in texts if part and text}


def write_address(parts: Mapping[str, str]) -> str:
    elements = (
        f"<eidas:{part}>{escape(parts[part])}</eidas:{part}>" for part in ADDRESS_PARTS if part in parts
    )
    return encode("".join(elements).encode())
