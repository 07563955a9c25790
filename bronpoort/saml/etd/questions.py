"""AuthnRequest and LogoutRequest, written and read."""

from dataclasses import replace
from datetime import datetime

from lxml import etree

from bronpoort.catalog.attributes import LOA_PREFIX, LOAS
from bronpoort.saml.etd import paths
from bronpoort.saml.etd.listings import Listing
from bronpoort.saml.etd.messages import add_attribute, issued
from bronpoort.saml.etd.model import Failure, Logout, Question
from bronpoort.saml.etd.names import BY_ARTIFACT, EXTENSION, TRANSIENT, is_true, level_named, read_index
from bronpoort.saml.etd.wire import Wire
from bronpoort.saml.signatures import Verified
from bronpoort.xmldoc.document import Element, Rejected, add, one, optional, text
from bronpoort.xmldoc.names import MD, SAML, SAMLP

AUTHN_REQUEST, LOGOUT_REQUEST = f"{SAMLP}AuthnRequest", f"{SAMLP}LogoutRequest"
MAX_NAME_CHARACTERS = 200


def write_request(
    issuer: str,
    destination: str,
    question: Question,
    wire: Wire,
    now: datetime,
    *,
    as_broker: bool,
    service_index: int | None,
) -> Element:
    """A dienstverlener names its service by `service_index`, and can only ask less than that does."""
    request = issued(AUTHN_REQUEST, issuer, now, Destination=destination)
    request.set("AssertionConsumerServiceIndex", str(paths.RETURN_INDEX))
    if service_index is None and as_broker:
        service_index = wire.broker_service_index
    if service_index is not None:
        request.set("AttributeConsumingServiceIndex", str(service_index))
    request.set("ForceAuthn", "true" if question.force_authn else "false")
    if question.provider_name:
        request.set("ProviderName", question.provider_name)
    extensions = add(request, f"{SAMLP}Extensions")
    add_attribute(extensions, wire.country_name, question.country)
    if as_broker:
        _add_service(extensions, question, wire)
    _add_attributes(extensions, question)
    if not len(extensions):
        request.remove(extensions)
    if question.level:
        context = add(request, f"{SAMLP}RequestedAuthnContext", Comparison="minimum")
        add(context, f"{SAML}AuthnContextClassRef", LOA_PREFIX + question.level)
    if question.preselected:
        entries = add(add(request, f"{SAMLP}Scoping"), f"{SAMLP}IDPList")
        for entity_id in question.preselected:
            add(entries, f"{SAMLP}IDPEntry", ProviderID=entity_id)
    return request


def _add_service(extensions: Element, question: Question, wire: Wire) -> None:
    add_attribute(extensions, wire.audience_name, question.audience)
    add_attribute(extensions, wire.service_id_name, question.service_id)
    add_attribute(extensions, wire.service_uuid_name, question.service_uuid)


def _add_attributes(extensions: Element, question: Question) -> None:
    if question.attributes:
        wanted = etree.SubElement(extensions, f"{EXTENSION}RequestedAttributes", {}, {"esp": EXTENSION[1:-1]})
        for name, required in question.attributes.items():
            add(wanted, f"{MD}RequestedAttribute", Name=name, isRequired="true" if required else "false")


def return_url(request: Element, sender: Listing, binding: str = BY_ARTIFACT) -> str:
    url, index = request.get("AssertionConsumerServiceURL"), request.get("AssertionConsumerServiceIndex")
    for endpoint in sender.returns:
        has_index = index is None or (endpoint.index is not None and endpoint.index == read_index(index))
        if endpoint.binding == binding and url in (None, endpoint.location) and has_index:
            return endpoint.location
    way = "artifact" if binding == BY_ARTIFACT else "POST"
    raise Rejected(f"the return address is not in the sender's metadata, with the {way} binding")


