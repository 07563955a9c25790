"""The `sdg` elements inside slots, each with its reader beside its writer."""

import re
from collections.abc import Iterable
from datetime import date
from typing import cast, get_args

from bronpoort.oots.edm.model import (
    Agent,
    Distribution,
    EvidenceType,
    LegalPerson,
    Level,
    NaturalPerson,
    Profile,
    Requirement,
    Text,
)
from bronpoort.oots.edm.slots import (
    MAX_CODE,
    MAX_NAME,
    MAX_TEXT,
    attribute,
    bounded,
    child,
    child_if_any,
    children,
    filled,
    put,
    required_attribute,
)
from bronpoort.xmldoc.document import Element, Rejected, text
from bronpoort.xmldoc.names import SDG

_DATE = re.compile(r"(\d{4}-\d\d-\d\d)(Z|[+-]\d\d:\d\d)?", re.ASCII)
_COUNTRY = re.compile("[A-Z]{2,3}")


def read_field(parent: Element, name: str, limit: int = MAX_CODE) -> str:
    return filled(child(parent, SDG + name), limit)


def read_optional(parent: Element, name: str, limit: int = MAX_CODE) -> str | None:
    found = child_if_any(parent, SDG + name)
    return None if found is None else bounded(text(found), found, limit)


def write_field(parent: Element, name: str, value: str | date | None, /, **attributes: str | None) -> None:
    if value is not None:
        put(parent, SDG + name, str(value), **attributes)


def read_date(parent: Element, name: str) -> date:
    """The day as it is written: a time zone does not move a birthday."""
    found = _DATE.fullmatch(read_field(parent, name))
    try:
        return date.fromisoformat(found[1] if found else "")
    except ValueError:
        line = child(parent, SDG + name).sourceline
        raise Rejected(f"{name} is not a date like 1990-12-31", line=line) from None


def _level(person: Element) -> Level | None:
    if (value := read_optional(person, "LevelOfAssurance")) not in (*get_args(Level), None):
        line = child(person, f"{SDG}LevelOfAssurance").sourceline
        raise Rejected("LevelOfAssurance is none of Low, Substantial and High", line=line)
    return cast(Level | None, value)


def read_texts(parent: Element, name: str, *, least: int = 0, limit: int = MAX_TEXT) -> tuple[Text, ...]:
    found = tuple(
        Text(value, attribute(each, "lang"))
        for each in parent.iterchildren(SDG + name)
        if (value := bounded(text(each), each, limit))
    )
    if len(found) < least:
        raise Rejected(f"{name} is missing or empty", line=parent.sourceline)
    return found


def write_texts(parent: Element, name: str, texts: Iterable[Text]) -> None:
    for each in texts:
        write_field(parent, name, each.value, lang=each.language)


def read_agent(agent: Element) -> Agent:
    identifier = child(agent, f"{SDG}Identifier")
    names = read_texts(agent, "Name", least=1, limit=MAX_NAME)
    name = next((each for each in names if (each.language or "").upper() == "EN"), names[0])
    address = child_if_any(agent, f"{SDG}Address")
    country = None if address is None else read_optional(address, "AdminUnitLevel1")
    if address is not None and country and not _COUNTRY.fullmatch(country):
        raise Rejected("AdminUnitLevel1 is not a country code like FR", line=address.sourceline)
    scheme = required_attribute(identifier, "schemeID")
    return Agent(filled(identifier), scheme, name.value, country, name.language)


def write_agent(element: Element, agent: Agent, classification: str | None = None) -> None:
    """Where an agent has no classification, it has no address either."""
    write_field(element, "Identifier", agent.identifier, schemeID=agent.scheme)
    write_field(element, "Name", agent.name, lang=agent.language)
    if classification and agent.country:
        write_field(put(element, f"{SDG}Address"), "AdminUnitLevel1", agent.country)
    write_field(element, "Classification", classification)


def _eidas_identifier(person: Element, name: str) -> str | None:
    """One of another scheme must not be taken for it."""
    if (value := read_optional(person, name)) is not None:
        element = child(person, SDG + name)
        if attribute(element, "schemeID") != "eidas":
            raise Rejected(f"the schemeID of a person's {name} is not eidas", line=element.sourceline)
    return value


def read_natural_person(person: Element) -> NaturalPerson:
    return NaturalPerson(
        read_field(person, "FamilyName", MAX_NAME),
        read_field(person, "GivenName", MAX_NAME),
        read_date(person, "DateOfBirth"),
        _level(person),
        _eidas_identifier(person, "Identifier"),
        read_optional(person, "BirthName", MAX_NAME),
        read_optional(person, "PlaceOfBirth", MAX_NAME),
        read_optional(person, "Gender"),
    )


def read_legal_person(person: Element) -> LegalPerson:
    return LegalPerson(
        read_field(person, "LegalName", MAX_NAME),
        _level(person),
        _eidas_identifier(person, "LegalPersonIdentifier"),
    )


def write_person(element: Element, person: NaturalPerson | LegalPerson) -> None:
    write_field(element, "LevelOfAssurance", person.level)
    if isinstance(person, LegalPerson):
        write_field(element, "LegalPersonIdentifier", person.identifier, schemeID="eidas")
        write_field(element, "LegalName", person.name)
        return
    write_field(element, "Identifier", person.identifier, schemeID="eidas")
    write_field(element, "FamilyName", person.family_name)
    write_field(element, "GivenName", person.given_name)
    write_field(element, "DateOfBirth", person.date_of_birth)
    write_field(element, "BirthName", person.birth_name)
    write_field(element, "PlaceOfBirth", person.place_of_birth)
    write_field(element, "Gender", person.gender)


def read_distribution(element: Element) -> Distribution:
    return Distribution(
        read_field(element, "Format"),
        read_optional(element, "ConformsTo", MAX_NAME),
        read_optional(element, "Transformation", MAX_NAME),
        tuple(filled(each) for each in element.iterchildren(f"{SDG}Language")),
    )


def write_distribution(element: Element, distribution: Distribution, *, languages: bool = True) -> None:
    write_field(element, "Format", distribution.format)
    for language in distribution.languages if languages else ():
        write_field(element, "Language", language)
    write_field(element, "ConformsTo", distribution.conforms_to)
    write_field(element, "Transformation", distribution.transformation)


def read_evidence_type(element: Element) -> EvidenceType:
    return EvidenceType(
        read_field(element, "Identifier"),
        read_field(element, "EvidenceTypeClassification"),
        read_texts(element, "Title", least=1),
        tuple(read_distribution(each) for each in children(element, f"{SDG}DistributedAs", least=1)),
        read_texts(element, "Description"),
    )


def write_evidence_type(element: Element, kind: EvidenceType, profile: Profile) -> None:
    write_field(element, "Identifier", kind.identifier)
    write_field(element, "EvidenceTypeClassification", kind.classification)
    write_texts(element, "Title", kind.titles)
    write_texts(element, "Description", kind.descriptions)
    for each in kind.distributions:
        write_distribution(put(element, f"{SDG}DistributedAs"), each, languages=profile is Profile.V2)


def read_requirement(element: Element) -> Requirement:
    return Requirement(
        read_field(element, "Identifier"),
        read_texts(element, "Name", least=1),
        read_texts(element, "Description"),
    )


def write_requirement(element: Element, requirement: Requirement, profile: Profile) -> None:
    write_field(element, "Identifier", requirement.identifier)
    write_texts(element, "Name", requirement.names)
    if profile is Profile.V2:
        write_texts(element, "Description", requirement.descriptions)
