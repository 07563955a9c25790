"""`catalog export`: the services that have `etd`, as one signed ServiceCatalogue."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from uuid import UUID

from cryptography import x509
from lxml import etree

from bronpoort.catalog.attributes import ATTRIBUTES_BY_FIELD, BRANCH, BRANCH_FIELD, LOA_PREFIX
from bronpoort.catalog.etd import Etd, Instance
from bronpoort.catalog.model import Service, Text
from bronpoort.catalog.reader import Catalog
from bronpoort.errors import InputError, InputErrors
from bronpoort.keys.signing import SigningKey
from bronpoort.saml.catalog.elements import MAX_TEXT, Sets, implied_user
from bronpoort.saml.catalog.names import ESC, LANG, ROOT, is_web_address
from bronpoort.saml.catalog.selection import Selection
from bronpoort.textfiles import NOT_XML
from bronpoort.xmldoc.algorithms import ETD
from bronpoort.xmldoc.document import Element, Rejected, add, decode, instant, new_id, serialise
from bronpoort.xmldoc.names import DS, MD, SAML
from bronpoort.xmldoc.signing import key_name, sign

MAX_NAME = 64

_PREFIXES = {"esc": ESC, "saml": SAML, "md": MD, "ds": DS}


@dataclass
class Export:
    content: bytes = b""
    instances: list[str] = field(default_factory=list)
    left_out: list[tuple[str, str]] = field(default_factory=list)


def export_catalog(
    catalog: Catalog, selection: Selection, key: SigningKey, version: str, broker: str | None, now: datetime
) -> Export:
    """`broker` is for instances that name none."""
    held = [
        (each, each.etd, one) for each in catalog.services.values() if each.etd for one in each.etd.instances
    ]
    chosen = selection.among(
        ((service, etd, one), one.provider, (service.service, one.id, str(one.uuid), str(_published(etd))))
        for service, etd, one in held
    )
    export, faults = Export(), {}
    writer = _Writer(version, broker, now, [instance for _, _, instance in held])
    for service, etd, instance in chosen:
        if not etd.identifiers:
            export.left_out.append((instance.id, "it asks for no identifier, which eTD's format cannot say"))
            continue
        try:
            writer.add(service, etd, instance)
            export.instances.append(instance.id)
        except InputError as fault:
            origin = catalog.origins.get(service.service)
            problem = f"service '{service.service}': {fault.problem}"
            faults[problem] = InputError(problem, path=origin.path if origin else None)
    if faults:
        raise InputErrors(list(faults.values()))
    if not export.instances:
        raise InputError("no service has 'etd' with an identifier, so there is nothing to export")
    signed = sign(writer.finished(), key, ETD, with_certificate=True)
    export.content = b'<?xml version="1.0" encoding="UTF-8"?>\n' + serialise(signed) + b"\n"
    return export


@dataclass
class _Provider:
    element: Element
    definitions: dict[UUID, tuple[Service, Etd]] = field(default_factory=dict)
    instances: list[Element] = field(default_factory=list)


class _Writer:
    """Each provider gets its own copy of a definition that it shares."""

    def __init__(self, version: str, broker: str | None, now: datetime, everyone: Sequence[Instance]) -> None:
        self._root = etree.Element(
            ROOT,
            {"ID": new_id(), f"{ESC}IssueInstant": instant(now), f"{ESC}Version": version},
            {prefix: namespace[1:-1] for prefix, namespace in _PREFIXES.items()},
        )
        self._broker = broker
        self._providers: dict[str, _Provider] = {}
        self._seen: set[str | UUID] = set()
        self._names = {one.provider: one.organisation for one in reversed(everyone) if one.organisation}
        self._public = {one.provider for one in everyone if one.public}
        self._intermediaries: dict[str, dict[str, None]] = {}
        for one in everyone:
            self._intermediaries.setdefault((one.intermediates or "").lower(), {})[one.provider] = None

    def add(self, service: Service, etd: Etd, instance: Instance) -> None:
        if not self._seen.isdisjoint((instance.id, instance.uuid)):
            raise InputError(f"another instance has the id or the uuid of {instance.id}")
        self._seen.update((instance.id, instance.uuid))
        if not (broker := instance.broker or self._broker):
            raise InputError(f"{instance.id} names no broker; give its OIN with --broker")
        provider = self._providers.get(instance.provider) or self._provider(instance.provider)
        if _published(etd) not in provider.definitions:
            provider.definitions[_published(etd)] = service, etd
            _definition(provider.element, service, etd, broker)
        first, first_etd = provider.definitions[_published(etd)]
        if first is not service and _wording(first, first_etd) != _wording(service, etd):
            raise InputError(
                f"it shares its uuid with '{first.service}', but differs in more than identifiers"
            )
        own_sets = () if etd.identifiers == first_etd.identifiers else etd.identifiers
        provider.instances.append(self._instance(provider.element, etd, instance, broker, own_sets))

    def finished(self) -> Element:
        for provider in self._providers.values():
            provider.element.extend(provider.instances)  # The schema wants them after all definitions.
        etree.indent(self._root)
        return self._root

    def _provider(self, oin: str) -> _Provider:
        element = _public(self._root, "ServiceProvider", oin in self._public)
        _put(element, "ServiceProviderID", oin)
        _put(element, "OrganizationDisplayName", self._names.get(oin, oin), MAX_NAME, "nl")
        self._providers[oin] = _Provider(element)
        return self._providers[oin]

    def _instance(self, parent: Element, etd: Etd, instance: Instance, broker: str, sets: Sets) -> Element:
        element = _public(parent, "ServiceInstance", instance.public)
        _put(element, "ServiceID", instance.id)
        _put(element, "ServiceUUID", instance.uuid)
        _put(element, "InstanceOfService", _published(etd))
        _put(element, "IntermediatedService", instance.intermediates)
        _address(element, "ServiceURL", instance.url)
        _address(element, "PrivacyPolicyURL", instance.privacy_url)
        _put(element, "HerkenningsmakelaarId", broker)
        for oin in instance.other_brokers:
            _put(element, "AdditionalHerkenningsmakelaarId", oin)
        _put(element, "SSOSupport", str(instance.single_sign_on).lower())
        _sets(element, "EntityConcernedTypesAllowed", sets)
        for certificate in instance.certificates:
            _certificate(element, certificate)
        self._intermediation(element, instance)
        if instance.classifiers:
            group = add(element, f"{ESC}Classifiers")
            for classifier in instance.classifiers:
                _put(group, "Classifier", classifier)
        _put(element, "BsnkStructureVersion", instance.bsnk_structure_version)
        _put(element, "BsnkRecipientKeySetVersion", instance.bsnk_key_set_version)
        return element

    def _intermediation(self, element: Element, instance: Instance) -> None:
        rule, approved = instance.intermediation, instance.intermediaries
        if rule is None and (named := self._intermediaries.get(str(instance.uuid))):
            rule, approved = "requiresApproval", tuple(named)
        if approved or rule not in (None, "noIntermediation"):
            group = add(
                element, f"{ESC}ServiceIntermediation", intermediationAllowed=rule or "requiresApproval"
            )
            for oin in approved:
                _put(group, "ServiceIntermediationAllowed", oin)


def _published(etd: Etd) -> UUID:
    return etd.variant_of or etd.uuid


def _wording(service: Service, etd: Etd) -> bytes:
    parent = etree.Element(ROOT)
    _definition(parent, service, etd.model_copy(update={"identifiers": ()}), "")
    return serialise(parent)


def _definition(parent: Element, service: Service, etd: Etd, broker: str) -> None:
    assert service.login_scope
    fields = service.login_scope[1].fields
    element = _public(parent, "ServiceDefinition", etd.public)
    _put(element, "ServiceUUID", _published(etd))
    _texts(element, "ServiceName", service.name, MAX_NAME)
    _texts(element, "ServiceDescription", service.purpose, MAX_TEXT)
    _address(element, "ServiceDescriptionURL", etd.description_url)
    add(element, f"{SAML}AuthnContextClassRef", LOA_PREFIX + service.level)
    _put(element, "HerkenningsmakelaarId", broker)
    _sets(element, "EntityConcernedTypesAllowed", etd.identifiers)
    if etd.user_identifiers != implied_user(etd.identifiers):
        _sets(element, "ActingSubjectTypesAllowed", etd.user_identifiers)
    _put(element, "ServiceRestrictionsAllowed", BRANCH if BRANCH_FIELD in fields else None)
    for path, entry in fields.items():
        if known := ATTRIBUTES_BY_FIELD.get(path):
            required = str(entry.required).lower()
            attribute = add(element, f"{ESC}RequestedAttribute", Name=known.name, isRequired=required)
            _texts(attribute, "PurposeStatement", entry.purpose, MAX_TEXT)


def _public(parent: Element, name: str, public: bool) -> Element:
    return etree.SubElement(parent, ESC + name, {f"{ESC}IsPublic": str(public).lower()})


def _put(parent: Element, name: str, value: object, most: int = 512, language: str | None = None) -> None:
    if value is None:
        return
    if len(text := str(value)) > most:
        raise InputError(f"{text[:30]!r}... has {len(text)} characters, and a {name} may have {most}")
    if NOT_XML.search(text):
        raise InputError(f"the text for {name} holds a control character, which XML cannot carry")
    etree.SubElement(parent, ESC + name, {LANG: language} if language else {}).text = text


def _texts(parent: Element, name: str, text: Text, most: int) -> None:
    _put(parent, name, text.nl, most, "nl")
    _put(parent, name, text.en, most, "en")


def _address(parent: Element, name: str, address: str | None) -> None:
    if address and not is_web_address(address):
        raise InputError(f"{address!r} is not a web address, which a {name} must be")
    _put(parent, name, address, language="nl")


def _sets(parent: Element, name: str, sets: Sets) -> None:
    for number, members in enumerate(sets, 1):
        for member in members:
            add(parent, ESC + name, member, setNumber=str(number))


def _certificate(parent: Element, value: str) -> None:
    try:
        certificate = x509.load_der_x509_certificate(decode(value, "it"))
    except (Rejected, ValueError, x509.InvalidVersion):
        raise InputError("one of its certificates is not base64 of DER") from None
    descriptor = add(add(parent, f"{ESC}ServiceCertificate"), f"{MD}KeyDescriptor", use="encryption")
    info = add(descriptor, f"{DS}KeyInfo")
    add(info, f"{DS}KeyName", key_name(certificate))
    add(add(info, f"{DS}X509Data"), f"{DS}X509Certificate", "".join(value.split()))