def read_question(
    request: Element, sender: Listing, wire: Wire, *, from_broker: bool
) -> tuple[Question, Failure | None]:
    """Only a broker may name a service or an audience in the request itself."""
    context = optional(request, f"{SAMLP}RequestedAuthnContext")
    levels = [level for each in (() if context is None else context) if (level := level_named(each.text))]
    entries = request.iterfind(f"{SAMLP}Scoping/{SAMLP}IDPList/{SAMLP}IDPEntry")
    question = Question(
        level=min(levels, key=LOAS.index) if levels else None,
        force_authn=is_true(request.get("ForceAuthn")),
        provider_name=_name(request.get("ProviderName")),
        preselected=tuple(name for entry in entries if (name := entry.get("ProviderID"))),
        country=_extension(request, wire.country_name),
    )
    failure = None
    wanted = request.iterfind(f"{SAMLP}Extensions/{EXTENSION}RequestedAttributes/{MD}RequestedAttribute")
    named = {each.get("Name", ""): is_true(each.get("isRequired")) for each in wanted}
    if from_broker:
        question = replace(
            question,
            audience=_extension(request, wire.audience_name),
            service_id=_extension(request, wire.service_id_name),
            service_uuid=_extension(request, wire.service_uuid_name),
            attributes=named,
        )
    if not from_broker or (sender.services and not (question.service_id or question.service_uuid)):
        question, failure = _with_service(question, request, sender, wire)
        if named:
            listed = question.attributes.items()
            fewer = {name: required or named[name] for name, required in listed if name in named}
            question = replace(question, attributes=fewer)
    if context is not None and (not levels or context.get("Comparison", "exact") not in ("minimum", "exact")):
        failure = Failure("Requester", "RequestUnsupported", "Ask for one of eTD's levels, as a minimum.")
    return question, _unsupported(request) or failure


def _with_service(
    question: Question, request: Element, sender: Listing, wire: Wire
) -> tuple[Question, Failure | None]:
    index = request.get("AttributeConsumingServiceIndex")
    for service in sender.services:
        if index is None or (service.index is not None and service.index == read_index(index)):
            if len(service.service_ids) > 1:
                return question, Failure("Responder", "RequestUnsupported", "Ask for one service at a time.")
            if service.service_ids:
                return replace(
                    question, service_id=service.service_ids[0], attributes=service.attributes
                ), None
            break
    problem = "The metadata has no such AttributeConsumingService, or it names no ServiceID."
    return question, wire.failure("unknown_service", problem)


def _unsupported(request: Element) -> Failure | None:
    for problem, is_asked in (
        ("IsPassive is not supported.", is_true(request.get("IsPassive"))),
        ("Answers go by artifact only.", request.get("ProtocolBinding", BY_ARTIFACT) != BY_ARTIFACT),
        ("A request cannot name its Subject.", request.find(f"{SAML}Subject") is not None),
    ):
        if is_asked:
            return Failure("Responder", "RequestUnsupported", problem)
    return None


def write_logout(destination: str, logout: Logout, wire: Wire, now: datetime) -> Element:
    request = issued(LOGOUT_REQUEST, logout.issuer, now, Destination=destination)
    if logout.provider_name:
        add_attribute(add(request, f"{SAMLP}Extensions"), wire.provider_name, logout.provider_name)
    add(request, f"{SAML}NameID", logout.name_id, Format=TRANSIENT)
    return request


def read_logout(request: Verified, wire: Wire) -> Logout:
    return Logout(
        issuer=request.peer.entity_id,
        name_id=text(one(request.element, f"{SAML}NameID")),
        provider_name=_name(_extension(request.element, wire.provider_name)),
    )


def _extension(request: Element, name: str) -> str | None:
    attributes = request.iterfind(f"{SAMLP}Extensions/{SAML}Attribute")
    values = [text(value) for each in attributes if each.get("Name") == name for value in each]
    if len(values) > 1:
        raise Rejected(f"the Extensions have more than one {name}")
    return values[0] or None if values else None


def _name(given: str | None) -> str | None:
    return " ".join((given or "").split())[:MAX_NAME_CHARACTERS] or None
