"""Metadata and service catalogs."""

from collections.abc import Iterator

from bronpoort.saml.catalog.elements import by_language, own_certificate
from bronpoort.saml.catalog.names import ESC
from bronpoort.saml.catalog.reading import value, values, words
from bronpoort.saml.inspection.messages import requested
from bronpoort.saml.inspection.trust import Examiner, describe_certificate
from bronpoort.saml.inspection.values import Found, attributes_of, flags_of, text_at, texts_at, without_empty
from bronpoort.xmldoc.document import Element, local
from bronpoort.xmldoc.names import DS, MD, SAML

METADATA = (f"{MD}EntityDescriptor", f"{MD}EntitiesDescriptor")


def entities_in(element: Element) -> Iterator[Element]:
    """Never one that hides in a Signature or an Extensions."""
    if element.tag == f"{MD}EntityDescriptor":
        yield element
    else:
        for child in element.iterchildren(*METADATA):
            yield from entities_in(child)


def describe_metadata(element: Element, examiner: Examiner) -> Found:
    extensions = f"{MD}Extensions/{{*}}"
    is_entity = element.tag == f"{MD}EntityDescriptor"
    roles = [
        child for child in element.iterchildren(f"{MD}*") if "protocolSupportEnumeration" in child.attrib
    ]
    return without_empty(
        {
            "kind": local(str(element.tag)),
            **attributes_of(element, "entityID", "Name", "ID", "validUntil", "version"),
            "signature": examiner.signature(element),
            "organisation": text_at(element, f"{MD}Organization/{MD}OrganizationDisplayName"),
            "sp_type": text_at(element, f"{extensions}SPType"),
            "entity_attributes": [
                {"name": each.get("Name"), "values": texts_at(each, f"{SAML}AttributeValue")}
                for each in element.iterfind(f"{extensions}EntityAttributes/{SAML}Attribute")
            ],
            "algorithms": [
                each.get("Algorithm") for each in element.iterfind(f"{MD}Extensions/*[@Algorithm]")
            ],
            "roles": [_role(role) for role in roles],
            "entities": []
            if is_entity
            else [describe_metadata(child, examiner) for child in element.iterchildren(*METADATA)],
        }
    )


def _role(role: Element) -> Found:
    endpoints = [
        {"kind": local(str(child.tag))}
        | attributes_of(child, "Binding", "Location", "index")
        | flags_of(child, "isDefault")
        for child in role
        if "Location" in child.attrib
    ]
    services = [
        attributes_of(each, "index")
        | flags_of(each, "isDefault")
        | {
            "name": text_at(each, f"{MD}ServiceName"),
            "requested_attributes": [requested(one) for one in each.iterchildren(f"{MD}RequestedAttribute")],
        }
        for each in role.iterchildren(f"{MD}AttributeConsumingService")
    ]
    return without_empty(
        {
            "kind": local(str(role.tag)),
            **flags_of(role, "AuthnRequestsSigned", "WantAuthnRequestsSigned", "WantAssertionsSigned"),
            "country": text_at(role, f"{MD}Extensions/{{*}}NodeCountry"),
            "keys": [_key(each) for each in role.iterchildren(f"{MD}KeyDescriptor")],
            "endpoints": endpoints,
            "name_id_formats": texts_at(role, f"{MD}NameIDFormat"),
            "attributes": [each.get("Name") for each in role.iterchildren(f"{SAML}Attribute")],
            "services": services,
        }
    )


def _key(descriptor: Element) -> Found:
    return without_empty(
        {
            "use": descriptor.get("use", "signing and encryption"),
            "names": texts_at(descriptor, f"{DS}KeyInfo/{DS}KeyName"),
            "certificate": describe_certificate(own_certificate(descriptor)) or "absent or unreadable",
        }
    )


def describe_catalog(root: Element, examiner: Examiner) -> Found:
    providers = [
        {
            "oin": value(provider, "ServiceProviderID"),
            "name": by_language(provider, "OrganizationDisplayName"),
            **flags_of(provider, "IsPublic"),
            "definitions": [_definition(each) for each in provider.iterchildren(f"{ESC}ServiceDefinition")],
            "instances": [_instance(each) for each in provider.iterchildren(f"{ESC}ServiceInstance")],
        }
        for provider in root.iterchildren(f"{ESC}ServiceProvider")
    ]
    head = attributes_of(root, "ID", "IssueInstant", "Version")
    return {"kind": "ServiceCatalogue", **head, "signature": examiner.signature(root), "providers": providers}


def _definition(element: Element) -> Found:
    return without_empty(
        {
            "uuid": value(element, "ServiceUUID"),
            **flags_of(element, "IsPublic", "IsPortal"),
            "name": by_language(element, "ServiceName"),
            "description": by_language(element, "ServiceDescription"),
            "level": text_at(element, f"{SAML}AuthnContextClassRef"),
            "identifiers": _types(element, "EntityConcernedTypesAllowed"),
            "user_identifiers": _types(element, "ActingSubjectTypesAllowed"),
            "restrictions": values(element, "ServiceRestrictionsAllowed"),
            "requested_attributes": [
                requested(each) | {"purpose": by_language(each, "PurposeStatement")}
                for each in element.iterchildren(f"{ESC}RequestedAttribute")
            ],
        }
    )


def _instance(element: Element) -> Found:
    rule = f"{ESC}ServiceIntermediation"
    return without_empty(
        {
            "service_id": value(element, "ServiceID"),
            "uuid": value(element, "ServiceUUID"),
            **flags_of(element, "IsPublic", "IsPortal"),
            "definition": text_at(element, f"{ESC}InstanceOfService"),
            "intermediates": text_at(element, f"{ESC}IntermediatedService"),
            **attributes_of(element.find(rule), "intermediationAllowed"),
            "intermediaries": texts_at(element, f"{rule}/{ESC}ServiceIntermediationAllowed"),
            "brokers": values(element, "HerkenningsmakelaarId")
            + values(element, "AdditionalHerkenningsmakelaarId"),
            "single_sign_on": value(element, "SSOSupport") in ("true", "1"),
            "identifiers": _types(element, "EntityConcernedTypesAllowed"),
            "keys": [_key(each) for each in element.iterfind(f"{ESC}ServiceCertificate/{MD}KeyDescriptor")],
            "classifiers": texts_at(element, f"{ESC}Classifiers/{ESC}Classifier"),
            "bsnk_structure_version": text_at(element, f"{ESC}BsnkStructureVersion"),
            "bsnk_key_set_version": text_at(element, f"{ESC}BsnkRecipientKeySetVersion"),
        }
    )


def _types(parent: Element, name: str) -> list[Found]:
    return [
        {"type": words(each)} | attributes_of(each, "setNumber") for each in parent.iterchildren(ESC + name)
    ]
