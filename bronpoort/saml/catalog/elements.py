"""A ServiceDefinition and a ServiceInstance in our terms, with a note for all that is lost on the way."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Any, cast
from uuid import UUID

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding
from pydantic import ValidationError

from bronpoort.catalog.attributes import (
    ATTRIBUTES,
    BRANCH,
    IDENTIFIERS,
    LOA_PREFIX,
    LOAS,
    PERSON_IDENTIFIERS,
    PSEUDO_113,
    Loa,
)
from bronpoort.catalog.etd import Instance
from bronpoort.catalog.model import Text
from bronpoort.saml.catalog.names import ESC, LANG, is_web_address
from bronpoort.saml.catalog.reading import Offer, shown, value, values, words
from bronpoort.saml.peers import PeerKey
from bronpoort.xmldoc.algorithms import ETD
from bronpoort.xmldoc.document import Element, Rejected, decode, encode, local
from bronpoort.xmldoc.files import own_of_chain
from bronpoort.xmldoc.names import DS, MD, SAML
from bronpoort.xmldoc.signing import key_name

MAX_TEXT = 1024
MAX_CHILDREN = 200
"""Of one definition. Many instances can share it, so its size would multiply."""

Sets = tuple[tuple[str, ...], ...]

_OF_DEFINITION = {f"{SAML}AuthnContextClassRef"} | {
    ESC + name
    for name in (
        *("ServiceUUID", "ServiceName", "ServiceDescription", "ServiceDescriptionURL", "RequestedAttribute"),
        *("HerkenningsmakelaarId", "EntityConcernedTypesAllowed", "ActingSubjectTypesAllowed"),
        "ServiceRestrictionsAllowed",
    )
}
_OF_INSTANCE = {
    ESC + name
    for name in (
        *("ServiceID", "ServiceUUID", "InstanceOfService", "IntermediatedService", "ServiceURL"),
        *("PrivacyPolicyURL", "HerkenningsmakelaarId", "AdditionalHerkenningsmakelaarId", "SSOSupport"),
        *("EntityConcernedTypesAllowed", "ServiceCertificate", "ServiceIntermediation", "Classifiers"),
        *("BsnkStructureVersion", "BsnkRecipientKeySetVersion"),
    )
}


class LeftOut(Exception):
    """Why one instance cannot be imported. The others still can."""


@dataclass(frozen=True, slots=True)
class Wanted:
    name: str
    required: bool
    purpose: Text


@dataclass(frozen=True, slots=True)
class Definition:
    """Instances whose definitions are equal share one service's file."""

    uuid: UUID
    name: Text
    purpose: Text
    url: str | None
    public: bool
    level: Loa
    identifiers: Sets
    user_identifiers: Sets
    branch: bool
    attributes: tuple[Wanted, ...]


def read_definition(element: Element, notes: list[str]) -> Definition:
    if len(element) > MAX_CHILDREN:
        raise LeftOut(f"its definition has more than the limit of {MAX_CHILDREN} elements")
    _note_unknown(element, _OF_DEFINITION, notes)
    level = element.findtext(f"{SAML}AuthnContextClassRef", "").strip()
    if level not in [LOA_PREFIX + each for each in LOAS]:
        raise LeftOut(f"its level {shown(level)} is not one of eTD's")
    if (name := _text(element, "ServiceName", notes)) is None:
        raise LeftOut("its definition has no ServiceName")
    if (purpose := _text(element, "ServiceDescription", notes)) is None:
        notes.append("there is no ServiceDescription, so the name stands in as the purpose")
    if not (identifiers := read_sets(element, "EntityConcernedTypesAllowed", IDENTIFIERS, notes)):
        raise LeftOut("its definition has no EntityConcernedTypesAllowed")
    restrictions = values(element, "ServiceRestrictionsAllowed")
    notes += [f"the restriction {shown(each)} is not supported" for each in restrictions if each != BRANCH]
    return Definition(
        _uuid(value(element, "ServiceUUID")),
        name,
        purpose or name,
        _address(element, "ServiceDescriptionURL", notes),
        _flag(element.get(f"{ESC}IsPublic"), "IsPublic", True),
        cast(Loa, level.removeprefix(LOA_PREFIX)),
        identifiers,
        read_sets(element, "ActingSubjectTypesAllowed", PERSON_IDENTIFIERS, notes)
        or implied_user(identifiers),
        BRANCH in restrictions,
        _attributes(element, notes),
    )


