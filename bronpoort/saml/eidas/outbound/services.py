"""The eight generic services, and which service a request from abroad is for."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any
from uuid import NAMESPACE_URL, uuid5

from bronpoort.catalog.attributes import ATTRIBUTES_BY_FIELD
from bronpoort.catalog.etd import OUTBOUND
from bronpoort.saml.eidas.model import LEGAL, NATURAL, Level, Question
from bronpoort.saml.eidas.translation import MANDATORY, fields_behind
from bronpoort.saml.etd.model import ConsumingService

_PERSON = (*MANDATORY[NATURAL], "BirthName", "PlaceOfBirth", "CurrentAddress", "Gender")
_COMPANY = (
    *MANDATORY[LEGAL],
    *("VATRegistrationNumber", "TaxReference", "D-2012-17-EUIdentifier", "LEI", "EORI", "SEED", "SIC"),
)
_PERSON_FIELDS = fields_behind(NATURAL + name for name in _PERSON)
_COMPANY_FIELDS = fields_behind(LEGAL + name for name in _COMPANY)
_PURPOSE = {
    "nl": "U bekendmaken aan een dienst in een ander Europees land",
    "en": "Identifying you to a service in another European country",
}


@dataclass(frozen=True, slots=True)
class Generic:
    level: Level
    is_public: bool
    for_company: bool


_LEVELS: tuple[Level, ...] = ("substantial", "high")
GENERIC = [
    Generic(level, public, company)
    for company, level, public in product((False, True), _LEVELS, (True, False))
]


@dataclass(frozen=True, slots=True)
class Rule:
    """Each condition that is given must hold. A pattern is for the whole text."""

    service_id: str
    for_company: bool
    country: str | None = None
    provider_name: re.Pattern[str] | None = None
    requester_id: re.Pattern[str] | None = None
    attribute: str | None = None

    def fits(self, question: Question) -> bool:
        patterns = ((self.provider_name, question.provider_name), (self.requester_id, question.requester_id))
        return (
            self.for_company == is_for_company(question)
            and self.country in (None, question.provider_country)
            and (self.attribute is None or self.attribute in question.attributes)
            and all(pattern is None or pattern.fullmatch(text or "") for pattern, text in patterns)
        )


@dataclass(frozen=True, slots=True)
class Services:
    oin: str
    first: int
    """The number of the first generic service's ServiceID."""
    rules: Sequence[Rule] = ()

    def consuming(self) -> list[ConsumingService]:
        """For our metadata. Each request then asks for less."""
        return [_consuming(*one) for one in self.listed()]

    def listed(self) -> list[tuple[str, bool]]:
        """Each ServiceID, and whether it is for companies. The order of the rules plays no part."""
        generic = [(self._id(number), one.for_company) for number, one in enumerate(GENERIC)]
        ruled = {(rule.service_id, rule.for_company) for rule in self.rules}
        return [*generic, *sorted(ruled.difference(generic))]

    def conflict(self) -> str | None:
        """Why no metadata can list these services, if so."""
        taken: dict[int, str] = {}
        for service_id, _ in self.listed():
            other = taken.get(index := _index(service_id))
            if other == service_id:
                return f"{service_id} is used for both persons and companies; check each rule's 'party'"
            if other:
                return f"{service_id} and {other} would both have index {index}; give one another number"
            taken[index] = service_id
        return None

    def chosen_for(self, question: Question) -> ConsumingService:
        """The first rule that fits, or else the generic service."""
        generic = Generic(level_for(question), question.is_public, is_for_company(question))
        ruled = (rule.service_id for rule in self.rules if rule.fits(question))
        return _consuming(next(ruled, self._id(GENERIC.index(generic))), generic.for_company)

    def catalog_entries(self, source: str, organisation: str, activity: str) -> Iterator[dict[str, Any]]:
        """The generic services, as the files of a broker's catalog."""
        for number, one in enumerate(GENERIC):
            yield _entry(one, self._id(number), source, organisation, activity)

    def _id(self, number: int) -> str:
        return f"urn:etoegang:DV:{self.oin}:services:{self.first + number}"


def is_for_company(question: Question) -> bool:
    return any(uri.startswith(LEGAL) for uri in question.attributes)


def level_for(question: Question) -> Level:
    """A request for low is served at substantial, which satisfies it."""
    return "high" if question.level == "high" else "substantial"


def _index(service_id: str) -> int:
    """Brokers hold a copy of our metadata, so an index must keep its meaning. SAML gives it 16 bits."""
    return int(service_id.rpartition(":")[2]) % 0x10000


def _consuming(service_id: str, for_company: bool) -> ConsumingService:
    attributes = {ATTRIBUTES_BY_FIELD[path].name: False for path in _fields(for_company)}
    return ConsumingService(_index(service_id), service_id, attributes)


def _fields(for_company: bool) -> list[str]:
    return [*_PERSON_FIELDS, *(_COMPANY_FIELDS if for_company else ())]


def _entry(one: Generic, service_id: str, source: str, organisation: str, activity: str) -> dict[str, Any]:
    level = "hoog" if one.level == "high" else "substantieel"
    sector, sector_en = ("publiek", "public") if one.is_public else ("privaat", "private")
    party, party_en = ("rechtspersoon", "legal person") if one.for_company else ("persoon", "person")
    owner = "gebruiker" if one.for_company else "belanghebbende"
    labels = {f"{owner}.versleuteldPseudoniem": {"nl": "Pseudoniem", "en": "Pseudonym"}}
    if one.for_company:
        labels["belanghebbende.rsin"] = {"nl": "RSIN", "en": "RSIN"}
        labels["belanghebbende.kvkNummer"] = {"nl": "KvK-nummer", "en": "Chamber of Commerce number"}
    for path in _fields(one.for_company):
        labels[path] = {"nl": ATTRIBUTES_BY_FIELD[path].nl, "en": ATTRIBUTES_BY_FIELD[path].en}
    identifiers: dict[str, Any] = (
        {"identifiers": [["RSIN"], ["KvKnr"]], "user_identifiers": [["PseudoID"]]}
        if one.for_company
        else {"identifiers": [["PseudoID"]], "mandates": "never"}
    )
    instance = {"id": service_id, "uuid": str(uuid5(NAMESPACE_URL, service_id)), "organisation": organisation}
    return {
        "service": f"europa-{party}-{level}-{sector}",
        "name": {
            "nl": f"Inloggen in Europa ({party}, {level}, {sector})",
            "en": f"Logging in across Europe ({party_en}, {one.level}, {sector_en})",
        },
        "purpose": dict(_PURPOSE),
        "processing_activity": activity,
        "basis": "consent",
        "providers": {"oin": service_id.split(":")[3]},
        "assurance": one.level,
        "requests_per_hour": 100_000,
        "etd": {
            "uuid": str(uuid5(NAMESPACE_URL, f"{service_id}#definition")),
            **identifiers,
            "instances": [instance | {"public": one.is_public, "classifiers": OUTBOUND}],
        },
        "scopes": {
            "inloggen": {
                "source": source,
                "query": "login",
                "arguments": {"id": "login"},
                "fields": {
                    path: {"label": label, "purpose": dict(_PURPOSE)} for path, label in labels.items()
                },
            }
        },
    }
