"""What a service's file says about logging in over eTD: `etd:`."""

import re
from typing import Annotated, Literal
from uuid import UUID

from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints

from bronpoort.catalog.attributes import IDENTIFIERS, PERSON_IDENTIFIERS, Loa
from bronpoort.documents import Model, Oin, OneOrMore, suggestion

_SERVICE_ID = re.compile(r"urn:etoegang:DV:([0-9]{20}):services:[0-9]{1,10}")


def _service_id(text: str) -> str:
    if not _SERVICE_ID.fullmatch(text):
        raise ValueError("a ServiceID reads urn:etoegang:DV:OIN:services:NUMBER")
    return text


def _bare_base64(text: str) -> str:
    """People paste a certificate as PEM, or broken over lines."""
    return re.sub(r"\A-----BEGIN CERTIFICATE-----|-----END CERTIFICATE-----\Z|\s", "", text.strip())


def _among(known: dict[str, str]) -> BeforeValidator:
    """The last word of the name will do. Plain `Pseudo` is that of version 1.9."""
    spellings = {name.rpartition(":")[2].lower(): name for name in reversed(known)}
    spellings |= {name.lower(): name for name in known}

    def full(given: object) -> str:
        if (text := str(given).strip().lower()) not in spellings:
            short = sorted({name.rpartition(":")[2] for name in known})
            hint = suggestion(str(given), short) or f" Known here: {', '.join(short)}."
            raise ValueError(f"'{given}' is not a type of identifier.{hint}")
        return spellings[text]

    return BeforeValidator(full)


INBOUND, OUTBOUND = "eIDAS-inbound", "eIDAS-outbound"

Intermediation = Literal["noIntermediation", "generalAvailable", "serviceProviderOnly", "requiresApproval"]

ServiceId = Annotated[str, AfterValidator(_service_id)]
_Short = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=512)]
_Identifiers = Annotated[tuple[Annotated[str, _among(IDENTIFIERS)], ...], OneOrMore, Field(min_length=1)]
_OfUser = Annotated[tuple[Annotated[str, _among(PERSON_IDENTIFIERS)], ...], OneOrMore, Field(min_length=1)]


class Instance(Model):
    """The service as one dienstverlener offers it."""

    id: ServiceId
    uuid: UUID
    organisation: _Short | None = None
    single_sign_on: bool = False
    certificates: Annotated[tuple[Annotated[str, AfterValidator(_bare_base64)], ...], OneOrMore] = ()
    """Base64 of DER. Without any, answers are encrypted to the keys in the dienstverlener's metadata."""
    intermediates: _Short | None = None
    """The UUID of the dienstaanbieder's instance, if this is a dienstbemiddelaar's."""
    intermediation: Intermediation | None = None
    """Who may be this instance's dienstbemiddelaar. If not stated, those that the catalog names as such."""
    intermediaries: Annotated[tuple[Oin, ...], OneOrMore] = ()
    """Those approved, under `requiresApproval`."""
    public: bool = True
    classifiers: Annotated[tuple[_Short, ...], OneOrMore] = ()
    url: _Short | None = None
    privacy_url: _Short | None = None
    broker: Oin | None = None
    other_brokers: Annotated[tuple[Oin, ...], OneOrMore] = ()
    bsnk_structure_version: Annotated[int, Field(ge=1, le=2)] | None = None
    bsnk_key_set_version: Annotated[int, Field(ge=1)] | None = None

    @property
    def provider(self) -> str:
        return self.id.split(":")[3]

    def is_classified(self, classifier: str) -> bool:
        return classifier.lower() in (one.lower() for one in self.classifiers)

    def admits(self, intermediary: str) -> bool:
        """Whether the party with this OIN may be its dienstbemiddelaar."""
        match self.intermediation:
            case "serviceProviderOnly":
                return intermediary == self.provider
            case "requiresApproval":
                return intermediary in self.intermediaries
        return self.intermediation != "noIntermediation"


class Etd(Model):
    uuid: UUID
    """Of the ServiceDefinition."""
    variant_of: UUID | None = None
    """The UUID in eTD's catalog, if another service here has that definition in another form."""
    level: Loa | None = None
    """Takes the place of `assurance` for a login, as that cannot name every level."""
    identifiers: Annotated[tuple[_Identifiers, ...], OneOrMore] = ()
    """Sets of identifier types for the party concerned. The first that can be supplied in full is used."""
    user_identifiers: Annotated[tuple[_OfUser, ...], OneOrMore] = ()
    """Likewise, for the person who logs in."""
    mandates: Literal["never", "allowed"] = "allowed"
    description_url: _Short | None = None
    public: bool = True
    instances: Annotated[tuple[Instance, ...], OneOrMore, Field(min_length=1)]

    @property
    def edges(self) -> list[str]:
        """Those that may put its logins to the policy."""
        return ["etd", "eidas"] if any(one.is_classified(INBOUND) for one in self.instances) else ["etd"]
