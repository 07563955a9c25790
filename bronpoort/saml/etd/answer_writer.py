"""A Response, as a broker or an authentication service writes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Literal
from urllib.parse import quote

from lxml import etree

from bronpoort.catalog.attributes import BRANCH, LOA_PREFIX
from bronpoort.errors import InputError
from bronpoort.keys.signing import SigningKey
from bronpoort.logins.model import Attribute
from bronpoort.saml.encryption import encrypt
from bronpoort.saml.etd import names
from bronpoort.saml.etd.messages import XS, add_attribute, enclosing, fill_attribute, issued, with_status
from bronpoort.saml.etd.model import Failure, Representation, Request, Statement
from bronpoort.saml.etd.names import ORIGIN, XACML
from bronpoort.saml.etd.wire import Wire
from bronpoort.saml.peers import Peer
from bronpoort.saml.signatures import signature_value
from bronpoort.xmldoc.algorithms import ETD
from bronpoort.xmldoc.document import Element, add, encode, instant, new, new_id, parse, serialise
from bronpoort.xmldoc.names import BEARER, SAML, SAMLP, XSI
from bronpoort.xmldoc.signing import sign

Role = Literal["broker", "service"]

VALID_BEFORE, VALID_AFTER = timedelta(seconds=5), timedelta(minutes=2)

_DECISION_PREFIXES = {
    "xsi": XSI[1:-1],
    "xacml-saml": "urn:oasis:xacml:2.0:saml:assertion:schema:os",
    "xacml-context": XACML[1:-1],
}
_FROM_A_REGISTER = (":attribute-represented:", ":attribute-intermediate:")


@dataclass(frozen=True, slots=True)
class AnswerWriter:
    issuer: str
    key: SigningKey
    wire: Wire
    request: Request
    recipients: Sequence[Peer]
    now: datetime

    def write(self, outcome: Statement | Failure, role: Role) -> Element:
        """Signed. It blocks for a key in a token."""
        address = {"Destination": self.request.return_url, "InResponseTo": self.request.id}
        response = issued(f"{SAMLP}Response", self.issuer, self.now, **address)
        if isinstance(outcome, Failure):
            return self._signed(with_status(response, outcome))
        try:
            assertions = [self._as_broker(outcome)] if role == "broker" else self._as_service(outcome)
        except ValueError:
            raise InputError("a value holds a character that XML cannot carry") from None
        return self._signed(enclosing(with_status(response), response, list(map(serialise, assertions))))

    def _as_broker(self, statement: Statement) -> Element:
        advice = [parse(each.encode()) for each in statement.advice]
        assertion = self._assertion(statement.name_id, statement.authority, bearer=True)
        has_mandate = any(each.find(f"{SAML}Statement/{XACML}Response") is not None for each in advice)
        if statement.representation and not has_mandate:
            advice.append(self._mandate(statement, statement.representation, next(iter(advice), None), {}))
        holder = add(assertion, f"{SAML}Advice") if advice else None
        attributes = self._add_statements(assertion, statement, statement.authority)
        if represented := statement.representation:
            add_attribute(attributes, BRANCH, represented.branch)
            for name, identifiers in self._parties(statement, represented).items():
                _add_identifiers(attributes, name, identifiers)
        attributes.extend(self._attributes(statement.attributes) + _passed_on(statement, ""))
        if holder is not None:
            assertion = enclosing(assertion, holder, list(map(serialise, advice)))
        return self._signed(assertion)

    def _as_service(self, statement: Statement) -> list[Element]:
        own, registered = dict(statement.attributes), {}
        if statement.representation:
            registered = {n: own.pop(n) for n in list(own) if any(kind in n for kind in _FROM_A_REGISTER)}
        assertion = self._assertion(statement.name_id, None, bearer=True)
        attributes = self._add_statements(assertion, statement, names.oin_of(self.issuer) or self.issuer)
        attributes.extend(self._attributes(own) + _passed_on(statement, ""))
        self._signed(assertion)
        if not statement.representation:
            return [assertion]
        return [assertion, self._mandate(statement, statement.representation, assertion, registered)]

    def _assertion(self, name_id: str, qualifier: str | None, *, bearer: bool) -> Element:
        assertion, end = issued(f"{SAML}Assertion", self.issuer, self.now), instant(self.now + VALID_AFTER)
        subject = add(assertion, f"{SAML}Subject")
        qualified = {"NameQualifier": qualifier} if qualifier else {}
        add(subject, f"{SAML}NameID", name_id, Format=names.TRANSIENT, **qualified)
        if bearer:
            confirmation = add(subject, f"{SAML}SubjectConfirmation", Method=BEARER)
            address = {"InResponseTo": self.request.id, "Recipient": self.request.return_url}
            add(confirmation, f"{SAML}SubjectConfirmationData", NotOnOrAfter=end, **address)
        start = instant(self.now - VALID_BEFORE)
        conditions = add(assertion, f"{SAML}Conditions", NotBefore=start, NotOnOrAfter=end)
        restriction = add(conditions, f"{SAML}AudienceRestriction")
        readers = (peer.entity_id for peer in self.recipients)
        for audience in dict.fromkeys(
            filter(None, [self.request.issuer, self.request.question.audience, *readers])
        ):
            add(restriction, f"{SAML}Audience", audience)
        return assertion

    def _add_statements(self, assertion: Element, statement: Statement, authority: str) -> Element:
        """Gives the AttributeStatement, for more to be added."""
        moment = instant(datetime.fromtimestamp(statement.authenticated_at, UTC))
        context = add(add(assertion, f"{SAML}AuthnStatement", AuthnInstant=moment), f"{SAML}AuthnContext")
        add(context, f"{SAML}AuthnContextClassRef", LOA_PREFIX + statement.level)
        add(context, f"{SAML}AuthenticatingAuthority", authority)
        attributes, represented = add(assertion, f"{SAML}AttributeStatement"), statement.representation
        add_attribute(attributes, names.REPRESENTATION, "true" if represented else "false", "boolean")
        add_attribute(attributes, names.REGISTER, represented.register if represented else None)
        add_attribute(attributes, names.SERVICE_ID, statement.service_id)
        add_attribute(attributes, names.SERVICE_UUID, statement.service_uuid)
        for name, value in statement.plain.items():
            add_attribute(attributes, name, value)
        _add_identifiers(attributes, names.ACTING, self._identifiers(statement, names.ACTING, statement.user))
        return attributes

    def _mandate(
        self,
        statement: Statement,
        represented: Representation,
        login: Element | None,
        attributes: Mapping[str, Attribute],
    ) -> Element:
        """`login` is the signed assertion that it belongs to."""
        assertion = self._assertion(new_id(), represented.register, bearer=False)
        if login is not None:
            add(add(assertion, f"{SAML}Advice"), f"{SAML}AssertionIDRef", login.get("ID"))
        kind = {f"{XSI}type": "xacml-saml:XACMLAuthzDecisionStatementType"}
        decision = etree.SubElement(assertion, f"{SAML}Statement", kind, _DECISION_PREFIXES)
        result = add(add(decision, f"{XACML}Response"), f"{XACML}Result")
        add(result, f"{XACML}Decision", "Permit")
        add(
            add(result, f"{XACML}Status"),
            f"{XACML}StatusCode",
            Value="urn:oasis:names:tc:xacml:1.0:status:ok",
        )
        asked = add(decision, f"{XACML}Request")
        subject, resource, action, _ = (
            add(asked, XACML + name) for name in ("Subject", "Resource", "Action", "Environment")
        )
        acting = self._identifiers(statement, names.ACTING, statement.user, again=True)
        for name, values in {
            names.ACTING: acting,
            **self._parties(statement, represented, again=True),
        }.items():
            _add_xacml(subject, name, f"{SAML[1:-1]}#EncryptedID", values)
        if login is not None:
            _add_xacml(subject, names.LINK, f"{XS}#base64Binary", [encode(signature_value(login))])
        if attributes:
            add(resource, f"{XACML}ResourceContent").extend(self._attributes(attributes))
        for name, value in (
            (names.SERVICE_ID, statement.service_id),
            (names.SERVICE_UUID, statement.service_uuid),
            (names.LEVEL_REQUIRED, represented.required_level and LOA_PREFIX + represented.required_level),
            (names.LEVEL_USED, LOA_PREFIX + statement.level),
            (BRANCH, represented.branch),
        ):
            _add_xacml(resource, name, f"{XS}#string", [value] if value else [])
        _add_xacml(action, "urn:oasis:names:tc:xacml:1.0:action:action-id", f"{XS}#string", ["Authenticate"])
        return self._signed(assertion)

    def _parties(
        self, statement: Statement, represented: Representation, *, again: bool = False
    ) -> dict[str, list[Element]]:
        return {
            name: self._identifiers(statement, name, identifiers, again=again)
            for name, identifiers in (
                (names.LEGAL, represented.concerned),
                (self.wire.intermediary_name, represented.intermediary),
            )
        }

    def _identifiers(
        self, statement: Statement, holder: str, identifiers: Mapping[str, str], *, again: bool = False
    ) -> list[Element]:
        own = [
            self._encrypted(new(f"{SAML}NameID", value, Format=names.PERSISTENT, NameQualifier=kind))
            for kind, value in identifiers.items()
        ]
        return own + _passed_on(statement, holder, again=again)

    def _attributes(self, attributes: Mapping[str, Attribute]) -> list[Element]:
        return [self._encrypted(_attribute(name, each)) for name, each in attributes.items() if each.value]

    def _encrypted(self, element: Element) -> Element:
        return encrypt(element, self.recipients, self.now)

    def _signed(self, element: Element) -> Element:
        return sign(element, self.key, ETD)


def _attribute(name: str, given: Attribute) -> Element:
    prefixes = {"saml": SAML[1:-1], "attrext": ORIGIN[1:-1]}
    attribute = etree.Element(f"{SAML}Attribute", {"Name": name}, prefixes)
    if given.source:
        attribute.set(f"{ORIGIN}OriginalIssuer", quote(given.source, safe=":/"))
    if given.date:
        attribute.set(f"{ORIGIN}LastModified", given.date if "T" in given.date else f"{given.date}T00:00:00Z")
    return fill_attribute(attribute, given.value)


def _passed_on(statement: Statement, holder: str, *, again: bool = False) -> list[Element]:
    """A document may use an Id once, so a copy beside its original gets new ones. Nothing else changes."""
    copies = [parse(xml.encode()) for name, xml in statement.sealed if name == holder]
    for copy in copies:
        ids = [str(each.get("Id")) for each in copy.iterfind(".//*[@Id]")]
        if again or any(old in advice for old in ids for advice in statement.advice):
            renamed = {old: new_id() for old in ids}
            for each in copy.iter():
                if (old := each.get("Id", "")) in renamed:
                    each.set("Id", renamed[old])
                if (old := each.get("URI", "").removeprefix("#")) in renamed:
                    each.set("URI", f"#{renamed[old]}")
    return copies


def _add_identifiers(attributes: Element, name: str, identifiers: Sequence[Element]) -> None:
    if identifiers:
        attribute = add(attributes, f"{SAML}Attribute", Name=name)
        for identifier in identifiers:
            add(attribute, f"{SAML}AttributeValue").append(identifier)


def _add_xacml(parent: Element, name: str, kind: str, values: Sequence[Element | str]) -> None:
    if values:
        attribute = add(parent, f"{XACML}Attribute", AttributeId=name, DataType=kind)
        for value in values:
            if isinstance(value, str):
                add(attribute, f"{XACML}AttributeValue", value)
            else:
                add(attribute, f"{XACML}AttributeValue").append(value)
