"""Attribute names in Bronpoort's terms, and the GraphQL query that a request becomes."""

from collections.abc import Iterable, Sequence

from bronpoort.catalog.attributes import (
    ATTRIBUTES,
    ATTRIBUTES_BY_FIELD,
    EIDAS_LEGAL,
    ORIGIN_FIELDS,
    PSEUDO_ID,
)
from bronpoort.catalog.model import Service
from bronpoort.saml.eidas import translation as eidas
from bronpoort.saml.eidas.addresses import read_address
from bronpoort.saml.eidas.model import LEGAL, NATURAL
from bronpoort.saml.eidas.translation import LEGAL_ID, PERSON_ID
from bronpoort.saml.etd.orders import ABOUT_MANDATE, identifier_fields
from bronpoort.saml.etd.translation import concerned_field, query_for
from bronpoort.saml.inspection.values import Found, without_empty

_EIDAS = "http://eidas.europa.eu/attributes/"
_IDENTIFIERS = {
    NATURAL + PERSON_ID: concerned_field(PSEUDO_ID),
    LEGAL + LEGAL_ID: concerned_field(EIDAS_LEGAL),
}


def field_of(name: str) -> str | None:
    if name.startswith(_EIDAS):
        return _IDENTIFIERS.get(name) or eidas.field_of(name)
    return ATTRIBUTES[name].field if name in ATTRIBUTES else None


def translated(name: str) -> Found:
    """The name, with the login's field and eTD's name for it, where they exist."""
    field = field_of(name)
    known = ATTRIBUTES_BY_FIELD.get(field or "")
    etd_name = known.name if known and known.name != name else None
    return without_empty({"name": name, "field": field, "etd_name": etd_name})


def readable(name: str, value: str) -> str | Found:
    is_address = name.startswith(_EIDAS) and name.endswith(("CurrentAddress", "LegalPersonAddress"))
    return {"address": parts} if is_address and (parts := read_address(value)) else value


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