def implied_user(identifiers: Sets) -> Sets:
    """Unasked, eTD names whoever acts for an organisation by a specific pseudonym."""
    for_organisations = any(one not in PERSON_IDENTIFIERS for members in identifiers for one in members)
    return ((PSEUDO_113,),) if for_organisations else ()


def read_sets(parent: Element, name: str, known: Collection[str], notes: list[str]) -> Sets:
    """By their numbers. A type without a number is a set of its own, which releases the least."""
    sets: dict[tuple[bool, int], dict[str, None]] = {}
    for position, child in enumerate(parent.iterchildren(ESC + name)):
        number = child.get("setNumber", "").strip()
        if number and not re.fullmatch(r"\+?[0-9]{1,9}", number):
            raise LeftOut(f"the setNumber {shown(number)} is not a number")
        sets.setdefault((not number, int(number or position)), {})[words(child)] = None
    usable: dict[tuple[str, ...], None] = {}
    for _, members in sorted(sets.items()):
        if unknown := [member for member in members if member not in known]:
            notes.append(f"a set of {name} is dropped: {shown(unknown[0])} cannot be supplied")
        else:
            usable[tuple(members)] = None
    if sets and not usable:
        raise LeftOut(f"no set of its {name} can be supplied, for lack of {shown(unknown[0])}")
    return tuple(usable)


def _attributes(definition: Element, notes: list[str]) -> tuple[Wanted, ...]:
    wanted: dict[str, Wanted] = {}
    for element in definition.iterchildren(f"{ESC}RequestedAttribute"):
        name, required = (
            element.get("Name", "").strip(),
            _flag(element.get("isRequired"), "isRequired", False),
        )
        purpose = _text(element, "PurposeStatement", notes)
        if name not in ATTRIBUTES or purpose is None:
            why = "has no PurposeStatement" if name in ATTRIBUTES else "is not in the attribute catalog"
            if required:
                raise LeftOut(f"its required attribute {shown(name)} {why}")
            notes.append(f"the optional attribute {shown(name)} {why}, and is dropped")
        elif wanted.setdefault(name, Wanted(name, required, purpose)) != Wanted(name, required, purpose):
            raise LeftOut(f"it asks for {shown(name)} twice, in different ways")
        elif element.find(f"{SAML}AttributeValue") is not None:
            notes.append(f"the values asked of {shown(name)} are dropped")
    return tuple(wanted.values())


def organisation_of(provider: Element, notes: list[str]) -> str | None:
    return _one_language(provider, "OrganizationDisplayName", notes)


def read_instance(offer: Offer, organisation: str | None, now: datetime, notes: list[str]) -> Instance:
    element = offer.instance
    _note_unknown(element, _OF_INSTANCE, notes)
    rule = element.find(f"{ESC}ServiceIntermediation")
    supplier = value(element, "IntermediatedService")
    given: dict[str, Any] = {
        "id": offer.id,
        "uuid": _uuid(offer.uuid),
        "organisation": organisation,
        "single_sign_on": _flag(value(element, "SSOSupport"), "SSOSupport", False),
        "certificates": _certificates(element, now, notes),
        "intermediates": str(_uuid(supplier)) if supplier else None,
        "intermediation": ("" if rule is None else rule.get("intermediationAllowed")) or "noIntermediation",
        "intermediaries": [] if rule is None else values(rule, "ServiceIntermediationAllowed"),
        "public": all(
            _flag(each.get(f"{ESC}IsPublic"), "IsPublic", True) for each in (element, offer.provider)
        ),
        "classifiers": [
            name
            for group in element.iterchildren(f"{ESC}Classifiers")
            for name in values(group, "Classifier")
        ],
        "url": _address(element, "ServiceURL", notes),
        "privacy_url": _address(element, "PrivacyPolicyURL", notes),
        "broker": value(element, "HerkenningsmakelaarId") or None,
        "other_brokers": values(element, "AdditionalHerkenningsmakelaarId"),
        "bsnk_structure_version": _structure_version(value(element, "BsnkStructureVersion"), notes),
        "bsnk_key_set_version": value(element, "BsnkRecipientKeySetVersion") or None,
    }
    try:
        instance = Instance.model_validate(given)
    except ValidationError as error:
        fault = error.errors()[0]
        problem = fault["msg"].removeprefix("Value error, ").replace("Input should", "this should")
        raise LeftOut(f"its {fault['loc'][0]} {shown(str(fault['input']))} is wrong: {problem}") from None
    if instance.provider != offer.oin:
        raise LeftOut(f"its ServiceID is another party's: it stands under the provider {shown(offer.oin)}")
    return instance


