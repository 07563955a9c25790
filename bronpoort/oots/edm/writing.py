"""From messages to XML, and from a request to its answers."""

import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from uuid import NAMESPACE_URL, uuid4, uuid5

from lxml import etree

from bronpoort.catalog.template import MEDIA_TYPE
from bronpoort.oots.edm import vocabulary as sdg
from bronpoort.oots.edm.model import (
    EAS,
    MAIN_EVIDENCE,
    UNREGISTERED,
    Agent,
    Distribution,
    Evidence,
    Failure,
    Fault,
    LegalPerson,
    Message,
    NaturalPerson,
    Profile,
    Request,
    Response,
    Text,
)
from bronpoort.oots.edm.reading import REQUEST, RESPONSE, InvalidRequest
from bronpoort.oots.edm.slots import (
    CLASSIFICATION_SCHEME,
    ERROR_SEVERITY,
    LANG,
    MAX_NAME,
    QUERY_DEFINITION,
    RETURN_TYPE,
    STATUS,
    put,
    put_collection,
    put_slot,
    put_texts,
    put_value,
    typed,
)
from bronpoort.xmldoc.document import Element
from bronpoort.xmldoc.names import PREFIXES, QUERY, RIM, RS, SDG, XLINK, XSI

# The rules compare xsi:type as text, so these prefixes are not free to choose.
_NAMESPACES = {PREFIXES[each]: each[1:-1] for each in (QUERY, RIM, RS, SDG, XLINK)} | {"xsi": XSI[1:-1]}

_UNKNOWN_REQUESTER = Agent("unknown", UNREGISTERED, "Unknown")
_EIDAS_1_0 = re.compile("[a-z]{2}/[a-z]{2}/[a-z0-9]{9}", re.IGNORECASE | re.ASCII)
_EAS_CODES_1_0 = """
    0002 0007 0009 0037 0060 0088 0096 0097 0106 0130 0135 0142 0147 0151 0170 0183 0184 0188 0190 0191 0192
    0193 0194 0195 0196 0198 0199 0200 0201 0202 0203 0204 0205 0208 0209 0210 0211 0212 0213 0215 0216 9901
    9906 9907 9910 9913 9914 9915 9918 9919 9920 9955 9957 AN AQ AS AU EM
"""
_SCHEMES_1_0 = frozenset(f"{EAS}{code}" for code in (*_EAS_CODES_1_0.split(), *range(9922, 9954)))


def evidence(
    request: Request,
    issuer: Agent,
    now: datetime,
    *,
    titles: Iterable[Text],
    conforms_to: str | None,
    valid_days: int | None = None,
) -> Evidence:
    """The metadata of a new document about the request's subject, with a content id for its part.

    `conforms_to` is the template's data model, under `/distributions/` in the semantic repository. Without
    it, R-EDM-RESP-C044a refuses XML in 1.0. The request's is not repeated in its place: that would say that
    the document follows whatever model was asked for.
    """
    profile, identifier, today = request.profile, uuid4(), now.astimezone(UTC).date()
    return Evidence(
        identifier=str(identifier),
        content_id=f"cid:{identifier.hex}@bronpoort",  # R-EDM-RESP-C042 allows no hyphen.
        distribution=Distribution(MEDIA_TYPE, conforms_to and profile.spelled(conforms_to)),
        about=_subject(request),
        issuer=replace(issuer, country=None),
        issued=today,
        classification=profile.spelled(request.evidence_type.classification),
        titles=_in_capitals(titles),
        validity=None if valid_days is None else (today, today + timedelta(days=valid_days)),
    )


def success(request: Request, provider: Agent, now: datetime, evidences: Iterable[Evidence] = ()) -> Response:
    """Without evidences, it is the answer when the person declined."""
    return Response(
        profile=request.profile,
        id=str(uuid4()),
        request_id=request.id,
        issued=now.replace(microsecond=0),
        provider=provider,
        requester=_repeated(request.requester, request.profile),
        evidences=tuple(evidences),
    )


