"""SAML requests, responses and assertions. Only an element's own children count as what it says."""

from collections.abc import Callable
from dataclasses import dataclass

from bronpoort.catalog.attributes import IDENTIFIERS
from bronpoort.saml.artifacts import Artifact, source_id
from bronpoort.saml.etd.names import is_true
from bronpoort.saml.etd.orders import Instances
from bronpoort.saml.inspection.translation import query_of, readable, translated
from bronpoort.saml.inspection.trust import Examiner
from bronpoort.saml.inspection.values import (
    Found,
    attributes_of,
    flags_of,
    text_at,
    text_of,
    texts_at,
    without_empty,
)
from bronpoort.xmldoc.document import Element, Rejected, local
from bronpoort.xmldoc.names import MD, SAML, SAMLP

MAX_NESTING = 20
"""Ciphertext can hold ciphertext, so the parser's limit does not bound it."""

_XACML = "{urn:oasis:names:tc:xacml:2.0:context:schema:os}"
_HEAD = ("ID", "IssueInstant", "Destination", "InResponseTo", "Consent")
_SERVICE_ID, _SERVICE_UUID = "urn:etoegang:core:ServiceID", "urn:etoegang:core:ServiceUUID"
_ENCRYPTED = (f"{SAML}EncryptedID", f"{SAML}EncryptedAttribute", f"{SAML}EncryptedAssertion")
_ASSERTIONS = (f"{SAML}Assertion", f"{SAML}EncryptedAssertion")


