"""A dienstverlener and a broker, and the signing and encrypting that gets a changed message past the door."""

from functools import cache

from bronpoort.catalog.attributes import KVK
from bronpoort.saml.encryption import encrypt, unverified_plaintext
from bronpoort.saml.etd.model import ConsumingService, Question
from bronpoort.saml.etd.names import LINK, XACML
from bronpoort.saml.etd.own_metadata import own_metadata
from bronpoort.saml.etd.questions import write_request
from bronpoort.saml.etd.wire import Wire
from bronpoort.saml.peers import Peer, PeerKey
from bronpoort.saml.signatures import signature_value
from bronpoort.xmldoc.algorithms import ETD, Allowlist
from bronpoort.xmldoc.document import Element, encode, parse, serialise
from bronpoort.xmldoc.names import DS, SAML
from bronpoort.xmldoc.signing import key_name, sign
from fuzz.parties import BANK, NOW, certified

DV, HM = (f"urn:etoegang:{role}:{BANK}:entities:9001" for role in ("DV", "HM"))
SERVICE, FIRST_NAME = f"urn:etoegang:DV:{BANK}:services:9001", "urn:etoegang:1.9:attribute:FirstName"
SIGN_ON, RETURN = "https://hm.example/sso", "https://dv.example/acs"
WIRE = Wire()
QUESTION = Question(
    service_id=SERVICE, attributes={FIRST_NAME: True}, level="loa3", provider_name="Zoë", preselected=(HM,)
)

_LINK = f"{SAML}Statement/*/{XACML}Subject/{XACML}Attribute[@AttributeId='{LINK}']/*"
_CONTAINERS = [f"{SAML}Encrypted{name}" for name in ("ID", "Attribute", "Assertion")]


def peer(entity_id: str, allowed: Allowlist = ETD, kind: str = "rsa") -> Peer:
    certificate = certified(kind).certificates[0]
    keys = [PeerKey(certificate, (key_name(certificate),))]
    return Peer(entity_id, allowed, keys, keys)


def request(*, as_broker: bool = False) -> Element:
    return write_request(DV, SIGN_ON, QUESTION, WIRE, NOW, as_broker=as_broker, service_index=1)


@cache
def etd_metadata() -> bytes:
    return own_metadata(
        *(DV, "https://dv.example", "https://back.dv.example", certified(), [certified()]),
        responder=True,
        requester=True,
        services=[ConsumingService(1, SERVICE, {FIRST_NAME: True})],
        names={"nl": "Voorbeeld"},
        highest_level="loa3",
        identifier_types=[KVK],
    )


def unsigned(root: Element) -> bytes:
    for signature in list(root.iter(f"{DS}Signature")):
        if (parent := signature.getparent()) is not None:
            parent.remove(signature)
    return serialise(root)


def opened(content: bytes) -> bytes:
    """With the plain text in each container, where a mutation can reach it."""
    root = parse(content)
    for container in list(root.iter(_CONTAINERS)):
        container[:] = [unverified_plaintext(container, DV, [certified()], ETD)]
    return serialise(root)


def sealed(content: bytes, allowed: Allowlist = ETD, kind: str = "rsa") -> bytes:
    """Undoes `unsigned` and `opened`."""
    root = parse(content)
    _encrypt_in(root, ("NameID", "Attribute"), peer(DV, allowed, kind))
    link = ""
    for assertion in sorted(root.iterdescendants(f"{SAML}Assertion"), key=_depth, reverse=True):
        for value in assertion.findall(_LINK) if link else []:
            value.text = link
        link = encode(signature_value(sign(assertion, certified(kind), allowed)))
    _encrypt_in(root, ("Assertion",), peer(DV, allowed, kind))
    return serialise(sign(root, certified(kind), allowed))


def _depth(element: Element) -> int:
    return sum(1 for _ in element.iterancestors())


def _encrypt_in(root: Element, names: tuple[str, ...], recipient: Peer) -> None:
    for container in list(root.iterdescendants(_CONTAINERS)):
        if (plain := next(container.iterchildren([SAML + name for name in names]), None)) is not None:
            container[:] = list(encrypt(plain, [recipient], NOW))
