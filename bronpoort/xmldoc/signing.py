"""Writing enveloped signatures."""

import hashlib
import re
from collections.abc import Callable, Sequence

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.serialization import Encoding
from lxml import etree

from bronpoort.errors import InputError
from bronpoort.keys.signing import SigningKey
from bronpoort.xmldoc.algorithms import DIGESTS, ENVELOPED, EXCLUSIVE, INCLUSIVE_11, Allowlist, Method
from bronpoort.xmldoc.document import Element, Rejected, add, detached, encode, new
from bronpoort.xmldoc.names import DS, EC, SAML, XSI

# Nothing that a resolver of references could take for an expression.
_ID = re.compile(r"[A-Za-z_][A-Za-z0-9_.-]{0,255}")


def is_id(value: str) -> bool:
    return _ID.fullmatch(value) is not None


def key_name(certificate: x509.Certificate) -> str:
    """The name that we give a key of our own. Other parties' names are opaque."""
    return certificate.fingerprint(hashes.SHA256()).hex()


def canonical(root: Element, prefixes: Sequence[str] = ()) -> bytes:
    try:
        return etree.tostring(
            root, method="c14n", exclusive=True, with_comments=False, inclusive_ns_prefixes=list(prefixes)
        )
    except etree.C14NError:  # Another party's KeyInfo may hold one, and a broker signs over that.
        raise Rejected("the XML has no canonical form: a namespace is not an absolute URI") from None


def sign(element: Element, key: SigningKey, allowed: Allowlist, *, with_certificate: bool = False) -> Element:
    """Signs in place, inner elements first. The key does the arithmetic, so a token serves as a file does."""
    method = allowed.method_for(key.public_key)
    if not is_id(own_id := element.get("ID", "")) or element.find(f"{DS}Signature") is not None:
        raise InputError("only an element with an ID and without a signature can be signed")
    # Exclusive canonicalisation would leave a prefix unsigned that only a type's name uses.
    types = (node.get(f"{XSI}type", "") for node in element.iter(etree.Element))
    prefixes = sorted({name.partition(":")[0] for name in types if ":" in name})
    content = canonical(detached(element), prefixes)
    signature, transforms, info = _unsigned(content, f"#{own_id}", EXCLUSIVE, method)
    exclusive = add(transforms, f"{DS}Transform", Algorithm=EXCLUSIVE)
    if prefixes:
        add(exclusive, f"{EC}InclusiveNamespaces", PrefixList=" ".join(prefixes))
    if with_certificate:
        add_certificate(info, key.certificates[0])
    else:
        add(info, f"{DS}KeyName", key_name(key.certificates[0]))
    index = int(len(element) > 0 and element[0].tag == f"{SAML}Issuer")
    return _seal(element, index, signature, lambda signed: sign_bytes(canonical(signed), key, method))


def sign_document(root: Element, key: SigningKey, allowed: Allowlist) -> Element:
    """As SMP has it: over the whole document, in Canonical XML 1.1, at the end, with the certificate."""
    method = allowed.method_for(key.public_key)
    # lxml writes Canonical XML 1.0, from which 1.1 differs only in how xml: attributes are inherited.
    inherited = any(name.startswith("{http://www.w3.org/XML/1998/namespace}") for name in root.attrib)
    if inherited or root.getparent() is not None or root.find(f"{DS}Signature") is not None:
        raise InputError("only a root without xml: attributes and without a signature can be signed whole")
    signature, _, info = _unsigned(_inclusive(root), "", INCLUSIVE_11, method)
    add_certificate(info, key.certificates[0])
    return _seal(root, len(root), signature, lambda signed: sign_bytes(_inclusive(signed), key, method))


def _inclusive(element: Element) -> bytes:
    return etree.tostring(detached(element), method="c14n", with_comments=False)


def _unsigned(content: bytes, uri: str, form: str, method: Method) -> tuple[Element, Element, Element]:
    """A signature without its value, and its Transforms and KeyInfo to add to."""
    signature = new(f"{DS}Signature")
    signed = add(signature, f"{DS}SignedInfo")
    add(signed, f"{DS}CanonicalizationMethod", Algorithm=form)
    add(signed, f"{DS}SignatureMethod", Algorithm=method.uri)
    reference = add(signed, f"{DS}Reference", URI=uri)
    transforms = add(reference, f"{DS}Transforms")
    add(transforms, f"{DS}Transform", Algorithm=ENVELOPED)
    add(reference, f"{DS}DigestMethod", Algorithm=method.digest)
    add(reference, f"{DS}DigestValue", encode(hashlib.new(DIGESTS[method.digest].name, content).digest()))
    add(signature, f"{DS}SignatureValue")
    return signature, transforms, add(signature, f"{DS}KeyInfo")


def _seal(element: Element, index: int, signature: Element, value_of: Callable[[Element], bytes]) -> Element:
    # In place before it is signed, since it takes over a prefix that the element has for its namespace.
    element.insert(index, signature)
    signed, value, _ = signature
    try:
        value.text = encode(value_of(detached(signed)))
    except BaseException:
        element.remove(signature)
        raise
    return element


def add_certificate(info: Element, certificate: x509.Certificate) -> None:
    add(add(info, f"{DS}X509Data"), f"{DS}X509Certificate", encode(certificate.public_bytes(Encoding.DER)))


def sign_bytes(content: bytes, key: SigningKey, method: Method) -> bytes:
    return key.sign(content, DIGESTS[method.digest], pss=method.kind == "pss")
