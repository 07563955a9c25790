"""Verifying enveloped signatures, in the one shape that SAML needs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache

import xmlsec
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from lxml import etree

from bronpoort.saml.peers import Peer, PeerKey
from bronpoort.xmldoc.algorithms import ENVELOPED, EXCLUSIVE, Allowlist, Method
from bronpoort.xmldoc.document import (
    Element,
    Rejected,
    decode,
    detached,
    local,
    one,
    optional,
    serialise,
    text,
)
from bronpoort.xmldoc.names import DS, EC, ENTITY, SAML, SOAP
from bronpoort.xmldoc.signing import canonical, is_id

MAX_PREFIXES = 40


@dataclass(frozen=True, slots=True)
class Verified:
    """`element` is a document of its own, of signed bytes alone, and without any Signature or Advice."""

    element: Element
    peer: Peer
    _whole: Element = field(repr=False)

    def inner(self, tag: str, now: datetime, *, signed: bool = True) -> "Verified":
        """The only Response or Assertion directly inside. A signature that it has is always verified."""
        child = one(self._whole, tag)
        if signed or optional(child, f"{DS}Signature") is not None:
            return _verified(child, self.peer, now)
        view = detached(one(self.element, tag))
        _require_issuer(view, self.peer)
        return Verified(view, self.peer, child)

    def each_inner(self, tag: str, now: datetime, *, most: int) -> list["Verified"]:
        """As `inner`, where there may be several. Each must be signed."""
        children = list(self._whole.iterchildren(tag))
        if not 0 < len(children) <= most:
            raise Rejected(f"the message must hold from 1 to {most} of {local(tag)}")
        return [_verified(child, self.peer, now) for child in children]

    def as_received(self) -> bytes:
        """With its signature and Advice: to pass on, never to read from."""
        return serialise(self._whole)


def claimed_issuer(element: Element) -> str:
    """Good only for choosing whose keys to verify with."""
    issuer = one(element, f"{SAML}Issuer")
    if issuer.get("Format", ENTITY) != ENTITY:
        raise Rejected("the Issuer is not an entity")
    return text(issuer)


def signature_value(signed: Element) -> bytes:
    """By which another assertion names this one."""
    return decode(text(one(one(signed, f"{DS}Signature"), f"{DS}SignatureValue")), "SignatureValue")


def verify(element: Element, tag: str, peer: Peer, now: datetime) -> Verified:
    """For a parsed document's root, or the message in a SOAP body. Go deeper with `Verified.inner`."""
    if element.tag != tag:
        raise Rejected(f"the message is not the expected {local(tag)}")
    if [above.tag for above in element.iterancestors()] not in ([], [f"{SOAP}Body", f"{SOAP}Envelope"]):
        raise Rejected("the message is wrapped in another element")
    return _verified(element, peer, now)


def vouched(element: Element, peer: Peer, now: datetime) -> Verified:
    """For what came out of a signed query or signed ciphertext. A signature of its own must hold too."""
    if optional(element, f"{DS}Signature") is not None:
        return _verified(element, peer, now)
    view = _readable(detached(element))
    if element.tag not in (f"{SAML}NameID", f"{SAML}Attribute"):
        _require_issuer(view, peer)
    return Verified(view, peer, element)


def _verified(element: Element, peer: Peer, now: datetime) -> Verified:
    view = signed_content(element, peer.signing_keys, peer.allowed, now)
    _require_issuer(view, peer)
    return Verified(view, peer, element)


def _require_issuer(element: Element, peer: Peer) -> None:
    if claimed_issuer(element) != peer.entity_id:
        raise Rejected("the Issuer is not the party that signed")


