"""The metadata that an entity publishes about itself."""

from collections.abc import Mapping, Sequence
from typing import Any

from saml2 import extension_element_from_string, md

from bronpoort.catalog.attributes import LOA_PREFIX, Loa
from bronpoort.errors import InputError
from bronpoort.keys.signing import SigningKey
from bronpoort.saml.etd import paths
from bronpoort.saml.etd.model import ConsumingService
from bronpoort.saml.etd.names import (
    BY_ARTIFACT,
    BY_POST,
    BY_REDIRECT,
    BY_SOAP,
    CERTIFICATION,
    ENTITY_ATTRIBUTES,
)
from bronpoort.saml.metadata import key_descriptor, write_signed
from bronpoort.xmldoc.algorithms import ETD
from bronpoort.xmldoc.document import add, new, serialise
from bronpoort.xmldoc.names import SAML, SAMLP

_VERSION = {"{urn:etoegang:1.13:metadata-extension}version": "1.13"}


def own_metadata(
    entity_id: str,
    url: str,
    back_url: str,
    signing_key: SigningKey,
    decryption_keys: Sequence[SigningKey] = (),
    *,
    responder: bool = False,
    requester: bool = False,
    artifact_only: bool = False,
    services: Sequence[ConsumingService] = (),
    names: Mapping[str, str] | None = None,
    highest_level: Loa | None = None,
    identifier_types: Sequence[str] = (),
) -> bytes:
    """Signed, and valid as long as the certificate. `names` is by language; the first service is the default.

    Others are told to encrypt to the first of `decryption_keys` only, so that the rest can be retired.
    """
    if not (responder or requester):
        raise InputError("metadata describes a responder, a requester or both")
    url, names = url.rstrip("/"), names or {}
    resolver = back_url.rstrip("/") + paths.ARTIFACT
    bindings = [BY_ARTIFACT] if artifact_only else [BY_ARTIFACT, BY_POST, BY_REDIRECT]

    def role(*encryption_keys: SigningKey) -> dict[str, Any]:
        return {
            "protocol_support_enumeration": SAMLP[1:-1],
            "key_descriptor": [
                key_descriptor(signing_key.certificates[0], "signing"),
                *(key_descriptor(key.certificates[0], "encryption") for key in encryption_keys),
            ],
            "artifact_resolution_service": [
                md.ArtifactResolutionService(
                    binding=BY_SOAP, location=resolver, index=str(paths.ARTIFACT_INDEX)
                )
            ],
        }

    entity = md.EntityDescriptor(entity_id=entity_id, extension_attributes=dict(_VERSION))
    if responder:
        entity.idpsso_descriptor = md.IDPSSODescriptor(
            **role(),
            want_authn_requests_signed="true",
            single_sign_on_service=[
                md.SingleSignOnService(binding=each, location=url + paths.SIGN_ON) for each in bindings
            ],
            single_logout_service=[
                md.SingleLogoutService(binding=each, location=url + paths.LOGOUT) for each in bindings
            ],
            name_id_format=[md.NameIDFormat(text=each) for each in identifier_types],
        )
    if requester:
        consumer = md.AssertionConsumerService(
            binding=BY_ARTIFACT, location=url + paths.RETURN, index=str(paths.RETURN_INDEX), is_default="true"
        )
        entity.spsso_descriptor = md.SPSSODescriptor(
            **role(*decryption_keys[:1]),
            authn_requests_signed="true",
            want_assertions_signed="true",
            assertion_consumer_service=[consumer],
            attribute_consuming_service=[_service(each, names, each is services[0]) for each in services],
        )
    if names:
        entity.organization = md.Organization(
            organization_name=_in_each_language(md.OrganizationName, names),
            organization_display_name=_in_each_language(md.OrganizationDisplayName, names),
            organization_url=_in_each_language(md.OrganizationURL, dict.fromkeys(names, url)),
        )
    if highest_level:
        entity.extensions = _certification(highest_level)
    return write_signed(entity, signing_key, ETD, signing_key.certificates[0].not_valid_after_utc)


def _service(service: ConsumingService, names: Mapping[str, str], is_default: bool) -> Any:
    wanted = {service.service_id: False, **service.attributes}
    return md.AttributeConsumingService(
        index=str(service.index),
        is_default="true" if is_default else None,
        service_name=_in_each_language(md.ServiceName, names or {"nl": service.service_id}),
        requested_attribute=[
            md.RequestedAttribute(name=name, is_required="true" if required else None)
            for name, required in wanted.items()
        ],
    )


def _in_each_language(kind: Any, texts: Mapping[str, str]) -> list[Any]:
    return [kind(lang=language, text=text) for language, text in texts.items()]


def _certification(level: Loa) -> Any:
    holder = new(f"{ENTITY_ATTRIBUTES}EntityAttributes")
    uri = "urn:oasis:names:tc:SAML:2.0:attrname-format:uri"
    attribute = add(holder, f"{SAML}Attribute", Name=CERTIFICATION, NameFormat=uri)
    add(attribute, f"{SAML}AttributeValue", LOA_PREFIX + level)
    return md.Extensions(extension_elements=[extension_element_from_string(serialise(holder))])