def _structure_version(given: str, notes: list[str]) -> int | None:
    if given in ("1", "2"):
        return int(given)
    if given:
        notes.append(f"the BsnkStructureVersion {shown(given)} is not known, so 1 is used, as eTD prescribes")
    return 1 if given else None


def _certificates(instance: Element, now: datetime, notes: list[str]) -> list[str]:
    found = []
    for descriptor in instance.iterfind(f"{ESC}ServiceCertificate/{MD}KeyDescriptor"):
        if descriptor.get("use") == "signing":
            notes.append("a ServiceCertificate for signing is dropped")
            continue
        certificate = own_certificate(descriptor)
        if certificate is None or not isinstance(certificate.public_key(), rsa.RSAPublicKey):
            # Without it, answers would be encrypted to another key than the provider meant.
            raise LeftOut("a ServiceCertificate cannot be read, or its key is not RSA")
        if not PeerKey(certificate).is_usable(ETD, now):
            notes.append("a ServiceCertificate has expired, is not valid yet or is weak, and is not used now")
        names = [words(name) for name in descriptor.iterfind(f"{DS}KeyInfo/{DS}KeyName")]
        if names and key_name(certificate) not in names:
            notes.append("a certificate's KeyName is replaced by its SHA-256 fingerprint")
        found.append(encode(certificate.public_bytes(Encoding.DER)))
    return found


def own_certificate(holder: Element) -> x509.Certificate | None:
    """From a KeyDescriptor or a Signature."""
    try:
        chain = [
            x509.load_der_x509_certificate(decode(each.text or "", "a certificate"))
            for each in holder.iterfind(f"{DS}KeyInfo/{DS}X509Data/{DS}X509Certificate")
        ]
    except (Rejected, ValueError, x509.InvalidVersion):
        return None
    return own_of_chain(chain)


def by_language(parent: Element, name: str) -> dict[str, str]:
    """`nl-NL` counts as `nl`, and so does text that names no language."""
    found: dict[str, str] = {}
    for child in parent.iterchildren(ESC + name):
        if text := words(child):
            found.setdefault(child.get(LANG, "").strip().lower().partition("-")[0] or "nl", text)
    return found


def _text(parent: Element, name: str, notes: list[str]) -> Text | None:
    if not (found := by_language(parent, name)):
        return None
    if max(map(len, found.values())) > MAX_TEXT:
        raise LeftOut(f"a {name} is longer than {MAX_TEXT} characters")
    if "nl" not in found:
        notes.append(f"a {name} has no Dutch text, so that of another language stands in")
    if others := sorted(found.keys() - {"nl", "en"}):
        notes.append(f"a {name} in {shown(', '.join(others))} is dropped: only Dutch and English are kept")
    return Text(nl=_preferred(found), en=found.get("en"))


def _one_language(parent: Element, name: str, notes: list[str]) -> str | None:
    found = by_language(parent, name)
    if len(set(found.values())) > 1:
        notes.append(f"{name} differs by language; only one is kept, the Dutch if it is there")
    return _preferred(found) if found else None


def _preferred(found: dict[str, str]) -> str:
    return found.get("nl") or found.get("en") or next(iter(found.values()))


def _address(parent: Element, name: str, notes: list[str]) -> str | None:
    address = _one_language(parent, name, notes)
    if address and not is_web_address(address):
        notes.append(f"the {name} {shown(address)} is not a web address, and is dropped")
        return None
    return address


def _note_unknown(element: Element, known: Collection[str], notes: list[str]) -> None:
    unknown = dict.fromkeys(local(str(child.tag)) for child in element if child.tag not in known)
    notes += [f"the element {shown(name)} is not supported" for name in unknown]
    if _flag(element.get(f"{ESC}IsPortal"), "IsPortal", False):
        notes.append("IsPortal is not supported: this becomes an ordinary service")


def _flag(given: str | None, name: str, default: bool) -> bool:
    if not (text := (given or "").strip().lower()):
        return default
    if text not in ("true", "1", "false", "0"):
        raise LeftOut(f"{name} is {shown(text)}, which is neither true nor false")
    return text in ("true", "1")


def _uuid(text: str) -> UUID:
    try:
        return UUID(text)
    except ValueError:
        raise LeftOut(f"{shown(text)} is not a UUID") from None
