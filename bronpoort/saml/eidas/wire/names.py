"""eIDAS's fixed URIs, and its attributes."""

import re
from dataclasses import dataclass
from typing import get_args

from bronpoort.saml.eidas.model import LEGAL, NATURAL, REPRESENTATIVE, Level

LEVELS: tuple[Level, ...] = get_args(Level)
LEVEL_PREFIX = "http://eidas.europa.eu/LoA/"
NOTIFIED = {LEVEL_PREFIX + level: level for level in LEVELS}

URI_FORMAT = "urn:oasis:names:tc:SAML:2.0:attrname-format:uri"
PERSISTENT = "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent"
TRANSIENT = "urn:oasis:names:tc:SAML:2.0:nameid-format:transient"
UNSPECIFIED = "urn:oasis:names:tc:SAML:1.1:nameid-format:unspecified"
NAME_ID_FORMATS = (PERSISTENT, TRANSIENT, UNSPECIFIED)

COUNTRY = re.compile(r"[A-Z]{2}")

MANDATORY = {
    NATURAL: ("PersonIdentifier", "CurrentFamilyName", "CurrentGivenName", "DateOfBirth"),
    LEGAL: ("LegalPersonIdentifier", "LegalName"),
}
OPTIONAL = {
    NATURAL: (
        *("BirthName", "PlaceOfBirth", "CurrentAddress", "Gender", "Nationality", "CountryOfBirth"),
        *("TownOfBirth", "CountryOfResidence", "PhoneNumber", "EmailAddress"),
    ),
    LEGAL: (
        *("LegalPersonAddress", "VATRegistrationNumber", "TaxReference", "D-2012-17-EUIdentifier"),
        *("LEI", "EORI", "SEED", "SIC", "LegalPhoneNumber", "LegalEmailAddress"),
    ),
}
_FRIENDLY = {
    "CurrentFamilyName": "FamilyName",
    "CurrentGivenName": "FirstName",
    "LegalPersonAddress": "LegalAddress",
    "VATRegistrationNumber": "VATRegistration",
}


@dataclass(frozen=True, slots=True)
class Definition:
    person: str
    """`NATURAL` or `LEGAL`."""
    word: str
    of_representative: bool

    @property
    def namespace(self) -> str:
        return (self.person + REPRESENTATIVE * self.of_representative).rstrip("/")

    @property
    def prefix(self) -> str:
        kind = "natural" if self.person == NATURAL else "legal"
        return f"eidas-{kind}{'-representative' * self.of_representative}"

    @property
    def friendly_name(self) -> str:
        return "Representative" * self.of_representative + _FRIENDLY.get(self.word, self.word)

    @property
    def is_mandatory(self) -> bool:
        return self.word in MANDATORY[self.person]

    @property
    def is_identifier(self) -> bool:
        return self.word.endswith("PersonIdentifier")

    @property
    def has_scripts(self) -> bool:
        return self.word.endswith("Name")


DEFINITIONS = {
    person + REPRESENTATIVE * of_representative + word: Definition(person, word, of_representative)
    for of_representative in (False, True)
    for person in (NATURAL, LEGAL)
    for word in MANDATORY[person] + OPTIONAL[person]
}
REQUESTABLE = {name: each for name, each in DEFINITIONS.items() if not each.of_representative}


def naming(name: str) -> dict[str, str]:
    """The XML attributes of an Attribute or a RequestedAttribute."""
    friendly = {"FriendlyName": DEFINITIONS[name].friendly_name} if name in DEFINITIONS else {}
    return {"Name": name, "NameFormat": URI_FORMAT, **friendly}


def sp_type(is_public: bool) -> str:
    return "public" if is_public else "private"
