"""From XML to messages. A fault names its place and never repeats a value, so a log or a peer may see it."""

import re
from collections.abc import Callable, Iterator
from ipaddress import ip_address
from typing import TypeVar
from urllib.parse import urlsplit

from bronpoort.oots.edm import vocabulary as sdg
from bronpoort.oots.edm.model import (
    MAIN_EVIDENCE,
    Agent,
    Evidence,
    Failure,
    Fault,
    LegalPerson,
    Message,
    NaturalPerson,
    Profile,
    Request,
    Response,
)
from bronpoort.oots.edm.slots import (
    CLASSIFICATION_SCHEME,
    LANG,
    MAX_CODE,
    MAX_TEXT,
    QUERY_DEFINITION,
    RETURN_TYPE,
    STATUS,
    Slots,
    attribute,
    bounded,
    child,
    child_if_any,
    required_attribute,
)
from bronpoort.xmldoc.document import Element, Rejected, parse
from bronpoort.xmldoc.names import QUERY, RIM, RS, SDG, XLINK, XSI

T = TypeVar("T")

REQUEST, RESPONSE = f"{QUERY}QueryRequest", f"{QUERY}QueryResponse"

_REQUEST_ID = re.compile("urn:uuid:[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE | re.ASCII)
_VERSION = re.compile(r"oots-edm:v(\d)\.\d(\.\d)?", re.ASCII)
_REQUEST_SLOTS = frozenset(
    (
        "SpecificationIdentifier",
        "IssueDateTime",
        "Procedure",
        "PreviewLocation",
        "PossibilityForPreview",
        "ExplicitRequestGiven",
        "Requirements",
        "EvidenceRequester",
        "EvidenceProvider",
        "EvidenceProviderClassification",
    )
)
_PERSON_SLOTS = {
    Profile.V1: ("NaturalPerson", "LegalPerson", "AuthorizedRepresentative"),
    Profile.V2: (
        "NaturalPerson",
        "LegalPerson",
        "AuthorizedRepresentative",
        "AuthorizedRepresentativeLegalPerson",
    ),
}


class InvalidRequest(Rejected):
    """With what could still be read, which is what an answer needs."""

    def __init__(
        self,
        problem: str,
        *,
        line: int | None = None,
        profile: Profile | None = None,
        id: str | None = None,
        requester: Agent | None = None,
        fault: Fault = Fault.INVALID_REQUEST,
    ) -> None:
        super().__init__(problem, line=line)
        self.profile, self.id, self.requester, self.fault = profile, id, requester, fault


def read_message(content: bytes) -> Message:
    return message_of(parse(content))


def read_request(content: bytes) -> Request:
    """Every fault is an `InvalidRequest`, also in what is no XML or no request."""
    try:
        root = parse(content)
    except Rejected as fault:
        raise InvalidRequest(fault.problem, line=fault.line) from None
    if root.tag != REQUEST:
        raise InvalidRequest("this is not a QueryRequest", line=root.sourceline)
    return _request_or_remains(root)


def message_of(root: Element) -> Message:
    if root.tag == REQUEST:
        return _request_or_remains(root)
    if root.tag != RESPONSE:
        raise Rejected("this is not a QueryRequest or a QueryResponse of RegRep 4", line=root.sourceline)
    status = attribute(root, "status")
    if status not in (f"{STATUS}Success", f"{STATUS}Unavailable", f"{STATUS}Failure"):
        raise Rejected("the status is none of Success, Unavailable and Failure", line=root.sourceline)
    raised = root.find(f"{RS}Exception")
    if raised is not None and status == f"{STATUS}Success":
        raise Rejected("a success holds an Exception", line=raised.sourceline)
    if raised is not None or status == f"{STATUS}Failure":
        return _failure(root)
    return _response(root, unavailable=status == f"{STATUS}Unavailable")


def _profile(slots: Slots) -> Profile:
    named = slots.string("SpecificationIdentifier")
    try:
        return Profile(named)
    except ValueError:
        known = " and ".join(each.value for each in Profile)
        line = slots.value("SpecificationIdentifier").sourceline
        raise Rejected(f"SpecificationIdentifier is none of the supported {known}", line=line) from None


def _request_or_remains(root: Element) -> Request:
    slots = Slots(root)
    try:
        return _request(root, slots)
    except Rejected as fault:
        version = _VERSION.fullmatch(_if_readable(lambda: slots.string("SpecificationIdentifier")) or "")
        # Another version is answered in the profile that its sender is most likely to read.
        nearest = None if version is None else Profile.V1 if version[1] == "1" else Profile.V2
        supported = version is None or _if_readable(lambda: _profile(slots)) is not None
        raise InvalidRequest(
            fault.problem,
            line=fault.line,
            profile=nearest,
            id=_if_readable(lambda: _request_id(root)),
            requester=_if_readable(lambda: _agents(slots, "EvidenceRequester", "ER")[0]),
            fault=Fault.INVALID_REQUEST if supported else Fault.UNSUPPORTED,
        ) from None


def _if_readable(read: Callable[[], T]) -> T | None:
    try:
        return read()
    except Rejected:
        return None


def _request_id(root: Element) -> str:
    if not _REQUEST_ID.fullmatch(found := required_attribute(root, "id")):
        raise Rejected("the request's id is not urn:uuid: and a UUID", line=root.sourceline)
    return found


def _request(root: Element, slots: Slots) -> Request:
    profile = _profile(slots)
    slots.allow_only(_REQUEST_SLOTS if profile is Profile.V1 else _REQUEST_SLOTS | {"ReturnLocation"})
    if profile is Profile.V2 and ("PreviewLocation" in slots) != ("ReturnLocation" in slots):
        raise Rejected("slots PreviewLocation and ReturnLocation come together", line=root.sourceline)
    _require(child(root, f"{QUERY}ResponseOption"), "returnType", RETURN_TYPE)
    query = child(root, f"{QUERY}Query")
    _require(query, "queryDefinition", QUERY_DEFINITION)
    asked = Slots(query)
    asked.allow_only((*_PERSON_SLOTS[profile], "EvidenceRequest"))
    if ("NaturalPerson" in asked) == ("LegalPerson" in asked):
        raise Rejected("Query needs one of the slots NaturalPerson and LegalPerson", line=query.sourceline)
    subject, *representatives = (_logged_in(asked, slot) for slot in _PERSON_SLOTS[profile] if slot in asked)
    requester, *intermediaries = _agents(slots, "EvidenceRequester", "ER")
    preview, back = _location(slots, "PreviewLocation"), _location(slots, "ReturnLocation")
    if preview and back and urlsplit(back).scheme not in ("https", urlsplit(preview).scheme):
        raise Rejected("slot ReturnLocation is not an https address", line=root.sourceline)
    required = slots.elements("Requirements", f"{SDG}Requirement") if "Requirements" in slots else []
    return Request(
        profile=profile,
        id=_request_id(root),
        issued=slots.moment("IssueDateTime"),
        requester=requester,
        provider=sdg.read_agent(slots.element("EvidenceProvider", f"{SDG}Agent")),
        subject=subject,
        evidence_type=sdg.read_evidence_type(
            asked.element("EvidenceRequest", f"{SDG}DataServiceEvidenceType")
        ),
        preview_possible=slots.boolean("PossibilityForPreview"),
        explicit=slots.boolean("ExplicitRequestGiven"),
        procedure=_procedure(slots) if "Procedure" in slots else None,
        requirements=tuple(map(sdg.read_requirement, required)),
        intermediaries=tuple(intermediaries),
        representative=next(iter(representatives), None),
        preview_location=preview,
        return_location=back,
        language=attribute(root, LANG),
    )


def _require(element: Element, name: str, value: str) -> None:
    if attribute(element, name) != value:
        raise Rejected(f"{name} is not {value}", line=element.sourceline)


def _logged_in(asked: Slots, slot: str) -> NaturalPerson | LegalPerson:
    legal = slot.endswith("LegalPerson")
    person = asked.element(slot, f"{SDG}LegalPerson" if legal else f"{SDG}Person")
    sdg.read_field(person, "LevelOfAssurance")
    if not legal:
        return sdg.read_natural_person(person)
    sdg.read_field(person, "LegalPersonIdentifier")
    return sdg.read_legal_person(person)


def _procedure(slots: Slots) -> str | None:
    """1.0 may repeat the code for each language. Policy decides by it, so there must be just one."""
    code, *others = {each.value for each in slots.texts("Procedure")}
    if others:
        raise Rejected("slot Procedure names several procedures", line=slots.value("Procedure").sourceline)
    return bounded(code, slots.value("Procedure"), MAX_CODE)


def _agents(slots: Slots, name: str, classification: str) -> list[Agent]:
    """The one agent of this classification, then the others."""
    agents = slots.elements(name, f"{SDG}Agent")
    main = [each for each in agents if sdg.read_optional(each, "Classification") == classification]
    if len(main) != 1:
        raise Rejected(
            f"slot {name} needs exactly one Agent with Classification {classification}",
            line=slots.value(name).sourceline,
        )
    return [sdg.read_agent(each) for each in (*main, *(each for each in agents if each is not main[0]))]


def _location(slots: Slots, name: str) -> str | None:
    if name not in slots:
        return None
    if not _is_safe_link(address := slots.string(name, MAX_TEXT)):
        raise Rejected(f"slot {name} is not an https address", line=slots.value(name).sourceline)
    return address


def _is_safe_link(address: str) -> bool:
    """A person is sent there, so a browser must find the same host in it as we do. Loopback may be http."""
    try:
        parts = urlsplit(address)
        host = parts.hostname
        if not host or parts.port == 0 or "@" in parts.netloc or not parts.netloc.isascii():
            return False
        if not address.isprintable() or " " in address or "\\" in address or "%" in host:
            return False
        return parts.scheme == "https" or (
            parts.scheme == "http" and (host == "localhost" or ip_address(host).is_loopback)
        )
    except ValueError:
        return False


def _response(root: Element, *, unavailable: bool) -> Response:
    slots = Slots(root)
    later = "ResponseAvailableDateTime"
    return Response(
        profile=_profile(slots),
        id=slots.string("EvidenceResponseIdentifier"),
        request_id=required_attribute(root, "requestId"),
        issued=slots.moment("IssueDateTime"),
        provider=_agents(slots, "EvidenceProvider", "EP")[0],
        requester=sdg.read_agent(slots.element("EvidenceRequester", f"{SDG}Agent")),
        evidences=tuple(_evidences(root)),
        unavailable=unavailable,
        available_at=slots.moment(later) if later in slots else None,
    )


def _evidences(parent: Element) -> Iterator[Evidence]:
    listed = child_if_any(parent, f"{RIM}RegistryObjectList")
    for each in () if listed is None else listed.iterchildren(f"{RIM}RegistryObject"):
        kind = _type_name(each)
        if kind == "RegistryPackageType":
            yield from _evidences(each)
        elif kind != "AssociationType":
            yield _evidence(each)


def _type_name(element: Element) -> str:
    return element.get(f"{XSI}type", "").strip().rpartition(":")[2]


def _evidence(item: Element) -> Evidence:
    said = Slots(item).element("EvidenceMetadata", f"{SDG}Evidence")
    kinds = [
        required_attribute(each, "classificationNode")
        for each in item.iterchildren(f"{RIM}Classification")
        if each.get("classificationScheme") == CLASSIFICATION_SCHEME
    ]
    kind = kinds[0] if kinds else MAIN_EVIDENCE
    find = child if kind == MAIN_EVIDENCE else child_if_any
    about, issuer, conformant, issued = (
        find(said, SDG + name) for name in ("IsAbout", "IssuingAuthority", "IsConformantTo", "IssuingDate")
    )
    period = child_if_any(said, f"{SDG}ValidityPeriod")
    return Evidence(
        identifier=sdg.read_field(said, "Identifier"),
        content_id=required_attribute(child(item, f"{RIM}RepositoryItemRef"), f"{XLINK}href"),
        distribution=sdg.read_distribution(child(said, f"{SDG}Distribution")),
        about=None if about is None else _about(about),
        issuer=None if issuer is None else sdg.read_agent(issuer),
        issued=None if issued is None else sdg.read_date(said, "IssuingDate"),
        classification=(
            None if conformant is None else sdg.read_field(conformant, "EvidenceTypeClassification")
        ),
        titles=() if conformant is None else sdg.read_texts(conformant, "Title"),
        descriptions=() if conformant is None else sdg.read_texts(conformant, "Description"),
        validity=(
            None if period is None else (sdg.read_date(period, "StartDate"), sdg.read_date(period, "EndDate"))
        ),
        kind=kind,
    )


def _about(about: Element) -> NaturalPerson | LegalPerson:
    if (legal := child_if_any(about, f"{SDG}LegalPerson")) is not None:
        return sdg.read_legal_person(legal)
    return sdg.read_natural_person(child(about, f"{SDG}NaturalPerson"))


def _failure(root: Element) -> Failure:
    slots = Slots(root)
    profile = _profile(slots)
    raised = child(root, f"{RS}Exception")
    inner = Slots(raised)
    fault = _fault(raised)
    if "PreviewLocation" not in inner and raised.get("severity", "").endswith(":PreviewRequired"):
        raise Rejected("a preview is required, but slot PreviewLocation is missing", line=raised.sourceline)
    named = "EvidenceRequester" in slots
    return Failure(
        profile=profile,
        id=slots.string("EvidenceResponseIdentifier"),
        request_id=attribute(root, "requestId"),
        issued=inner.moment("Timestamp"),
        provider=sdg.read_agent(slots.element("ErrorProvider", f"{SDG}Agent")),
        requester=sdg.read_agent(slots.element("EvidenceRequester", f"{SDG}Agent")) if named else None,
        fault=fault,
        message=attribute(raised, "message", MAX_TEXT) or fault.message_in(profile),
        detail=attribute(raised, "detail", MAX_TEXT),
        preview_location=_location(inner, "PreviewLocation"),
        preview_descriptions=inner.texts("PreviewDescription") if "PreviewDescription" in inner else (),
        preview_method=inner.string("PreviewMethod") if "PreviewMethod" in inner else None,
    )


def _fault(raised: Element) -> Fault:
    """By its code, or by its type if it has none."""
    code = attribute(raised, "code")
    for fault in Fault:
        if fault.code == code if code else fault.xsi_type.endswith(f":{_type_name(raised)}"):
            return fault
    raise Rejected("the Exception is none of EDM:ERR:0001 to EDM:ERR:0008", line=raised.sourceline)
