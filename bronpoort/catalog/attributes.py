"""The attribute catalog: eTD's names for attributes and identifiers, and the login's field for each."""

from dataclasses import dataclass
from typing import Literal, get_args

LOGIN_QUERY = "login"
LOGIN_ARGUMENT = "id"
LOGIN_CONTEXT_TYPE = "Authenticatiecontext"

Loa = Literal["loa1", "loa2", "loa2plus", "loa3", "loa4"]
LOAS: tuple[Loa, ...] = get_args(Loa)
LOA_PREFIX = "urn:etoegang:core:assurance-class:"
LOWEST_LOA: dict[str, Loa] = {"low": "loa2", "substantial": "loa3", "high": "loa4"}

AGES = (12, 16, 18, 65)


@dataclass(frozen=True, slots=True)
class AttributeType:
    name: str
    field: str
    """Its path under `login`."""
    nl: str
    en: str
    confirmed: bool = True
    """Whether the name was seen in the scheme's own catalog."""


def _types(prefix: str, group: str, *rows: str, confirmed: bool = True) -> list[AttributeType]:
    cells = (row.split("|") for row in rows)
    return [
        AttributeType(f"urn:etoegang:{prefix}{name}", f"{group}.{field}", nl, en, confirmed)
        for name, field, nl, en in cells
    ]


ADDRESS_PARTS = {
    "PoBox": "euPostbus|Postbus|PO box",
    "LocatorDesignator": "euHuisnummer|Huisnummer|House number",
    "LocatorName": "euGebouw|Gebouw|Building",
    "CvaddressArea": "euWijk|Wijk|Area",
    "Thoroughfare": "euStraat|Straat|Street",
    "PostName": "euPlaats|Plaats|Town",
    "AdminunitFirstline": "euLand|Land|Country",
    "AdminunitSecondline": "euRegio|Regio|Region",
    "PostCode": "euPostcode|Postcode|Postcode",
}
"""Of an address as eIDAS gives it, in its order. It is never made into a Dutch one."""
_SPELLED = {"CvaddressArea": "CVaddressArea", "AdminunitSecondline": "AdminUnitSecondline"}
_ADDRESS = [f"EU-{_SPELLED.get(part, part)}|{row}" for part, row in ADDRESS_PARTS.items()]

