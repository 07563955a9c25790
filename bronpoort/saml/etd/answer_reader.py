"""A verified Response: whether it answers our request, and what it states."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from urllib.parse import unquote

from bronpoort.catalog.attributes import (
    ATTRIBUTES,
    BRANCH,
    IDENTIFIERS,
    INTERMEDIATE_IDENTIFIERS,
    LOAS,
    PERSON_IDENTIFIERS,
    Loa,
)
from bronpoort.identifiers import is_oin
from bronpoort.keys.signing import SigningKey
from bronpoort.logins.model import Attribute
from bronpoort.saml.checks import Seen, check_assertion, check_companion, check_message
from bronpoort.saml.encryption import decrypt
from bronpoort.saml.etd import names
from bronpoort.saml.etd.messages import failure_in
from bronpoort.saml.etd.model import Failure, Representation, Statement
from bronpoort.saml.etd.names import ORIGIN, XACML
from bronpoort.saml.etd.wire import Wire
from bronpoort.saml.signatures import Verified, signature_value
from bronpoort.xmldoc.document import Element, Rejected, decode, one, parse, read_instant, serialise, text
from bronpoort.xmldoc.names import SAML, XENC

MAX_ENCRYPTED = 64
"""Identifiers and attributes in one assertion."""

_ASKED = f"{SAML}Statement/{XACML}Request"
_ENCRYPTED_ID, _ENCRYPTED_ATTRIBUTE = f"{SAML}EncryptedID", f"{SAML}EncryptedAttribute"


@dataclass(frozen=True, slots=True)
class Assertions:
    login: Verified
    mandate: Verified | None = None


def check_answer(
    response: Verified, *, audience: str, return_url: str, request_id: str, now: datetime
) -> tuple[Assertions | Failure, list[Seen]]:
    """With what must be spent before it is acted on."""
    spent = [check_message(response, destination=return_url, in_response_to=request_id, now=now)]
    # A request has one answer, however many its peer cares to sign.
    spent.append(Seen(audience, f"answer to {request_id}", spent[0].until))
    if failure := failure_in(response.element):
        return failure, spent
    assertions = response.each_inner(f"{SAML}Assertion", now, most=2)
    logins = [each for each in assertions if each.element.find(f"{SAML}AuthnStatement") is not None]
    if len(logins) != 1:
        raise Rejected("the answer must hold exactly one assertion with an AuthnStatement")
    login, mandate = logins[0], next((each for each in assertions if each is not logins[0]), None)
    spent.append(
        check_assertion(login, audience=audience, recipient=return_url, in_response_to=request_id, now=now)
    )
    if mandate is not None:
        spent.append(check_companion(mandate, audience=audience, now=now))
        _require_permit(mandate.element, login)
    return Assertions(login, mandate), spent


def _require_permit(mandate: Element, login: Verified) -> None:
    one(mandate, f"{SAML}Statement")
    decisions = mandate.iterfind(f"{SAML}Statement/{XACML}Response/{XACML}Result/{XACML}Decision")
    if list(map(text, decisions)) != ["Permit"]:
        raise Rejected("the mandate assertion does not say Permit")
    links = mandate.iterfind(f"{_ASKED}/{XACML}Subject/{XACML}Attribute[@AttributeId='{names.LINK}']/*")
    if [decode(text(link), "the link") for link in links] != [signature_value(parse(login.as_received()))]:
        raise Rejected("the mandate assertion belongs to another login")


@dataclass(slots=True)
class _Content:
    """Of one assertion."""

    identifiers: dict[str, dict[str, str]] = field(default_factory=dict)
    attributes: dict[str, Attribute] = field(default_factory=dict)
    plain: dict[str, str] = field(default_factory=dict)
    sealed: list[tuple[str, str]] = field(default_factory=list)

    def names_a(self, holder: str) -> bool:
        return holder in self.identifiers or any(name == holder for name, _ in self.sealed)

    def identify(self, holder: str, kind: str, value: str) -> None:
        if not kind or not value:
            raise Rejected("an identifier lacks its type or its value")
        if self.identifiers.setdefault(holder, {}).setdefault(kind, value) != value:
            raise Rejected("the assertion has two different identifiers of one type")


@dataclass(frozen=True, slots=True)
class AnswerReader:
    """Without `keys` nothing is opened. It blocks for a key in a token."""

    entity_id: str
    keys: Sequence[SigningKey]
    wire: Wire
    now: datetime

    def read(self, assertions: Assertions) -> Statement:
        login, mandate = assertions.login, assertions.mandate
        content = self._content(login, login.element.iterfind(f"{SAML}AttributeStatement/*"))
        authentication = one(login.element, f"{SAML}AuthnStatement")
        context = one(authentication, f"{SAML}AuthnContext")
        level = _level(text(one(context, f"{SAML}AuthnContextClassRef")))
        if mandate is not None:
            paths = (f"*/{XACML}Attribute", f"{XACML}Resource/{XACML}ResourceContent/*")
            found = (each for path in paths for each in mandate.element.iterfind(f"{_ASKED}/{path}"))
            _merge(content, self._content(mandate, found))
            if used := content.plain.get(names.LEVEL_USED):
                level = min(level, _level(used), key=LOAS.index)
        # A service gives its own OIN here, and a broker the EntityID of the service.
        authority = context.findtext(f"{SAML}AuthenticatingAuthority", "").strip()
        return Statement(
            name_id=text(one(one(login.element, f"{SAML}Subject"), f"{SAML}NameID")),
            authority=authority if authority and not is_oin(authority) else login.peer.entity_id,
            level=level,
            authenticated_at=int(
                read_instant(authentication.get("AuthnInstant"), "AuthnInstant").timestamp()
            ),
            service_id=content.plain.get(names.SERVICE_ID),
            service_uuid=content.plain.get(names.SERVICE_UUID),
            user=content.identifiers.get(names.ACTING, {}),
            representation=self._representation(content, login.peer.entity_id, mandate is not None),
            attributes=content.attributes,
            plain={
                name: value
                for name, value in content.plain.items()
                if name != BRANCH and not name.startswith((names.CORE, "urn:oasis:names:tc:xacml:"))
            },
            sealed=tuple(content.sealed),
            advice=tuple(each.as_received().decode() for each in (login, mandate) if each),
        )

    def _representation(self, content: _Content, issuer: str, has_mandate: bool) -> Representation | None:
        is_claimed = names.is_true(content.plain.get(names.REPRESENTATION))
        if not (has_mandate or is_claimed or content.names_a(names.LEGAL)):
            return None
        return Representation(
            register=content.plain.get(names.REGISTER, issuer),
            concerned=content.identifiers.get(names.LEGAL, {}),
            intermediary=content.identifiers.get(self.wire.intermediary_name, {}),
            branch=content.plain.get(BRANCH),
            required_level=names.level_named(content.plain.get(names.LEVEL_REQUIRED)),
        )

    def _content(self, assertion: Verified, attributes: Iterable[Element]) -> _Content:
        if sum(1 for _ in assertion.element.iter(f"{XENC}EncryptedData")) > MAX_ENCRYPTED:
            raise Rejected(f"an assertion has more than {MAX_ENCRYPTED} encrypted elements")
        content = _Content()
        for attribute in attributes:
            if attribute.tag != _ENCRYPTED_ATTRIBUTE:
                self._take(assertion, attribute, content)
            elif opened := self._opened(assertion, attribute, "", content):
                name = opened.element.get("Name", "")
                if value := next(map(text, opened.element), ""):
                    content.attributes[name] = _with_origin(value, opened.element, assertion)
        return content

    def _take(self, assertion: Verified, attribute: Element, content: _Content) -> None:
        name = attribute.get("Name") or attribute.get("AttributeId", "")
        for value in attribute:
            if len(value):
                self._take_identifiers(assertion, name, value, content)
            elif not (words := text(value)):
                continue
            elif holder := self._holder_of(name):
                # Where a value stands beside an EncryptedID, it is an older spelling of the same.
                if attribute.tag == f"{SAML}Attribute":
                    content.identify(holder, name, words)
            elif name in ATTRIBUTES:
                content.attributes.setdefault(name, _with_origin(words, attribute, assertion))
            else:
                content.plain.setdefault(name, words)

    def _take_identifiers(self, assertion: Verified, name: str, value: Element, content: _Content) -> None:
        if name not in (names.ACTING, names.LEGAL, self.wire.intermediary_name):
            return
        for child in value.iterchildren(_ENCRYPTED_ID, f"{SAML}NameID"):
            if child.tag != _ENCRYPTED_ID:
                content.identify(name, child.get("NameQualifier", ""), text(child))
            elif opened := self._opened(assertion, child, name, content):
                content.identify(name, opened.element.get("NameQualifier", ""), text(opened.element))

    def _holder_of(self, name: str) -> str | None:
        """For a flattened answer, whose attributes are named after the identifier type."""
        if name in IDENTIFIERS:
            return names.ACTING if name in PERSON_IDENTIFIERS else names.LEGAL
        return self.wire.intermediary_name if name in INTERMEDIATE_IDENTIFIERS else None

    def _opened(
        self, assertion: Verified, container: Element, holder: str, content: _Content
    ) -> Verified | None:
        recipients = {key.get("Recipient", self.entity_id) for key in container.iter(f"{XENC}EncryptedKey")}
        if self.keys and self.entity_id in recipients:
            return decrypt(assertion, container, self.entity_id, self.keys, self.now)
        content.sealed.append((holder, serialise(container).decode()))
        return None


def _merge(login: _Content, mandate: _Content) -> None:
    for name in (names.SERVICE_ID, names.SERVICE_UUID):
        if len({each.plain[name] for each in (login, mandate) if name in each.plain}) > 1:
            raise Rejected("the mandate assertion is for another service than the login")
    if mandate.names_a(names.ACTING):  # What the login has sealed is then for the register, or the same.
        login.sealed = [each for each in login.sealed if each[0] != names.ACTING]
    for holder, identifiers in mandate.identifiers.items():
        login.identifiers.setdefault(holder, {}).update(identifiers)
    login.attributes |= mandate.attributes
    login.plain |= mandate.plain
    login.sealed += mandate.sealed


def _with_origin(value: str, attribute: Element, assertion: Verified) -> Attribute:
    """An attribute that does not say where it is from is the issuer's word, of today."""
    source = unquote(attribute.get(f"{ORIGIN}OriginalIssuer", "")) or assertion.peer.entity_id
    if (date := attribute.get(f"{ORIGIN}LastModified")) is None:
        date = read_instant(assertion.element.get("IssueInstant"), "IssueInstant").date().isoformat()
    else:
        read_instant(date, "LastModified")
    return Attribute(value, source, date.strip().removesuffix("T00:00:00Z"))


def _level(uri: str) -> Loa:
    if (level := names.level_named(uri)) is None:
        raise Rejected("the level of assurance is not one of eTD's")
    return level
