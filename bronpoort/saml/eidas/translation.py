"""eIDAS's attributes and the login's fields, in both directions."""

import datetime
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from bronpoort.catalog.attributes import ADDRESS_PARTS, AGES
from bronpoort.saml.eidas.addresses import read_address, write_address
from bronpoort.saml.eidas.model import LEGAL, NATURAL, REPRESENTATIVE, Value
from bronpoort.saml.eidas.prefixes import Prefixes
from bronpoort.xmldoc.document import Rejected

PERSON_ID, LEGAL_ID = "PersonIdentifier", "LegalPersonIdentifier"
LONGEST_VALUE = 200


def _address(owner: str) -> tuple[str, ...]:
    return tuple(f"{owner}.{row.partition('|')[0]}" for row in ADDRESS_PARTS.values())


_FIELDS: dict[str, dict[str, tuple[str, ...]]] = {
    NATURAL: {
        PERSON_ID: (),
        "CurrentFamilyName": ("persoon.achternaam", "persoon.achternaamOrigineel", "persoon.voorvoegsel"),
        "CurrentGivenName": ("persoon.voornamen", "persoon.voornamenOrigineel"),
        "DateOfBirth": ("persoon.geboortedatum", *(f"persoon.minstens{age}" for age in AGES)),
        "BirthName": ("persoon.geboortenaam", "persoon.geboortenaamOrigineel"),
        "PlaceOfBirth": ("persoon.geboorteplaats",),
        "TownOfBirth": ("persoon.geboortestad",),
        "CurrentAddress": _address("persoon"),
        "Gender": ("persoon.geslacht",),
        "Nationality": ("persoon.nationaliteit",),
        "CountryOfBirth": ("persoon.geboorteland",),
        "CountryOfResidence": ("persoon.woonland",),
        "PhoneNumber": ("persoon.telefoon",),
        "EmailAddress": ("persoon.email",),
    },
    LEGAL: {
        LEGAL_ID: (),
        "LegalName": ("organisatie.naam", "organisatie.naamOrigineel"),
        "LegalPersonAddress": _address("organisatie"),
        "VATRegistrationNumber": ("organisatie.btwNummer",),
        "TaxReference": ("organisatie.fiscaalNummer",),
        "D-2012-17-EUIdentifier": ("organisatie.handelsregisterNummer",),
        "LEI": ("organisatie.lei",),
        "EORI": ("organisatie.eori",),
        "SEED": ("organisatie.seed",),
        "SIC": ("organisatie.sic",),
        "LegalPhoneNumber": ("organisatie.telefoon",),
        "LegalEmailAddress": ("organisatie.email",),
    },
}
"""For a name, the Latin field comes first and the other script's second."""

MANDATORY = {
    NATURAL: (PERSON_ID, "CurrentFamilyName", "CurrentGivenName", "DateOfBirth"),
    LEGAL: (LEGAL_ID, "LegalName"),
}
REST_OF_MINIMUM_SET = (
    "persoon.geboortenaam",
    "persoon.geboorteplaats",
    "persoon.euStraat",
    "persoon.geslacht",
)

_NAMES = ("CurrentFamilyName", "CurrentGivenName", "BirthName", "LegalName")
_ADDRESSES = ("CurrentAddress", "LegalPersonAddress")
_DUTCH_ADDRESS = {"LocatorDesignator": "persoon.huisnummer", "PostCode": "persoon.postcode"}
_GENDERS = {"Male": "M", "Female": "V", "Unspecified": "O"}
_DATE = re.compile(r"([0-9]{4})(?:-([0-9]{2})(?:-([0-9]{2}))?)?(?:Z|[+-][0-9]{2}:[0-9]{2})?")
_UNIQUENESS_ID = re.compile(r"[A-Za-z]{2}/[A-Za-z]{2}/\S{1,250}")

Attributes = Mapping[str, Sequence[Value]]


@dataclass(frozen=True, slots=True)
class DataSet:
    uniqueness_id: str = field(repr=False)
    fields: Mapping[str, str] = field(repr=False)
    is_legal: bool


@dataclass(frozen=True, slots=True)
class Parties:
    user: DataSet | None
    """None if a legal person logged in with a means of its own."""
    represented: DataSet | None


def field_of(uri: str) -> str | None:
    """The main one. A representative's attributes are those of the user too."""
    for kind, fields in _FIELDS.items():
        if uri.startswith(kind):
            return next(iter(fields.get(uri.removeprefix(kind).removeprefix(REPRESENTATIVE), ())), None)
    return None


def to_ask(kind: str, wanted: Collection[str]) -> dict[str, bool]:
    """The mandatory set, which eIDAS always sends, and of the rest only what these fields need."""
    return {
        kind + name: name in MANDATORY[kind]
        for name, fields in _FIELDS[kind].items()
        if name in MANDATORY[kind] or any(path in wanted for path in fields)
    }