def signed_content(
    element: Element, keys: Sequence[PeerKey], allowed: Allowlist, now: datetime, *, whole: bool = False
) -> Element:
    """What one of `keys` signed, for documents without an Issuer too. A key in the document is ignored.

    The signature of a `whole` catalog or metadata file may name no ID, or one that starts with a digit.
    """
    copy = detached(element)
    if (signature := optional(copy, f"{DS}Signature")) is None:
        raise Rejected(f"{local(str(element.tag))} is not signed")
    method, prefixes = _read_shape(signature, copy.get("ID", ""), allowed, whole)
    if (info := optional(signature, f"{DS}KeyInfo")) is not None:
        if names := {text(name) for name in info.iterchildren(f"{DS}KeyName")}:
            keys = [key for key in keys if not key.names or names.intersection(key.names)]
        signature.remove(info)  # So xmlsec has nothing to fetch or to trust.
    if not any(_holds(copy, signature, key) for key in usable_keys(keys, method, allowed, now)):
        raise Rejected("the signature does not verify with a key from the sender's metadata")
    return _readable(etree.fromstring(canonical(copy, prefixes)))


def allowed_method(uri: str | None, allowed: Allowlist) -> Method:
    for method in allowed.methods:
        if method.uri == uri:
            return method
    raise Rejected(f"the signature algorithm is not allowed for {allowed.name}")


def usable_keys(keys: Sequence[PeerKey], method: Method, allowed: Allowlist, now: datetime) -> list[PeerKey]:
    usable = [k for k in keys if k.is_usable(allowed, now) and method.suits(k.certificate.public_key())]
    if not usable:
        raise Rejected(
            "the sender's metadata has no key of this name and kind that is valid and strong enough"
        )
    return usable


def _read_shape(signature: Element, own_id: str, allowed: Allowlist, whole: bool) -> tuple[Method, list[str]]:
    with_info = ["KeyInfo"] if len(signature) > 2 else []
    signed, *_ = _exactly(signature, "SignedInfo", "SignatureValue", *with_info)
    form, how, reference = _exactly(signed, "CanonicalizationMethod", "SignatureMethod", "Reference")
    transforms, digest, value = _exactly(reference, "Transforms", "DigestMethod", "DigestValue")
    enveloped, exclusive = _exactly(transforms, "Transform", "Transform")
    for leaf in (how, digest, value, enveloped, signature[1]):
        _exactly(leaf)
    by_id = is_id(f"_{own_id}" if whole and own_id else own_id) and reference.get("URI") == f"#{own_id}"
    if not (by_id or (whole and reference.get("URI") == "")):
        raise Rejected("the signature is not about the element that holds it")
    if [step.get("Algorithm") for step in (form, enveloped, exclusive)] != [EXCLUSIVE, ENVELOPED, EXCLUSIVE]:
        raise Rejected("a signature must be enveloped, with exclusive canonicalisation without comments")
    if digest.get("Algorithm") not in allowed.digests:
        raise Rejected(f"the digest algorithm is not allowed for {allowed.name}")
    _prefixes(form)
    return allowed_method(how.get("Algorithm"), allowed), _prefixes(exclusive)


def _exactly(parent: Element, *names: str) -> list[Element]:
    if [child.tag for child in parent] != [DS + name for name in names]:
        raise Rejected(f"{local(str(parent.tag))} must hold exactly: {', '.join(names) or 'no elements'}")
    return list(parent)


def _prefixes(step: Element) -> list[str]:
    if [child.tag for child in step] not in ([], [f"{EC}InclusiveNamespaces"]):
        raise Rejected("canonicalisation takes only InclusiveNamespaces")
    prefixes = step[0].get("PrefixList", "").split() if len(step) else []
    if len(prefixes) > MAX_PREFIXES:
        raise Rejected(f"PrefixList has more than {MAX_PREFIXES} prefixes")
    return prefixes


def _holds(element: Element, signature: Element, key: PeerKey) -> bool:
    context = xmlsec.SignatureContext()
    try:
        context.key = _xmlsec_key(key.certificate)
        if "ID" in element.attrib:
            context.register_id(element, "ID")
        context.verify(signature)
    except xmlsec.Error:
        return False
    return True


@lru_cache(maxsize=1024)
def _xmlsec_key(certificate: x509.Certificate) -> xmlsec.Key:
    public = certificate.public_key().public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)
    return xmlsec.Key.from_memory(public, xmlsec.constants.KeyDataFormatPem)


def _readable(copy: Element) -> Element:
    etree.strip_elements(copy, f"{DS}Signature", f"{SAML}Advice", with_tail=False)
    return copy
