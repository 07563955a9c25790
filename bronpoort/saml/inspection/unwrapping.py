"""From whatever was pasted to the XML or the artifact inside it."""

import base64
import re
import zlib
from dataclasses import dataclass, field
from urllib.parse import unquote, unquote_plus

from bronpoort.errors import InputError
from bronpoort.saml.artifacts import Artifact
from bronpoort.xmldoc.document import MAX_BYTES, Rejected
from bronpoort.xmldoc.files import as_utf8

MAX_PASTED_BYTES = 4 * MAX_BYTES
MAX_INFLATED_BYTES = MAX_BYTES

_CARRIER = re.compile(r"(?:^|[?&])(SAMLRequest|SAMLResponse|SAMLart)=")
_UNKNOWN = (
    "this is not XML, nor base64 of XML or of an artifact, "
    "nor a URL or form with SAMLRequest, SAMLResponse or SAMLart"
)


@dataclass
class Unwrapped:
    content: bytes | Artifact = b""
    layers: list[str] = field(default_factory=list)
    """From the outside in."""
    relay_state: str | None = None
    signed_query: bytes | None = None


def unwrap(given: bytes) -> Unwrapped:
    """`given` is UTF-8."""
    if given.startswith(b"<"):
        return Unwrapped(given)
    if len(given) > MAX_PASTED_BYTES:
        raise InputError(f"what is not XML may have at most {MAX_PASTED_BYTES} bytes")
    found, value = Unwrapped(), "".join(given.decode().split()).strip("\"'")
    if _CARRIER.search(value := value.replace("&amp;", "&")):
        value = _from_query(value, found)
    value = "".join(unquote(value).split()).rstrip("=")
    try:
        content = base64.b64decode(value + "=" * (-len(value) % 4), b"-_", validate=True)
    except ValueError:
        raise InputError(_UNKNOWN) from None
    found.layers.append("base64")
    try:
        found.content = Artifact.read(base64.b64encode(content).decode())
    except Rejected:
        if (inflated := _inflated(content)) is not None:
            found.layers.append("deflate")
        found.content = _xml(content if inflated is None else inflated)
    return found


def _from_query(text: str, found: Unwrapped) -> str:
    query = text.partition("#")[0]
    query = query.partition("?")[2] if "=" not in query.partition("?")[0] else query
    fields = dict(pair.partition("=")[::2] for pair in query.split("&"))
    carried = [name for name in ("SAMLRequest", "SAMLResponse", "SAMLart") if name in fields]
    if len(carried) != 1:
        raise InputError("the URL or form must hold exactly one of SAMLRequest, SAMLResponse and SAMLart")
    found.layers.append(carried[0])
    found.relay_state = unquote_plus(fields["RelayState"]) if "RelayState" in fields else None
    found.signed_query = query.encode() if "Signature" in fields else None
    return fields[carried[0]]


def _inflated(packed: bytes) -> bytes | None:
    inflater = zlib.decompressobj(wbits=-15)
    try:
        content = inflater.decompress(packed, MAX_INFLATED_BYTES + 1)
    except zlib.error:
        return None
    if len(content) > MAX_INFLATED_BYTES:
        raise InputError(f"the message inflates to more than {MAX_INFLATED_BYTES} bytes")
    if not inflater.eof and content.startswith(b"<"):
        raise InputError("the deflated message is cut short")
    return content if inflater.eof else None


def _xml(content: bytes) -> bytes:
    try:
        content = as_utf8(content)
    except InputError:
        raise InputError(_UNKNOWN) from None
    if not content.startswith(b"<"):
        raise InputError(_UNKNOWN)
    return content