@dataclass
class Messages:
    examiner: Examiner
    services: Instances | None = None
    _nesting: int = 0

    def knows(self, element: Element) -> bool:
        tag = str(element.tag)
        return tag.startswith(SAMLP) or tag in (
            *_ENCRYPTED,
            *_ASSERTIONS,
            f"{SAML}Attribute",
            f"{SAML}NameID",
        )

    def describe(self, element: Element) -> Found:
        if self._nesting >= MAX_NESTING:
            raise Rejected(f"messages are nested deeper than {MAX_NESTING}")
        self._nesting += 1
        try:
            return without_empty(self._describe(element))
        finally:
            self._nesting -= 1

    def _describe(self, element: Element) -> Found:
        if element.tag in _ENCRYPTED:
            outside, plain = self.examiner.opened(element)
            inside = {"kind": local(str(element.tag))} if plain is None else self.describe(plain)
            return inside | {"encryption": outside}
        if element.tag == f"{SAML}NameID":
            names = attributes_of(element, "Format", "NameQualifier", "SPNameQualifier")
            return {
                "value": text_of(element),
                "field": IDENTIFIERS.get(element.get("NameQualifier", "")),
            } | names
        if element.tag in (f"{SAML}Attribute", f"{_XACML}Attribute"):
            return self._attribute(element)
        bodies: dict[str, Callable[[Element], Found]] = {
            f"{SAML}Assertion": self._assertion,
            f"{SAMLP}AuthnRequest": self._request,
        }
        return (
            {"kind": local(str(element.tag))}
            | attributes_of(element, *_HEAD)
            | {"issuer": text_at(element, f"{SAML}Issuer"), "signature": self.examiner.signature(element)}
            | bodies.get(str(element.tag), self._other)(element)
        )

    def _each(self, parent: Element, *paths: str) -> list[Found]:
        return [self.describe(each) for path in paths for each in parent.iterfind(path)]

    def _attribute(self, element: Element) -> Found:
        name = element.get("Name") or element.get("AttributeId", "")
        values: list[str | Found] = []
        for value in element.iterchildren("{*}AttributeValue"):
            if inner := self._each(value, f"{SAML}EncryptedID", f"{SAML}NameID"):
                values += inner
            elif attributes_of(value, "LatinScript").get("latin_script") in ("false", "0"):
                values.append({"value": text_of(value), "latin_script": False})
            else:
                values.append(readable(name, text_of(value)))
        origin = attributes_of(element, "OriginalIssuer", "LastModified")
        return translated(name) | {"values": values} | origin

    def _other(self, element: Element) -> Found:
        artifact = text_at(element, f"{SAMLP}Artifact")
        status = {
            "codes": [code.get("Value") for code in element.iterfind(f"{SAMLP}Status//{SAMLP}StatusCode")],
            "message": text_at(element, f"{SAMLP}Status/{SAMLP}StatusMessage"),
            "detail": text_at(element, f"{SAMLP}Status/{SAMLP}StatusDetail"),
        }
        carried = [
            self.describe(child)
            for child in element.iterchildren(f"{SAMLP}*")
            if element.tag == f"{SAMLP}ArtifactResponse" and "ID" in child.attrib
        ]
        return {
            "status": without_empty(status),
            "artifact": artifact and self._artifact_in(artifact),
            "subjects": self._each(element, f"{SAML}NameID", f"{SAML}EncryptedID"),
            "session_indexes": texts_at(element, f"{SAMLP}SessionIndex"),
            "messages": carried,
            "assertions": self._each(element, *_ASSERTIONS),
        }

    def _artifact_in(self, value: str) -> Found:
        try:
            return self.artifact(Artifact.read(value))
        except Rejected as why:
            return {"value": value, "problem": why.problem}

    def artifact(self, artifact: Artifact) -> Found:
        known = (name for name in self.examiner.keys.entities if source_id(name) == artifact.source_id)
        return without_empty(
            {
                "kind": "Artifact",
                "endpoint_index": artifact.endpoint_index,
                "source_id": artifact.source_id.hex(),
                "issuer": next(known, None),
                "handle": artifact.handle.hex(),
            }
        )

    def _assertion(self, element: Element) -> Found:
        subject, statement = f"{SAML}Subject/{SAML}", f"{SAML}AttributeStatement/{SAML}"
        context = f"{SAML}AuthnStatement/{SAML}AuthnContext/{SAML}"
        confirmations = element.iterfind(f"{subject}SubjectConfirmation/{SAML}SubjectConfirmationData")
        return {
            "subjects": self._each(element, f"{subject}NameID", f"{subject}EncryptedID"),
            "confirmations": [
                attributes_of(each, "Recipient", "InResponseTo", "NotOnOrAfter") for each in confirmations
            ],
            **attributes_of(element.find(f"{SAML}Conditions"), "NotBefore", "NotOnOrAfter"),
            "audiences": texts_at(element, f"{SAML}Conditions/{SAML}AudienceRestriction/{SAML}Audience"),
            **attributes_of(element.find(f"{SAML}AuthnStatement"), "AuthnInstant", "SessionIndex"),
            "level": text_at(element, f"{context}AuthnContextClassRef"),
            "authorities": texts_at(element, f"{context}AuthenticatingAuthority"),
            "attributes": self._each(element, f"{statement}Attribute", f"{statement}EncryptedAttribute"),
            "decisions": [
                self._decision(child)
                for child in element.iterchildren(f"{SAML}Statement", "{*}XACMLAuthzDecisionStatement")
            ],
            "advice": self._each(element, *(f"{SAML}Advice/{tag}" for tag in _ASSERTIONS)),
            "advice_references": texts_at(element, f"{SAML}Advice/{SAML}AssertionIDRef"),
        }

    def _decision(self, statement: Element) -> Found:
        parts = {
            part.lower(): self._each(statement, f"{_XACML}Request/{_XACML}{part}/{_XACML}Attribute")
            for part in ("Subject", "Resource", "Action", "Environment")
        }
        return without_empty({"decision": text_at(statement, f".//{_XACML}Decision")} | parts)

    def _request(self, element: Element) -> Found:
        extensions = f"{SAMLP}Extensions/"
        told = self._each(element, f"{extensions}{SAML}Attribute")
        wanted = [*element.iterfind(f"{extensions}{{*}}RequestedAttributes/{{*}}RequestedAttribute")]
        wanted += self._in_metadata(element)
        names = [each.get("Name", "") for each in wanted]
        service_names = [
            *(name for name in names if ":services:" in name),
            *(
                str(value)
                for each in told
                if each["name"] in (_SERVICE_ID, _SERVICE_UUID)
                for value in each.get("values", ())
            ),
        ]
        entries = (self.services.named(name) for name in service_names) if self.services else ()
        entry = next(filter(None, entries), None)
        if entry and self.services and entry[1].intermediates:
            entry = self.services.named(entry[1].intermediates)
        attributes = [
            (name, each) for name, each in zip(names, wanted, strict=True) if ":services:" not in name
        ]
        context = f"{SAMLP}RequestedAuthnContext"
        return {
            **attributes_of(element, "ProviderName", "ProtocolBinding", "AssertionConsumerServiceURL"),
            **attributes_of(element, "AssertionConsumerServiceIndex", "AttributeConsumingServiceIndex"),
            **flags_of(element, "ForceAuthn", "IsPassive"),
            "levels": texts_at(element, f"{context}/{SAML}AuthnContextClassRef"),
            **attributes_of(element.find(context), "Comparison"),
            "name_id_policy": attributes_of(element.find(f"{SAMLP}NameIDPolicy"), "Format", "AllowCreate"),
            "sp_type": text_at(element, f"{extensions}{{*}}SPType"),
            "sp_country": text_at(element, f"{extensions}{{*}}SPCountry"),
            "requester_ids": texts_at(element, f"{SAMLP}Scoping/{SAMLP}RequesterID"),
            "preselected": [
                each.get("ProviderID")
                for each in element.iterfind(f"{SAMLP}Scoping/{SAMLP}IDPList/{SAMLP}IDPEntry")
            ],
            "extensions": told,
            "service_ids": service_names,
            "requested_attributes": [requested(each) for _, each in attributes],
            "graphql": query_of([name for name, _ in attributes], entry[0] if entry else None),
        }

    def _in_metadata(self, request: Element) -> list[Element]:
        """A dienstverlener's request only points at what it wants."""
        entity = self.examiner.keys.entities.get(text_at(request, f"{SAML}Issuer") or "")
        if entity is None:
            return []
        listed = entity.findall(f"{MD}SPSSODescriptor/{MD}AttributeConsumingService")
        if (index := request.get("AttributeConsumingServiceIndex")) is not None:
            listed = [each for each in listed if each.get("index", "").lstrip("0") == index.lstrip("0")]
        listed.sort(key=lambda each: not is_true(each.get("isDefault")))
        return listed[0].findall(f"{MD}RequestedAttribute") if listed else []


def requested(element: Element) -> Found:
    return translated(element.get("Name", "")) | {"required": is_true(element.get("isRequired"))}
