"""The AuthnRequest."""

from datetime import datetime

from bronpoort.errors import InputError
from bronpoort.saml.eidas.model import Question
from bronpoort.saml.eidas.wire import names
from bronpoort.saml.eidas.wire.nodes import Node
from bronpoort.saml.eidas.wire.own import OwnNode
from bronpoort.saml.eidas.wire.rules import Asking, denied, judged, writing
from bronpoort.saml.etd.model import Failure
from bronpoort.saml.etd.names import is_true
from bronpoort.xmldoc.document import Element, add, optional, text
from bronpoort.xmldoc.names import EXTENSIONS, SAML, SAMLP

AUTHN_REQUEST = f"{SAMLP}AuthnRequest"

_EXTENSION = f"{SAMLP}Extensions/{EXTENSIONS}"


@writing()
def write_request(own: OwnNode, destination: str, question: Question, now: datetime) -> Element:
    """Not yet signed."""
    request = own.issued(AUTHN_REQUEST, now, Destination=destination, ForceAuthn="true", IsPassive="false")
    if question.provider_name:
        request.set("ProviderName", question.provider_name)
    extensions, sp_type = add(request, f"{SAMLP}Extensions"), names.sp_type(question.is_public)
    if own.sp_type is None:
        add(extensions, f"{EXTENSIONS}SPType", sp_type)
    elif own.sp_type != sp_type:
        raise InputError(
            f"a {sp_type} provider cannot ask through a connector whose sp_type is {own.sp_type}"
        )
    wanted = add(extensions, f"{EXTENSIONS}RequestedAttributes")
    for name, required in question.attributes.items():
        add(wanted, f"{EXTENSIONS}RequestedAttribute", isRequired=str(required).lower(), **names.naming(name))
    add(
        request,
        f"{SAMLP}NameIDPolicy",
        AllowCreate="true",
        Format=question.name_id_format or names.UNSPECIFIED,
    )
    context = add(request, f"{SAMLP}RequestedAuthnContext", Comparison="minimum")
    add(context, f"{SAML}AuthnContextClassRef", names.LEVEL_PREFIX + question.level)
    if question.requester_id:
        add(add(request, f"{SAMLP}Scoping"), f"{SAMLP}RequesterID", question.requester_id)
    return request


def read_question(request: Element, sender: Node, own_country: str) -> tuple[Question, Failure | None]:
    """Only our own country's proxy service may say where the provider is."""

    def texts(path: str) -> list[str]:
        return [text(each) for each in request.iterfind(path)]

    context, policy = (optional(request, SAMLP + name) for name in ("RequestedAuthnContext", "NameIDPolicy"))
    # Some nodes put the list in OASIS's namespace.
    wanted = request.iterfind(f"{SAMLP}Extensions/{{*}}RequestedAttributes/{EXTENSIONS}RequestedAttribute")
    is_national = sender.country == own_country
    asking = Asking(
        citizen_country=own_country,
        provider_country=" ".join(texts(f"{_EXTENSION}SPCountry")) if is_national else sender.country,
        levels=texts(f"{SAMLP}RequestedAuthnContext/{SAML}AuthnContextClassRef"),
        is_minimum=context is not None and context.get("Comparison") == "minimum",
        sp_types=[*texts(f"{_EXTENSION}SPType"), *sender.sp_types],
        attributes={each.get("Name", "").strip(): is_true(each.get("isRequired")) for each in wanted},
        provider_name=request.get("ProviderName"),
        requester_id=next(iter(texts(f"{SAMLP}Scoping/{SAMLP}RequesterID")), None),
        name_id_format=None if policy is None else policy.get("Format"),
    )
    question, failure = judged(asking, own_country)
    return question, denied("A login cannot be passive.") if is_true(request.get("IsPassive")) else failure
