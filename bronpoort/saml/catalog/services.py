"""The service's file for one definition and its instances."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any
from uuid import UUID

import yaml

from bronpoort.catalog.attributes import (
    ATTRIBUTES,
    ATTRIBUTES_BY_FIELD,
    BRANCH_FIELD,
    BSN,
    IDENTIFIERS,
    INTERMEDIATE_IDENTIFIERS,
    INTERMEDIATE_KVK,
    LOAS,
    LOGIN_ARGUMENT,
    LOGIN_QUERY,
    LOWEST_LOA,
    ORIGIN_FIELDS,
    PERSON_IDENTIFIERS,
)
from bronpoort.catalog.etd import Instance
from bronpoort.catalog.model import Service
from bronpoort.documents import MAX_NODES
from bronpoort.saml.catalog.elements import Definition, LeftOut
from bronpoort.saml.etd.translation import LEVEL_FIELD, concerned_field, user_field
from bronpoort.textfiles import MAX_BYTES


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    """Quotes an OIN, which other programs would read as a number."""


_Dumper.add_representer(
    str,
    lambda dumper, text: dumper.represent_scalar(
        "tag:yaml.org,2002:str", text, '"' if text.isdigit() else None
    ),
)

_LABELS = {
    "niveau": ("Betrouwbaarheidsniveau", "Level of assurance"),
    "specifiekPseudoniem": ("Pseudoniem", "Pseudonym"),
    "versleuteldPseudoniem": ("Versleuteld pseudoniem", "Encrypted pseudonym"),
    "versleuteldBsn": ("Burgerservicenummer", "Citizen service number"),
    "kvkNummer": ("KvK-nummer", "Chamber of Commerce number"),
    "rsin": ("RSIN", "RSIN"),
    "eidasIdentificatie": ("Europees identificatienummer", "European identifier"),
    "vestigingsnummer": ("Vestigingsnummer", "Branch number"),
}
_PURPOSES = {
    "niveau": ("Weten hoe zeker het is wie inlogt", "Knowing how certain it is who logs in"),
    "gebruiker": ("Herkennen wie inlogt", "Recognising who logs in"),
    "belanghebbende": ("Herkennen voor wie de dienst is", "Recognising whom the service is for"),
    "tussenpartij": ("Herkennen via wie de machtiging loopt", "Recognising through whom the mandate runs"),
}
_FROM_XML = {
    *ATTRIBUTES_BY_FIELD,
    *map(concerned_field, IDENTIFIERS),
    *map(user_field, PERSON_IDENTIFIERS),
    BRANCH_FIELD,
}
"""The fields that the XML decides on. Others are the operator's, and outlast a new import."""


def name_for(definition: Definition) -> str:
    plain = unicodedata.normalize("NFKD", definition.name.nl).encode("ascii", "ignore").decode().lower()
    start = "-".join(re.findall("[a-z0-9]+", plain))[:33].rstrip("-")
    return f"{start or 'dienst'}-{definition.uuid.hex[:8]}"


def asks_bsn(definition: Definition) -> bool:
    return any(BSN in members for members in (*definition.identifiers, *definition.user_identifiers))


def new_file(name: str, definition: Definition, source: str) -> dict[str, Any]:
    """What the XML cannot say. It gives no right that consent does not."""
    scope = {"source": source, "query": LOGIN_QUERY, "arguments": {LOGIN_ARGUMENT: "login"}}
    always = (LEVEL_FIELD, INTERMEDIATE_IDENTIFIERS[INTERMEDIATE_KVK])
    return {
        "service": name,
        "name": None,
        "purpose": None,
        "processing_activity": definition.uuid.urn,
        "basis": "consent",
        "providers": {},
        "bsn": "never",
        "assurance": None,
        "scopes": {"login": scope | {"fields": {field: _identifying(field) for field in always}}},
    }


def filled(
    base: dict[str, Any],
    scope_name: str,
    definition: Definition,
    uuid: UUID,
    instances: Sequence[Instance],
    law: str | None,
) -> dict[str, Any]:
    """`base` is a new file, or the present one as it is written."""
    rank = LOAS.index(definition.level)
    assurance = next((name for name, loa in reversed(LOWEST_LOA.items()) if LOAS.index(loa) <= rank), "low")
    etd = {
        "uuid": str(uuid),
        "variant_of": None if uuid == definition.uuid else str(definition.uuid),
        "level": None if LOWEST_LOA[assurance] == definition.level else definition.level,
        "identifiers": [list(members) for members in definition.identifiers],
        "user_identifiers": [list(members) for members in definition.user_identifiers],
        "mandates": base.get("etd", {}).get("mandates"),
        "description_url": definition.url,
        "public": None if definition.public else False,
        "instances": [instance.model_dump(mode="json", exclude_defaults=True) for instance in instances],
    }
    scope = base["scopes"][scope_name]
    fields = {path: entry for path, entry in scope["fields"].items() if path not in _FROM_XML}
    for path in _identifying_fields(definition):
        fields[path] = scope["fields"].get(path) or _identifying(path)
    for wanted in definition.attributes:
        known = ATTRIBUTES[wanted.name]
        fields[known.field] = {
            "label": {"nl": known.nl, "en": known.en},
            "purpose": wanted.purpose.model_dump(exclude_none=True),
            "required": wanted.required,
        }
    return (
        base
        | ({"basis": {"law": law}} if law else {})
        | ({"bsn": "allowed"} if asks_bsn(definition) else {})
        | {
            "name": definition.name.model_dump(exclude_none=True),
            "purpose": definition.purpose.model_dump(exclude_none=True),
            "assurance": assurance,
            "scopes": base["scopes"] | {scope_name: scope | {"fields": fields}},
            "etd": {key: value for key, value in etd.items() if value not in (None, [])},
        }
    )


def _identifying_fields(definition: Definition) -> list[str]:
    return [
        *(user_field(member) for members in definition.user_identifiers for member in members),
        *(concerned_field(member) for members in definition.identifiers for member in members),
        *([BRANCH_FIELD] if definition.branch else []),
    ]


def _identifying(path: str) -> dict[str, Any]:
    steps = path.split(".")
    texts = {"label": _LABELS[steps[-1]], "purpose": _PURPOSES[steps[0]]}
    return {key: {"nl": nl, "en": en} for key, (nl, en) in texts.items()}


def as_yaml(content: dict[str, Any]) -> str:
    text: str = yaml.dump(content, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=100_000)
    if len(text.encode()) > MAX_BYTES or 3 * text.count("\n") > MAX_NODES:
        raise LeftOut("so many instances share its definition that they do not fit in one service's file")
    return text


def holds_more_than_a_login(service: Service) -> bool:
    """Whether a provider that joins it would gain more than a new import gives."""
    own = {*_FROM_XML, *ORIGIN_FIELDS, LEVEL_FIELD, *INTERMEDIATE_IDENTIFIERS.values()}
    fields = {path for scope in service.scopes.values() for path in scope.fields}
    return len(service.scopes) > 1 or not fields <= own