_ALL = [
    *_types(
        "1.9:attribute:",
        "persoon",
        "FirstName|voornamen|Voornamen|First names",
        "Initials|voorletters|Voorletters|Initials",
        "FamilyNameInfix|voorvoegsel|Voorvoegsel|Surname prefix",
        "FamilyName|achternaam|Achternaam|Surname",
        "DateOfBirth|geboortedatum|Geboortedatum|Date of birth",
    ),
    *_types(
        "1.9:attribute:",
        "persoon",
        "PlaceOfBirth|geboorteplaats|Geboorteplaats|Place of birth",
        "Gender|geslacht|Geslacht|Gender",
        "PostalCode|postcode|Postcode|Postcode",
        "HouseNumber|huisnummer|Huisnummer|House number",
        "Email|email|E-mailadres|Email address",
        *(f"{age}OrOlder|minstens{age}|{age} jaar of ouder|Aged {age} or over" for age in AGES),
        confirmed=False,
    ),
    *_types(
        "1.11:attribute:",
        "persoon",
        "BirthName|geboortenaam|Naam bij geboorte|Name at birth",
        "non-transliterated:FirstName|voornamenOrigineel|Voornamen in eigen schrift|First names as written",
        "non-transliterated:FamilyName|achternaamOrigineel|Achternaam in eigen schrift|Surname as written",
        "non-transliterated:FirstNameAtBirth|geboortevoornamenOrigineel"
        "|Voornamen bij geboorte in eigen schrift|First names at birth as written",
        "non-transliterated:FamilyNameAtBirth|geboortenaamOrigineel"
        "|Naam bij geboorte in eigen schrift|Name at birth as written",
    ),
    *_types(
        "1.11:attribute-represented:",
        "organisatie",
        "CompanyName|naam|Naam van de organisatie|Name of the organisation",
        "non-transliterated:CompanyName|naamOrigineel"
        "|Naam van de organisatie in eigen schrift|Name of the organisation as written",
        "KvKnr|kvkNummer|KvK-nummer|Chamber of Commerce number",
        "VATRegistrationNumber|btwNummer|Btw-nummer|VAT number",
        "TaxReferenceNumber|fiscaalNummer|Fiscaal nummer|Tax reference",
        "ChamberOfCommerce|handelsregisterNummer|Nummer in het handelsregister|Business register number",
    ),
    *_types(
        "1.10:Attribute:",
        "persoon",
        *_ADDRESS,
        "Nationality|nationaliteit|Nationaliteit|Nationality",
        "TownOfBirth|geboortestad|Geboortestad|Town of birth",
        "CountryOfBirth|geboorteland|Geboorteland|Country of birth",
        "CountryOfResidence|woonland|Woonland|Country of residence",
        "PhoneNumber|telefoon|Telefoonnummer|Phone number",
        confirmed=False,
    ),
    *_types(
        "1.11:attribute-represented:",
        "organisatie",
        *_ADDRESS,
        "LEI|lei|LEI|Legal Entity Identifier",
        "EORI|eori|EORI-nummer|EORI number",
        "SEED|seed|Accijnsnummer|Excise number",
        "SIC|sic|SIC-code|SIC code",
        "PhoneNumber|telefoon|Telefoonnummer van de organisatie|The organisation's phone number",
        "Email|email|E-mailadres van de organisatie|The organisation's email address",
        confirmed=False,
    ),
    *_types(
        "1.13:attribute-intermediate:",
        "tussenpartij",
        "CompanyName|naam|Naam van de gemachtigde organisatie|Name of the authorised organisation",
    ),
]
ATTRIBUTES = {one.name: one for one in _ALL}
ATTRIBUTES_BY_FIELD = {one.field: one for one in _ALL}

KVK = "urn:etoegang:1.9:EntityConcernedID:KvKnr"
RSIN = "urn:etoegang:1.9:EntityConcernedID:RSIN"
PSEUDO = "urn:etoegang:1.9:EntityConcernedID:Pseudo"
PSEUDO_113 = "urn:etoegang:1.13:EntityConcernedID:Pseudo"
PSEUDO_ID = "urn:etoegang:1.12:EntityConcernedID:PseudoID"
BSN = "urn:etoegang:1.12:EntityConcernedID:BSN"
EIDAS_LEGAL = "urn:etoegang:1.11:EntityConcernedID:eIDASLegalIdentifier"
INTERMEDIATE_KVK = "urn:etoegang:1.9:IntermediateEntityID:KvKnr"
INTERMEDIATE_RSIN = "urn:etoegang:1.9:IntermediateEntityID:RSIN"
BRANCH = "urn:etoegang:1.9:ServiceRestriction:Vestigingsnr"

PERSON_IDENTIFIERS = {
    PSEUDO: "specifiekPseudoniem",
    PSEUDO_113: "specifiekPseudoniem",
    PSEUDO_ID: "versleuteldPseudoniem",
    BSN: "versleuteldBsn",
}
"""Fields of `gebruiker`, the person who logged in, and of `belanghebbende`."""
IDENTIFIERS = PERSON_IDENTIFIERS | {KVK: "kvkNummer", RSIN: "rsin", EIDAS_LEGAL: "eidasIdentificatie"}
"""Fields of `belanghebbende`: the party whom the service is for."""
INTERMEDIATE_IDENTIFIERS = {
    INTERMEDIATE_KVK: "tussenpartij.kvkNummer",
    INTERMEDIATE_RSIN: "tussenpartij.rsin",
}
BRANCH_FIELD = "belanghebbende.vestigingsnummer"

ORIGIN_FIELDS = ("herkomst.veld", "herkomst.bron", "herkomst.datum")
"""Where each attribute came from. A service that may read attributes may always read these."""


def is_yes_or_no(field: str) -> bool:
    return field.startswith("persoon.minstens")
