"""Attribute names in Bronpoort's terms, and the GraphQL query that a request becomes."""

import base64
import re
from collections.abc import Iterable, Sequence

from bronpoort.catalog.attributes import (
    ATTRIBUTES,
    ATTRIBUTES_BY_FIELD,
    EIDAS_LEGAL,
    ORIGIN_FIELDS,
)
from bronpoort.catalog.model import Service
from bronpoort.saml.document import Rejected, local, parse
from bronpoort.saml.etd.orders import ABOUT_MANDATE, identifier_fields
from bronpoort.saml.etd.translation import concerned_field, query_for
from bronpoort.saml.inspection.values import Found, text_of, without_empty

_EIDAS = "http://eidas.europa.eu/attributes/"
_EIDAS_FIELDS = {
    "naturalperson/PersonIdentifier": "belanghebbende.specifiekPseudoniem",
    "naturalperson/CurrentGivenName": "persoon.voornamen",
    "naturalperson/CurrentFamilyName": "persoon.achternaam",
    "naturalperson/DateOfBirth": "persoon.geboortedatum",
    "naturalperson/BirthName": "persoon.geboortenaam",
    "naturalperson/PlaceOfBirth": "persoon.geboorteplaats",
    "naturalperson/Gender": "persoon.geslacht",
    "naturalperson/EmailAddress": "persoon.email",
    "legalperson/LegalPersonIdentifier": concerned_field(EIDAS_LEGAL),
    "legalperson/LegalName": "organisatie.naam",
    "legalperson/VATRegistrationNumber": "organisatie.btwNummer",
    "legalperson/TaxReference": "organisatie.fiscaalNummer",
    "legalperson/D-2012-17-EUIdentifier": "organisatie.handelsregisterNummer",
}
_PREFIX = re.compile(rb"(</?)[\w.-]+:")


def field_of(name: str) -> str | None:
    if name.startswith(_EIDAS):
        return _EIDAS_FIELDS.get(name.removeprefix(_EIDAS))
    return ATTRIBUTES[name].field if name in ATTRIBUTES else None


def translated(name: str) -> Found:
    """The name, with the login's field and eTD's name for it, where they exist."""
    field = field_of(name)
    known = ATTRIBUTES_BY_FIELD.get(field or "")
    etd_name = known.name if known and known.name != name else None
    return without_empty({"name": name, "field": field, "etd_name": etd_name})


def readable(name: str, value: str) -> str | Found:
    """An eIDAS address is base64 of XML without a root, whose prefix is often declared nowhere."""
    if not (name.startswith(_EIDAS) and name.endswith(("CurrentAddress", "LegalPersonAddress"))):
        return value
    try:
        parts = parse(b"<address>" + _PREFIX.sub(rb"\1", base64.b64decode(value)) + b"</address>")
    except (ValueError, Rejected):
        return value
    return {"address": {local(str(part.tag)): text_of(part) for part in parts}} if len(parts) else value


def query_of(names: Sequence[str], service: Service | None) -> Found:
    """The widest that it can be: a login asks only what the person agrees to, and one set of identifiers."""
    wanted = [field for name in names if (field := field_of(name))]
    fields, barred = wanted, []
    if service and service.login_scope:
        listed = service.login_scope[1].fields
        fields = [path for path in (*identifier_fields(service), *wanted, *ABOUT_MANDATE) if path in listed]
        barred = [path for path in wanted if path not in listed]
    origins: Iterable[str] = ORIGIN_FIELDS if ATTRIBUTES_BY_FIELD.keys() & {*wanted} & {*fields} else ()
    unseen = "Identifiers follow from the service's entry in the catalog, which was not found or not named."
    return without_empty(
        {
            "query": query_for([*fields, *origins]),
            "service": service.service if service else None,
            "not_in_service": barred,
            "without_field": [name for name in names if field_of(name) is None],
            "note": None if service else unseen,
        }
    )