def read_parties(attributes: Attributes, prefixes: Prefixes) -> Parties:
    """Under representation the plain names are the represented party's, and never the user's."""
    if any(uri.startswith(LEGAL + REPRESENTATIVE) for uri in attributes):
        raise Rejected("a legal person as the representative is not supported")
    natural, legal, agent = (
        _read_set(attributes, kind, middle, prefixes)
        for kind, middle in ((NATURAL, ""), (LEGAL, ""), (NATURAL, REPRESENTATIVE))
    )
    if agent is None and (natural or legal):
        return Parties(natural, legal)
    if agent is None or (natural is None) == (legal is None):
        raise Rejected("the answer does not say of exactly one party that it is about them")
    return Parties(agent, natural or legal)


def _read_set(attributes: Attributes, kind: str, middle: str, prefixes: Prefixes) -> DataSet | None:
    start = kind + middle
    given = {
        uri.removeprefix(start): values
        for uri, values in attributes.items()
        if uri.startswith(start) and values
    }
    if not any(middle or not name.startswith(REPRESENTATIVE) for name in given):
        return None
    fields: dict[str, str] = {}
    for name, paths in _FIELDS[kind].items():
        if name in given and paths:
            fields |= _read_values(name, paths, given[name], prefixes)
    fields = {path: text for path, text in fields.items() if 0 < len(text) <= LONGEST_VALUE}
    identifiers = given.get(MANDATORY[kind][0], ())
    if len(identifiers) != 1 or not _UNIQUENESS_ID.fullmatch(identifier := identifiers[0].text):
        raise Rejected(f"the answer needs one {middle}{MANDATORY[kind][0]}, such as XA/NL/123")
    for name in MANDATORY[kind][1:]:
        if _FIELDS[kind][name][0] not in fields:
            raise Rejected(f"the answer has no usable {middle}{name}")
    # The countries' letter case is not part of the identifier; the rest may be.
    return DataSet(identifier[:6].upper() + identifier[6:], fields, kind == LEGAL)


def _read_values(
    name: str, paths: Sequence[str], values: Sequence[Value], prefixes: Prefixes
) -> dict[str, str]:
    first = " ".join(values[0].text.split())
    if name in _ADDRESSES:
        parts = read_address(first)
        return {path: parts[part] for part, path in zip(ADDRESS_PARTS, paths, strict=True) if part in parts}
    if name in _NAMES:
        found = {}
        for value in reversed(values):  # The light protocol has no mark, so the letters decide too.
            found[paths[0 if value.is_latin and _is_latin(value.text) else 1]] = " ".join(value.text.split())
        if name == "CurrentFamilyName" and paths[0] in found:
            found[paths[2]], found[paths[0]] = prefixes.split(found[paths[0]])
        return found
    if name == "DateOfBirth":
        return {paths[0]: _read_date(first)}
    if name == "Gender":
        return {paths[0]: _GENDERS.get(first.capitalize(), "")}
    return {paths[0]: ", ".join(one.text for one in values) if name == "Nationality" else first}


def _is_latin(text: str) -> bool:
    names = (unicodedata.name(letter, "") for letter in text if letter.isalpha())
    return all(name.startswith(("LATIN", "MODIFIER", "FEMININE", "MASCULINE")) for name in names)


def _read_date(text: str) -> str:
    """With zeros for what is unknown, as in eTD. Empty if it is no date."""
    if found := _DATE.fullmatch(text):
        year, month, day = (int(part or 0) for part in found.groups())
        with suppress(ValueError):
            datetime.date(year or 4, month or (0 if day else 1), day or 1)
            return f"{year:04}-{month:02}-{day:02}"
    return ""


def fields_behind(uris: Iterable[str]) -> list[str]:
    """What to ask in the Netherlands for these attributes."""
    fields: list[str] = []
    for uri in uris:
        if uri == f"{NATURAL}CurrentAddress":
            fields += _DUTCH_ADDRESS.values()
        elif uri == f"{NATURAL}CurrentFamilyName":
            fields += ["persoon.voorvoegsel", "persoon.achternaam"]
        elif not uri.endswith(_ADDRESSES) and (path := field_of(uri)):
            fields.append(path)
    return fields


def write_set(kind: str, uniqueness_id: str, fields: Mapping[str, str]) -> dict[str, tuple[Value, ...]]:
    """By the last word of each attribute's name. What cannot be said truthfully is left out."""
    texts = {name: fields.get(paths[0], "") for name, paths in _FIELDS[kind].items() if paths}
    if kind == NATURAL:
        if surname := texts["CurrentFamilyName"]:
            texts["CurrentFamilyName"] = f"{fields.get('persoon.voorvoegsel', '')} {surname}".strip()
        born = _read_date(texts["DateOfBirth"])
        texts["DateOfBirth"] = "" if "-00" in born or born.startswith("0000") else born
        codes = {code: word for word, code in _GENDERS.items()} | {"F": "Female"}
        texts["Gender"] = codes.get(texts["Gender"].upper(), "")
        parts = {part: fields[path] for part, path in _DUTCH_ADDRESS.items() if path in fields}
        texts["CurrentAddress"] = write_address(parts | {"AdminunitFirstline": "NL"}) if parts else ""
    else:
        texts["LegalPersonAddress"] = ""
    return {
        name: (Value(text),) for name, text in (texts | {MANDATORY[kind][0]: uniqueness_id}).items() if text
    }