def failure(
    request: Request | InvalidRequest,
    provider: Agent,
    now: datetime,
    fault: Fault,
    detail: str | None = None,
) -> Failure:
    """What an invalid request did not say may be set on it first, from the ebMS header."""
    profile = request.profile or Profile.V2
    return Failure(
        profile=profile,
        id=str(uuid4()),
        request_id=request.id,
        issued=now.replace(microsecond=0),
        provider=provider,
        # The 1.0 rules require a requester, also of the answer to what could not be read.
        requester=_repeated(request.requester or _UNKNOWN_REQUESTER, profile),
        fault=fault,
        message=fault.message_in(profile),
        detail=detail[:MAX_NAME] if detail else None,
    )


def preview_required(
    request: Request, provider: Agent, now: datetime, location: str, descriptions: Iterable[Text] = ()
) -> Failure:
    return replace(
        failure(request, provider, now, Fault.AUTHORIZATION, "The person must first see the evidence"),
        preview_location=location,
        preview_descriptions=_in_capitals(descriptions),
        preview_method="GET" if request.profile is Profile.V1 else None,
    )


def _in_capitals(texts: Iterable[Text]) -> tuple[Text, ...]:
    return tuple(Text(each.value, (each.language or "EN").upper()) for each in texts)


def _repeated(requester: Agent, profile: Profile) -> Agent:
    """A scheme that 1.0 does not know would make the answer as invalid as the request."""
    scheme = requester.scheme
    if profile is Profile.V1 and not (scheme.startswith(UNREGISTERED) or scheme in _SCHEMES_1_0):
        scheme = UNREGISTERED
    return replace(requester, scheme=scheme, country=None)


def _subject(request: Request) -> NaturalPerson | LegalPerson:
    """No more of the person than tells the requester whom the document is about."""
    person = request.subject
    if isinstance(person, LegalPerson):
        return replace(person, level=None)
    fits = request.profile is Profile.V2 or _EIDAS_1_0.match(person.identifier or "")
    return NaturalPerson(
        person.family_name,
        person.given_name,
        person.date_of_birth,
        identifier=person.identifier if fits else None,
    )


def write(message: Message) -> bytes:
    """The same message gives the same bytes."""
    root = etree.Element(REQUEST if isinstance(message, Request) else RESPONSE, nsmap=_NAMESPACES)
    put_value(root, "SpecificationIdentifier", message.profile.value)
    if isinstance(message, Request):
        _request(root, message)
    elif isinstance(message, Response):
        _response(root, message)
    else:
        _failure(root, message)
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)


def _agent(holder: Element, agent: Agent, classification: str | None = None) -> None:
    sdg.write_agent(put(holder, f"{SDG}Agent"), agent, classification)


def _request(root: Element, request: Request) -> None:
    profile = request.profile
    root.set("id", request.id)
    if request.language:
        root.set(LANG, request.language)
    put_value(root, "IssueDateTime", request.issued)
    if profile is Profile.V2:
        put_value(root, "Procedure", request.procedure)
    elif request.procedure:
        put_texts(root, "Procedure", [Text(request.procedure)])
    put_value(root, "PreviewLocation", request.preview_location)
    if profile is Profile.V2:
        put_value(root, "ReturnLocation", request.return_location)
    put_value(root, "PossibilityForPreview", request.preview_possible)
    put_value(root, "ExplicitRequestGiven", request.explicit)
    if request.requirements:
        holders = put_collection(root, "Requirements", len(request.requirements))
        for holder, requirement in zip(holders, request.requirements, strict=True):
            sdg.write_requirement(put(holder, f"{SDG}Requirement"), requirement, profile)
    first, *others = put_collection(root, "EvidenceRequester", 1 + len(request.intermediaries))
    _agent(first, request.requester, "ER")
    for holder, intermediary in zip(others, request.intermediaries, strict=True):
        _agent(holder, intermediary, "IP")
    _agent(put_slot(root, "EvidenceProvider"), request.provider)
    put(root, f"{QUERY}ResponseOption", returnType=RETURN_TYPE)
    query = put(root, f"{QUERY}Query", queryDefinition=QUERY_DEFINITION)
    _person(query, request.subject, "NaturalPerson", "LegalPerson")
    if request.representative:
        _person(
            query, request.representative, "AuthorizedRepresentative", "AuthorizedRepresentativeLegalPerson"
        )
    asked = put(put_slot(query, "EvidenceRequest"), f"{SDG}DataServiceEvidenceType")
    sdg.write_evidence_type(asked, request.evidence_type, profile)


