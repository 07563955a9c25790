"""What the messages say, apart from how a profile spells it. Nothing here loads an XML library."""

from dataclasses import dataclass
from datetime import date, datetime
from enum import Enum
from typing import Literal, TypeAlias

EAS = "urn:cef.eu:names:identifier:EAS:"
OIN_SCHEME = f"{EAS}0190"
UNREGISTERED = "urn:oasis:names:tc:ebcore:partyid-type:unregistered"
MAIN_EVIDENCE = "MainEvidence"

Level: TypeAlias = Literal["Low", "Substantial", "High"]


class Profile(Enum):
    """Versions 1.1 and 1.2 are no profile: such a request gets EDM:ERR:0007, written in 1.0."""

    V1 = "oots-edm:v1.0"
    V2 = "oots-edm:v2.0"

    @property
    def version(self) -> str:
        return self.value.removeprefix("oots-edm:v")

    @property
    def host(self) -> str:
        """Of the semantic repository, as it stands in identifiers. Nothing is fetched from it."""
        return "sr.oots.tech.europa.eu" if self is Profile.V1 else "sr.oots.tech.ec.europa.eu"

    @property
    def preview_severity(self) -> str:
        return f"urn:{self.host}:codes:ErrorSeverity:EDMErrorResponse:PreviewRequired"

    def spelled(self, identifier: str) -> str:
        """An identifier from the semantic repository, with this profile's host."""
        for other in Profile:
            if identifier.startswith(start := f"https://{other.host}/"):
                return f"https://{self.host}/{identifier.removeprefix(start)}"
        return identifier


class Fault(Enum):
    AUTHENTICATION = 1, "rs:AuthenticationExceptionType", "Failed Authentication"
    AUTHORIZATION = 2, "rs:AuthorizationExceptionType", "Missing Authorization"
    INVALID_REQUEST = 3, "rs:InvalidRequestExceptionType", "Syntactically or semantically invalid request"
    NOT_FOUND = 4, "rs:ObjectNotFoundExceptionType", "Object not found"
    TIMEOUT = 5, "rs:TimeoutExceptionType", "Exceeding timeout period"
    UNRESOLVED = 6, "rs:UnresolvedReferenceExceptionType", "Referenced object that cannot be resolved"
    UNSUPPORTED = (
        7,
        "rs:UnsupportedCapabilityExceptionType",
        "Optional feature or capability is not supported",
    )
    QUERY = 8, "query:QueryExceptionType", "Problem during the processing of a QueryRequest"

    def __init__(self, number: int, xsi_type: str, message: str) -> None:
        self.code, self.xsi_type, self.message = f"EDM:ERR:{number:04}", xsi_type, message

    def message_in(self, profile: Profile) -> str:
        if self is Fault.QUERY and profile is Profile.V2:
            return "Invalid query syntax or semantics that must be corrected"
        return self.message


@dataclass(frozen=True, slots=True)
class Text:
    value: str
    language: str | None = "EN"


@dataclass(frozen=True, slots=True)
class Agent:
    """Its classification follows from its place in a message. Of several names, the English one is kept."""

    identifier: str
    scheme: str
    name: str
    country: str | None = None
    language: str | None = "EN"


@dataclass(frozen=True, slots=True)
class NaturalPerson:
    """The address and the sector's attributes are not kept: nothing is matched on them."""

    family_name: str
    given_name: str
    date_of_birth: date
    level: Level | None = None
    identifier: str | None = None
    """From eIDAS, like FR/NL/123. It is not a BSN."""
    birth_name: str | None = None
    place_of_birth: str | None = None
    gender: str | None = None
    """Male, Female or Unspecified; 2.0 has more codes."""


@dataclass(frozen=True, slots=True)
class LegalPerson:
    name: str
    level: Level | None = None
    identifier: str | None = None


@dataclass(frozen=True, slots=True)
class Distribution:
    format: str
    conforms_to: str | None = None
    """The data model of a structured format. The 1.0 rules require it of XML and JSON evidence."""
    transformation: str | None = None
    """Names a subset of that model, such as "is of age" of a birth certificate."""
    languages: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class EvidenceType:
    identifier: str
    classification: str
    titles: tuple[Text, ...]
    distributions: tuple[Distribution, ...]
    descriptions: tuple[Text, ...] = ()


@dataclass(frozen=True, slots=True)
class Requirement:
    identifier: str
    names: tuple[Text, ...]
    descriptions: tuple[Text, ...] = ()
    """2.0 only."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Request:
    profile: Profile
    id: str
    """As it was sent, which is how the answer repeats it. Compare by `uuid`."""
    issued: datetime
    requester: Agent
    provider: Agent
    subject: NaturalPerson | LegalPerson
    """Read from a request, it has a level."""
    evidence_type: EvidenceType
    preview_possible: bool
    explicit: bool
    procedure: str | None = None
    requirements: tuple[Requirement, ...] = ()
    intermediaries: tuple[Agent, ...] = ()
    representative: NaturalPerson | LegalPerson | None = None
    """A legal person in 2.0 only. If there is one of each, the natural person."""
    preview_location: str | None = None
    """Makes it a second request."""
    return_location: str | None = None
    """2.0 only, and then exactly when there is a preview location."""
    language: str | None = None

    @property
    def uuid(self) -> str:
        return self.id.lower().removeprefix("urn:uuid:")


@dataclass(frozen=True, slots=True, kw_only=True)
class Evidence:
    """What a response says of a document. Only one beside the main document may lack a subject and so on."""

    identifier: str
    content_id: str
    """With `cid:`, as in the ebMS header's reference to the part that holds the document."""
    distribution: Distribution
    about: NaturalPerson | LegalPerson | None
    issuer: Agent | None
    issued: date | None
    classification: str | None
    titles: tuple[Text, ...] = ()
    descriptions: tuple[Text, ...] = ()
    validity: tuple[date, date] | None = None
    kind: str = MAIN_EVIDENCE
    """In 2.0 also Annex, HumanReadableVersion or Translation, of the main evidence before it."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Response:
    profile: Profile
    id: str
    request_id: str
    issued: datetime
    provider: Agent
    requester: Agent
    evidences: tuple[Evidence, ...] = ()
    unavailable: bool = False
    """The status that means "ask later"."""
    available_at: datetime | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Failure:
    profile: Profile
    id: str
    request_id: str | None
    issued: datetime
    provider: Agent
    requester: Agent | None
    fault: Fault
    message: str
    detail: str | None = None
    preview_location: str | None = None
    """Makes it "preview first"."""
    preview_descriptions: tuple[Text, ...] = ()
    preview_method: str | None = None
    """1.0 only."""


Message: TypeAlias = Request | Response | Failure
