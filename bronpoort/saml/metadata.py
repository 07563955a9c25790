"""Metadata, in pysaml2's model. Only the model: its signing starts programs, and is never imported."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import Any, Literal

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.serialization import Encoding
from saml2 import md, xmldsig

from bronpoort.keys.signing import SigningKey
from bronpoort.saml.peers import Peer, PeerKey
from bronpoort.saml.signatures import signed_content
from bronpoort.xmldoc.algorithms import Allowlist
from bronpoort.xmldoc.document import (
    Element,
    Rejected,
    add,
    decode,
    encode,
    instant,
    new_id,
    parse,
    read_instant,
    serialise,
)
from bronpoort.xmldoc.names import DS, MD
from bronpoort.xmldoc.signing import key_name, sign

MAX_METADATA_BYTES = 8 * 1024 * 1024
MAX_ROLE_KEYS = 16
BEFORE_ALL = datetime.min.replace(tzinfo=UTC)
"""Metadata is read as at this time, since its end is looked at when it is used."""

Role = Literal["idpsso", "spsso"]
Use = Literal["signing", "encryption"]

_KINDS = (f"{MD}EntityDescriptor", f"{MD}EntitiesDescriptor")


def read_signed(
    content: bytes, signers: Sequence[PeerKey], allowed: Allowlist, now: datetime, *, whole: bool = False
) -> dict[str, md.EntityDescriptor]:
    """The entities by their ID, expired ones too.

    `signers` are known beforehand: a document cannot vouch for itself.
    """
    signed = signed_content(parse(content, MAX_METADATA_BYTES), signers, allowed, now, whole=whole)
    return read_trusted(serialise(signed), BEFORE_ALL)


def read_trusted(content: bytes, now: datetime) -> dict[str, md.EntityDescriptor]:
    """For a file that the operator vouches for. Its signature is not looked at."""
    root = parse(content, MAX_METADATA_BYTES)
    if root.tag not in _KINDS:
        raise Rejected("this is not SAML metadata: EntityDescriptor or EntitiesDescriptor is expected")
    entities: dict[str, md.EntityDescriptor] = {}
    for element in _entities(root, now):
        entity_id = element.get("entityID")
        if not entity_id or entity_id in entities:
            raise Rejected("an entityID is missing or is used twice", line=element.sourceline)
        # The entity outlives the group around it, and must keep the group's end.
        if ends := [end for each in (element, *element.iterancestors()) if (end := each.get("validUntil"))]:
            element.set("validUntil", min(ends, key=lambda end: read_instant(end, "validUntil")))
        _spread_chains(element)
        entities[entity_id] = md.entity_descriptor_from_string(serialise(element))
    if not entities:
        raise Rejected("the metadata has expired, or describes no entity")
    return entities


def _entities(element: Element, now: datetime) -> Iterator[Element]:
    if _has_expired(element.get("validUntil"), now):
        return
    if element.tag == f"{MD}EntityDescriptor":
        yield element
        return
    for child in element.iterchildren(*_KINDS):
        yield from _entities(child, now)


def _spread_chains(entity: Element) -> None:
    """The model keeps only the last certificate of an X509Data, which in a chain is an authority's."""
    for info in entity.findall(f".//{MD}KeyDescriptor/{DS}KeyInfo"):
        for certificate in info.findall(f"{DS}X509Data/{DS}X509Certificate")[1:]:
            add(info, f"{DS}X509Data").append(certificate)


def _has_expired(valid_until: str | None, now: datetime) -> bool:
    return valid_until is not None and read_instant(valid_until, "validUntil") <= now


def peer_of(entity: md.EntityDescriptor, role: Role, allowed: Allowlist, now: datetime) -> Peer:
    """The keys of one role. A key without `use` serves both purposes."""
    roles = [
        each for each in getattr(entity, f"{role}_descriptor") if not _has_expired(each.valid_until, now)
    ]
    if not roles or _has_expired(entity.valid_until, now):
        raise Rejected(f"the metadata has no {role.upper()}Descriptor that is still valid")
    described = [descriptor for each in roles for descriptor in each.key_descriptor]
    if len(described) > MAX_ROLE_KEYS:
        raise Rejected(f"the metadata has more than {MAX_ROLE_KEYS} keys for one role")
    keys = [(descriptor.use, key) for descriptor in described if (key := _key(descriptor.key_info))]
    return Peer(
        entity.entity_id,
        allowed,
        signing_keys=[key for use, key in keys if use in (None, "signing")],
        encryption_keys=[key for use, key in keys if use in (None, "encryption")],
    )


def _key(info: Any) -> PeerKey | None:
    """One KeyDescriptor is one key: the authorities in its chain must not be able to sign as the peer."""
    if info is None:
        return None
    chain = [
        _certificate(data.x509_certificate.text or "") for data in info.x509_data if data.x509_certificate
    ]
    issuers = {certificate.issuer for certificate in chain if certificate.issuer != certificate.subject}
    own = next((certificate for certificate in chain if certificate.subject not in issuers), None)
    names = tuple(name.text.strip() for name in info.key_name if name.text)
    return None if own is None else PeerKey(own, names)


def _certificate(value: str) -> x509.Certificate:
    try:
        certificate = x509.load_der_x509_certificate(decode(value, "X509Certificate"))
        certificate.public_key()
        _ = certificate.subject, certificate.issuer  # Names are decoded only when they are asked for.
    except (ValueError, UnsupportedAlgorithm, x509.InvalidVersion):
        raise Rejected("an X509Certificate in the metadata cannot be read") from None
    return certificate


def key_descriptor(certificate: x509.Certificate, use: Use) -> md.KeyDescriptor:
    value = xmldsig.X509Certificate(text=encode(certificate.public_bytes(Encoding.DER)))
    info = xmldsig.KeyInfo(
        key_name=[xmldsig.KeyName(text=key_name(certificate))],
        x509_data=[xmldsig.X509Data(x509_certificate=value)],
    )
    return md.KeyDescriptor(use=use, key_info=info)


def write_signed(
    entity: md.EntityDescriptor, key: SigningKey, allowed: Allowlist, valid_until: datetime
) -> bytes:
    root = parse(entity.to_string(), MAX_METADATA_BYTES)
    root.set("ID", new_id())
    root.set("validUntil", instant(valid_until))
    return serialise(sign(root, key, allowed, with_certificate=True))
