"""What the bridge refuses by itself, and how a request is put to the gate. No detail repeats a value."""

import json
from dataclasses import astuple

from bronpoort.catalog.evidence import COUNTRIES, country_code, repository_key
from bronpoort.catalog.model import Service
from bronpoort.catalog.reader import Catalog
from bronpoort.catalog.template import MEDIA_TYPE
from bronpoort.errors import Refusal
from bronpoort.fsc.tracing import Trace
from bronpoort.oots.domibus.ebms import Header, Identifier
from bronpoort.oots.edm.model import UNREGISTERED, Agent, Fault, NaturalPerson, Profile, Request
from bronpoort.pep.evidence import Asked
from bronpoort.resolvers.matching.stated import MAX_CHARACTERS, Stated

NOTHING_FOUND = "No evidence was found for this person"
"""For no match, an uncertain one, another person's login and an empty source alike."""

_FAULTS = {
    "GRANT_INACTIVE": Fault.AUTHORIZATION,
    "NO_LEGAL_BASIS": Fault.AUTHORIZATION,
    "POLICY_DENIED": Fault.AUTHORIZATION,
    "PREVIEW_REQUIRED": Fault.AUTHORIZATION,
    "RATE_LIMITED": Fault.AUTHORIZATION,
    "LEVEL_TOO_LOW": Fault.AUTHENTICATION,
    "PERSON_NOT_VERIFIED": Fault.NOT_FOUND,
}
_GENDERS = {"Male": "M", "Female": "V"}


class Refused(Exception):
    def __init__(self, fault: Fault, detail: str) -> None:
        self.fault, self.detail = fault, detail

    @classmethod
    def by_gate(cls, refusal: Refusal) -> "Refused":
        """Any other code is a fault on our side: the requester wrote no part of the query."""
        fault = _FAULTS.get(refusal.code, Fault.QUERY)
        if refusal.code == "RATE_LIMITED":
            return cls(fault, "This hour's requests for this evidence type are used up")
        return cls(fault, NOTHING_FOUND if fault is Fault.NOT_FOUND else str(refusal))


def require_agreement(header: Header, request: Request, own: Agent) -> None:
    """The access point vouches for the header, and the policy judges the body."""
    senders = request.requester, *request.intermediaries
    needs_both = request.profile is Profile.V2
    for holds, problem in (
        (header.conversation_id, "The header has no ConversationId"),
        (header.exchange_id or not needs_both, "The header has no ExchangeId"),
        (
            header.specification == request.profile.value or not (header.specification or needs_both),
            "The header's SpecificationId is not the request's SpecificationIdentifier",
        ),
        (
            any(_names(header.original_sender, one) for one in senders),
            "The header's originalSender is not in the request's EvidenceRequester",
        ),
        (
            _country_of(header.sender) in (None, country_code(request.requester.country or "")),
            "The requester's country is not that of the access point that sent the request",
        ),
        (
            _names(header.final_recipient, request.provider),
            "The header's finalRecipient is not the request's EvidenceProvider",
        ),
        (
            request.provider.identifier.casefold() == own.identifier.casefold(),
            "The EvidenceProvider is another than the one that received this request",
        ),
    ):
        if not holds:
            raise Refused(Fault.INVALID_REQUEST, problem)


def _names(identifier: Identifier | None, agent: Agent) -> bool:
    """Not by scheme: the header and the body each have their own lists of those."""
    return identifier is not None and identifier.value.casefold() == agent.identifier.casefold()


def _country_of(access_point: Identifier) -> str | None:
    """The type of its party id may name one. Unlike the body's, Domibus has checked it."""
    scheme, _, last = (access_point.scheme or "").rpartition(":")
    return code if scheme.lower() == UNREGISTERED and (code := country_code(last)) in COUNTRIES else None


def service_for(request: Request, catalog: Catalog) -> Service:
    service = catalog.evidence_for(request.evidence_type.classification)
    if not (service and service.evidence):
        raise Refused(Fault.NOT_FOUND, "This provider has no evidence of this classification")
    _require_distribution(request, service.evidence.conforms_to)
    if not isinstance(request.subject, NaturalPerson):
        raise Refused(Fault.UNSUPPORTED, "This provider has evidence about natural persons only")
    if request.representative:
        raise Refused(Fault.UNSUPPORTED, "This provider takes no requests from a representative")
    if any(len(part) > MAX_CHARACTERS for part in astuple(stated_in(request))):
        raise Refused(Fault.INVALID_REQUEST, f"A name or place is longer than {MAX_CHARACTERS} characters")
    return service


def _require_distribution(request: Request, model: str) -> None:
    """Whoever asks for a subset must not get the whole."""
    for one in request.evidence_type.distributions:
        same_model = repository_key(one.conforms_to or model) == repository_key(model)
        if one.format.lower() == MEDIA_TYPE and same_model and not one.transformation:
            return
    raise Refused(
        Fault.UNSUPPORTED, f"This evidence is offered as {MEDIA_TYPE} by {model}, without a Transformation"
    )


def repeated_part(header: Header, request: Request) -> str:
    """What a second request has in common with its first."""
    requester, kind = request.requester, repository_key(request.evidence_type.classification)
    return json.dumps(
        [
            [header.sender.value, header.conversation_id, header.exchange_id, request.profile.value],
            [requester.identifier, requester.scheme, requester.name, requester.country],
            [request.procedure, request.explicit],
            [astuple(request.subject), kind],
        ],
        default=str,
    )


def asked_in(request: Request, service: str, trace: Trace) -> Asked:
    requester = request.requester
    return Asked(
        service=service,
        requester_id=requester.identifier,
        requester_name=requester.name,
        country=requester.country or "",
        procedure=request.procedure or "",
        level=request.subject.level or "",
        explicit=request.explicit,
        preview_possible=request.preview_possible,
        trace=trace,
    )


def stated_in(request: Request) -> Stated:
    person = request.subject
    assert isinstance(person, NaturalPerson)
    return Stated(
        given_names=person.given_name,
        prefix="",
        family_name=person.family_name,
        born=person.date_of_birth.isoformat(),
        place=person.place_of_birth or "",
        gender=_GENDERS.get(person.gender or "", ""),
        birth_name=person.birth_name or "",
        native_given_names="",
        native_family_name="",
        native_birth_name="",
    )
