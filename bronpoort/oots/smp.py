"""Signed OASIS SMP 2.0 documents, which tell other access points where to send requests for us.

The identifiers are those of the ebMS header, as eDelivery's dynamic discovery reads them: the final
recipient, the action and the service. OOTS's own SMP profile was not at hand to confirm that.
"""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import PurePosixPath
from urllib.parse import quote

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from lxml import etree

from bronpoort.errors import InputError
from bronpoort.keys.signing import SigningKey
from bronpoort.oots.domibus.ebms import QUERY_MANAGER, REQUEST
from bronpoort.xmldoc.algorithms import SMP
from bronpoort.xmldoc.document import Element, add, encode
from bronpoort.xmldoc.signing import sign_document

_BASE = "http://docs.oasis-open.org/bdxr/ns/SMP/2/"
_BASIC, _AGGREGATE = f"{{{_BASE}BasicComponents}}", f"{{{_BASE}AggregateComponents}}"
_ROOT = "bdxr-smp-2"
_MAX_NAME_BYTES = 200


@dataclass(frozen=True, slots=True)
class AccessPoint:
    endpoint: str
    certificate: x509.Certificate
    transport_profile: str


@dataclass(frozen=True, slots=True)
class Document:
    steps: tuple[str, ...]
    content: bytes = field(repr=False)

    @property
    def url_path(self) -> str:
        return "".join(f"/{quote(step, safe='')}" for step in self.steps)

    @property
    def file(self) -> PurePosixPath:
        """Decoded, as a web server looks for it. The suffix lets a path be both a document and a folder."""
        return PurePosixPath("/".join(self.steps) + ".xml")


def documents(scheme: str, identifier: str, access_point: AccessPoint, key: SigningKey) -> list[Document]:
    """The ServiceMetadata, and last the ServiceGroup that leads to it."""
    participant = f"{scheme}::{identifier}"
    fits = participant.isprintable() and len(participant.encode()) <= _MAX_NAME_BYTES
    if not fits or participant.startswith(".") or set("/\\") & set(participant):
        raise InputError(
            "the identifier and its scheme become a file name: "
            f"at most {_MAX_NAME_BYTES} printable bytes, without a slash or a leading dot"
        )
    group = _start("ServiceGroup")
    add(group, f"{_BASIC}ParticipantID", identifier, schemeID=scheme)
    reference = add(group, f"{_AGGREGATE}ServiceReference")
    add(reference, f"{_BASIC}ID", REQUEST)
    _add_process(reference)

    metadata = _start("ServiceMetadata")
    add(metadata, f"{_BASIC}ID", REQUEST)
    add(metadata, f"{_BASIC}ParticipantID", identifier, schemeID=scheme)
    offer = add(metadata, f"{_AGGREGATE}ProcessMetadata")
    _add_process(offer)
    _add_endpoint(offer, access_point)

    signed = _signed(metadata, key)
    return [
        # The action has no scheme, and a client may or may not leave the separator out with it.
        *(Document((_ROOT, participant, "services", name), signed) for name in (REQUEST, f"::{REQUEST}")),
        Document((_ROOT, participant), _signed(group, key)),
    ]


def require_unexpired(certificate: x509.Certificate, now: datetime) -> None:
    """One that is valid from a later day may be published ahead."""
    if certificate.not_valid_after_utc < now:
        raise InputError(f"this certificate expired on {certificate.not_valid_after_utc:%Y-%m-%d}")


def _start(name: str) -> Element:
    prefixes = {None: _BASE + name, "sma": _AGGREGATE[1:-1], "smb": _BASIC[1:-1]}
    root = etree.Element(f"{{{_BASE}{name}}}{name}", nsmap=prefixes)
    add(root, f"{_BASIC}SMPVersionID", "2.0")
    return root


def _add_process(parent: Element) -> None:
    add(
        add(parent, f"{_AGGREGATE}Process"),
        f"{_BASIC}ID",
        QUERY_MANAGER.value,
        schemeID=QUERY_MANAGER.scheme or "",
    )


def _add_endpoint(parent: Element, access_point: AccessPoint) -> None:
    certificate = access_point.certificate
    endpoint = add(parent, f"{_AGGREGATE}Endpoint")
    add(endpoint, f"{_BASIC}TransportProfileID", access_point.transport_profile)
    add(endpoint, f"{_BASIC}AddressURI", access_point.endpoint)
    held = add(endpoint, f"{_AGGREGATE}Certificate")
    add(held, f"{_BASIC}ActivationDate", certificate.not_valid_before_utc.date().isoformat())
    add(held, f"{_BASIC}ExpirationDate", certificate.not_valid_after_utc.date().isoformat())
    content = encode(certificate.public_bytes(Encoding.DER))
    add(held, f"{_BASIC}ContentBinaryObject", content, mimeCode="application/base64")


def _signed(root: Element, key: SigningKey) -> bytes:
    etree.indent(root)
    return etree.tostring(sign_document(root, key, SMP), encoding="UTF-8", xml_declaration=True) + b"\n"
