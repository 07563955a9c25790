"""valideerPersoonsgegevens and Verwijder koppeling as XML.

The architecture names their fields and gives no schema. Each has the signed head of a SAML message,
and all its fields in one EncryptedAttribute.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import TypeVar

from bronpoort.saml.checks import check_message
from bronpoort.saml.encryption import decrypt, encrypt
from bronpoort.saml.etd.entity import Entity
from bronpoort.saml.etd.messages import add_attribute, issued
from bronpoort.saml.signatures import Verified
from bronpoort.xmldoc.document import Element, Rejected, add, local, new, one, text
from bronpoort.xmldoc.names import SAML

NAMESPACE = "{urn:bronpoort:koppelpunt:1}"
VALIDATE = f"{NAMESPACE}ValideerPersoonsgegevensRequest"
VALIDATED = f"{NAMESPACE}ValideerPersoonsgegevensResponse"
REMOVE = f"{NAMESPACE}VerwijderKoppelingRequest"
REMOVED = f"{NAMESPACE}VerwijderKoppelingResponse"

RETURN_SUFFIX = "/koppelpunt"
"""After an AssertionConsumerService of the berichtenservice's metadata, it makes the ReturnURL."""
UNLINK = "/1.13/verwijder-koppeling"
"""Beside the berichtenservice's artifact service."""
MAX_UNIQUENESS_ID = 256

Word = TypeVar("Word", bound=str)


@dataclass(frozen=True, slots=True)
class Content:
    uniqueness_id: str = field(repr=False)
    fields: Mapping[str, str] = field(repr=False)
    attributes: Mapping[str, str] = field(default_factory=dict, repr=False)

    def one_of(self, name: str, allowed: tuple[Word, ...]) -> Word:
        for word in allowed:
            if self.fields.get(name) == word:
                return word
        raise Rejected(f"{name} must be one of: {', '.join(allowed)}")

    def require_about(self, uniqueness_id: str) -> None:
        if self.uniqueness_id != uniqueness_id:
            raise Rejected("the answer is about another UniquenessID")


async def write(entity: Entity, tag: str, recipient: str, content: Content, **head: str) -> Element:
    """Encrypted and signed. `head` is Destination or InResponseTo, or both."""
    now = datetime.now(UTC)
    plain = new(f"{SAML}Attribute", Name=local(tag))
    holder = add(plain, f"{SAML}AttributeValue")
    stated = {"UniquenessID": content.uniqueness_id, "Timestamp": f"{now:%Y-%m-%d %H:%M:%S}"}
    for name, value in {**stated, **content.fields}.items():
        add(holder, NAMESPACE + name, value)
    for name, value in content.attributes.items():
        add_attribute(holder, name, value)
    message = issued(tag, entity.entity_id, now, **head)
    message.append(encrypt(plain, [entity.directory.peer(recipient, "spsso")], now))
    return await entity.signed(message)


async def read(entity: Entity, message: Verified, *, destination: str, in_response_to: str | None) -> Content:
    """If it is for us, fresh and never seen before."""
    now = datetime.now(UTC)
    once = check_message(message, destination=destination, in_response_to=in_response_to, now=now)
    await entity.ledger.spend(once)
    sealed = one(message.element, f"{SAML}EncryptedAttribute")
    plain = await entity.with_keys(
        lambda: decrypt(message, sealed, entity.entity_id, entity.decryption_keys, now).element
    )
    if plain.get("Name") != local(str(message.element.tag)):
        raise Rejected("the encrypted part is of another kind of message")
    holder = one(plain, f"{SAML}AttributeValue")
    fields = {local(str(each.tag)): text(each) for each in holder.iterchildren(f"{NAMESPACE}*")}
    attributes = {
        each.get("Name", ""): text(one(each, f"{SAML}AttributeValue"))
        for each in holder.iterchildren(f"{SAML}Attribute")
    }
    if len(fields) + len(attributes) != len(holder):
        raise Rejected("the message has a field twice, or one that is not known")
    if not 0 < len(uniqueness_id := fields.pop("UniquenessID", "")) <= MAX_UNIQUENESS_ID:
        raise Rejected(f"UniquenessID must have from 1 to {MAX_UNIQUENESS_ID} characters")
    return Content(uniqueness_id, fields, attributes)