def _person(query: Element, person: NaturalPerson | LegalPerson, natural_slot: str, legal_slot: str) -> None:
    slot, name = (legal_slot, "LegalPerson") if isinstance(person, LegalPerson) else (natural_slot, "Person")
    sdg.write_person(put(put_slot(query, slot), SDG + name), person)


def _response(root: Element, response: Response) -> None:
    root.set("requestId", response.request_id)
    root.set("status", STATUS + ("Unavailable" if response.unavailable else "Success"))
    put_value(root, "EvidenceResponseIdentifier", response.id)
    put_value(root, "IssueDateTime", response.issued)
    _agent(put_collection(root, "EvidenceProvider", 1)[0], response.provider, "EP")
    _agent(put_slot(root, "EvidenceRequester"), response.requester)
    put_value(root, "ResponseAvailableDateTime", response.available_at)
    listed = top = put(root, f"{RIM}RegistryObjectList")
    packaged = response.profile is Profile.V2
    for number, each in enumerate(response.evidences):
        package_id, item_id, kind_id = (
            uuid5(NAMESPACE_URL, f"{response.id}/{number}/{part}").urn for part in range(3)
        )
        if packaged and (each.kind == MAIN_EVIDENCE or listed is top):
            package = typed(top, f"{RIM}RegistryObject", "rim:RegistryPackageType", id=package_id)
            listed = put(package, f"{RIM}RegistryObjectList")
        item = typed(listed, f"{RIM}RegistryObject", "rim:ExtrinsicObjectType", id=item_id)
        _metadata(put(put_slot(item, "EvidenceMetadata"), f"{SDG}Evidence"), each)
        if packaged:
            put(
                item,
                f"{RIM}Classification",
                id=kind_id,
                classificationScheme=CLASSIFICATION_SCHEME,
                classificationNode=each.kind,
            )
        put(item, f"{RIM}RepositoryItemRef", **{f"{XLINK}href": each.content_id, f"{XLINK}title": "Evidence"})


def _metadata(element: Element, said: Evidence) -> None:
    sdg.write_field(element, "Identifier", said.identifier)
    if said.about:
        name = "LegalPerson" if isinstance(said.about, LegalPerson) else "NaturalPerson"
        sdg.write_person(put(put(element, f"{SDG}IsAbout"), SDG + name), said.about)
    if said.issuer:
        sdg.write_agent(put(element, f"{SDG}IssuingAuthority"), said.issuer)
    if said.classification:
        conformant = put(element, f"{SDG}IsConformantTo")
        sdg.write_field(conformant, "EvidenceTypeClassification", said.classification)
        sdg.write_texts(conformant, "Title", said.titles)
        sdg.write_texts(conformant, "Description", said.descriptions)
    sdg.write_field(element, "IssuingDate", said.issued)
    sdg.write_distribution(put(element, f"{SDG}Distribution"), said.distribution)
    if said.validity:
        period = put(element, f"{SDG}ValidityPeriod")
        sdg.write_field(period, "StartDate", said.validity[0])
        sdg.write_field(period, "EndDate", said.validity[1])


def _failure(root: Element, failed: Failure) -> None:
    if failed.request_id:
        root.set("requestId", failed.request_id)
    root.set("status", f"{STATUS}Failure")
    put_value(root, "EvidenceResponseIdentifier", failed.id)
    _agent(put_slot(root, "ErrorProvider"), failed.provider, "ERRP")
    if failed.requester:
        _agent(put_slot(root, "EvidenceRequester"), failed.requester)
    raised = typed(
        root,
        f"{RS}Exception",
        failed.fault.xsi_type,
        code=failed.fault.code,
        message=failed.message,
        severity=_severity(failed),
        detail=failed.detail,
    )
    put_value(raised, "Timestamp", failed.issued)
    put_value(raised, "PreviewLocation", failed.preview_location)
    if failed.preview_descriptions:
        put_texts(raised, "PreviewDescription", failed.preview_descriptions)
    if failed.profile is Profile.V1:
        put_value(raised, "PreviewMethod", failed.preview_method)


def _severity(failed: Failure) -> str | None:
    if failed.preview_location:
        return failed.profile.preview_severity
    if failed.fault is Fault.AUTHORIZATION and failed.profile is Profile.V1:
        # R-EDM-ERR-C015 forbids writing the ordinary severity here. It is the schema's default.
        return None
    return ERROR_SEVERITY
