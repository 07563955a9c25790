"""One role of our own node in SAML: its keys, and the metadata that it publishes."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from lxml import etree

from bronpoort.errors import InputError
from bronpoort.keys.jose_decryption import require_decryption
from bronpoort.keys.signing import SigningKey
from bronpoort.saml.eidas.wire import names, paths
from bronpoort.saml.etd.messages import issued
from bronpoort.saml.etd.names import BY_POST, BY_REDIRECT, CERTIFICATION, ENTITY_ATTRIBUTES
from bronpoort.saml.metadata import Use
from bronpoort.xmldoc.algorithms import EIDAS, OAEP_MGF1P
from bronpoort.xmldoc.document import Element, add, instant, new, new_id, serialise
from bronpoort.xmldoc.names import DS, ENTITY, EXTENSIONS, MD, SAML, SAMLP
from bronpoort.xmldoc.signing import add_certificate, sign

_ALGORITHMS = "{urn:oasis:names:tc:SAML:metadata:algsupport}"
_ABOUT = {
    "http://eidas.europa.eu/entity-attributes/protocol-version": ("1.2", "1.3", "1.4"),
    "http://eidas.europa.eu/entity-attributes/application-identifier": ("Bronpoort:eidas-wire:1",),
}


@dataclass(frozen=True, slots=True)
class OwnNode:
    url: str
    """The base of this role's endpoints."""
    country: str
    signing_key: SigningKey
    decryption_keys: Sequence[SigningKey] = ()
    """A connector's. Only the first is published, so that the rest can be retired."""
    sp_type: str | None = None
    """For a connector that serves one kind of provider, and says so in its metadata."""

    def __post_init__(self) -> None:
        EIDAS.method_for(self.signing_key.public_key)
        for key in self.decryption_keys:
            if not EIDAS.is_strong(key.public_key):
                raise InputError(
                    f"an encryption key for eIDAS is RSA of at least {EIDAS.rsa_bits} bits, or EC"
                )
            if key.public_key == self.signing_key.public_key:
                raise InputError("eIDAS needs one key for signing and another for encryption")

    @property
    def entity_id(self) -> str:
        return self.address(paths.METADATA)

    def address(self, path: str) -> str:
        return self.url.rstrip("/") + path

    def issued(self, tag: str, now: datetime, **attributes: str) -> Element:
        element = issued(tag, self.entity_id, now, **attributes)
        element[0].set("Format", ENTITY)
        return element

    def signed(self, element: Element) -> Element:
        """It blocks for a key in a token, as the metadata does."""
        return sign(element, self.signing_key, EIDAS, with_certificate=True)

    def connector_metadata(self) -> bytes:
        root = self._entity({})
        if self.sp_type:
            add(root[0], f"{EXTENSIONS}SPType", self.sp_type)
        role = self._role(root, f"{MD}SPSSODescriptor", AuthnRequestsSigned="true")
        key = self.decryption_keys[0]
        described = _add_key(role, key, "encryption")
        for uri in (*(cipher.uri for cipher in EIDAS.ciphers), *_key_algorithms(key)):
            add(described, f"{MD}EncryptionMethod", Algorithm=uri)
        _add_formats(role)
        location = self.address(paths.RETURN)
        add(role, f"{MD}AssertionConsumerService", Binding=BY_POST, Location=location, index="0")
        return serialise(self.signed(root))

    def proxy_metadata(self) -> bytes:
        root = self._entity({CERTIFICATION: list(names.NOTIFIED)})
        role = self._role(root, f"{MD}IDPSSODescriptor", WantAuthnRequestsSigned="true")
        _add_formats(role)
        for binding in (BY_POST, BY_REDIRECT):
            add(role, f"{MD}SingleSignOnService", Binding=binding, Location=self.address(paths.SIGN_ON))
        for name in names.REQUESTABLE:
            add(role, f"{SAML}Attribute", None, **names.naming(name))
        return serialise(self.signed(root))

    def _entity(self, about: dict[str, Sequence[str]]) -> Element:
        end = instant(self.signing_key.certificates[0].not_valid_after_utc)
        root = new(f"{MD}EntityDescriptor", ID=new_id(), entityID=self.entity_id, validUntil=end)
        prefixes = {"mdattr": ENTITY_ATTRIBUTES[1:-1], "alg": _ALGORITHMS[1:-1]}
        extensions = etree.SubElement(root, f"{MD}Extensions", nsmap=prefixes)
        holder = add(extensions, f"{ENTITY_ATTRIBUTES}EntityAttributes")
        for name, values in {**_ABOUT, **about}.items():
            attribute = add(holder, f"{SAML}Attribute", None, **names.naming(name))
            for value in values:
                add(attribute, f"{SAML}AttributeValue", value)
        for digest in EIDAS.digests:
            add(extensions, f"{_ALGORITHMS}DigestMethod", Algorithm=digest)
        for method in EIDAS.methods:
            bits = 256 if method.kind == "ecdsa" else EIDAS.rsa_bits
            add(extensions, f"{_ALGORITHMS}SigningMethod", Algorithm=method.uri, MinKeySize=str(bits))
        return root

    def _role(self, root: Element, tag: str, **attributes: str) -> Element:
        role = add(root, tag, protocolSupportEnumeration=SAMLP[1:-1], **attributes)
        add(add(role, f"{MD}Extensions"), f"{EXTENSIONS}NodeCountry", self.country)
        _add_key(role, self.signing_key, "signing")
        return role


def _add_key(role: Element, key: SigningKey, use: Use) -> Element:
    described = add(role, f"{MD}KeyDescriptor", use=use)
    add_certificate(add(described, f"{DS}KeyInfo"), key.certificates[0])
    return described


def _add_formats(role: Element) -> None:
    for uri in names.NAME_ID_FORMATS:
        add(role, f"{MD}NameIDFormat", uri)


def _key_algorithms(key: SigningKey) -> Sequence[str]:
    if key.algorithm != "RS256":
        return EIDAS.wraps
    try:
        require_decryption(key)
    except InputError:  # Some tokens do OAEP with SHA-1 alone.
        return (OAEP_MGF1P,)
    return EIDAS.transports
