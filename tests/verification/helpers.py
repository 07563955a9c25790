"""A service with more shapes than the demo's, and the ETSI files as validators."""

import json
from functools import cache

from jsonschema import Draft7Validator
from referencing import Registry
from referencing.jsonschema import DRAFT7

from tests.support.outside import shared_data

INCOME = "https://register.example/attributen/inkomen/2025"
BASIS = "https://register.example/attributen/grondslag/2025"
NAME, ADDRESS = "urn:test:naam", "urn:test:adres"

_ARGUMENTS = '(input: {consentId: $consent, oin: "-", wettelijkeGrondslag: "-"})'


def _scope(root, *fields):
    bound = {"input.consentId": "consent", "input.oin": "free", "input.wettelijkeGrondslag": "free"}
    listed = {name: {"label": f"Veld {name}", "purpose": "Controleren"} for name in fields}
    return {"source": "brp", "query": root, "arguments": bound, "fields": listed}


def _attribute(key, root, fields):
    return {"query": f"query ($consent: UUID!) {{ {key}: {root}{_ARGUMENTS} {{ {fields} }} }}"}


PERSON_SERVICE = {
    "service": "persoon-verifieren",
    "name": "Persoon controleren",
    "purpose": "Uw opgave controleren",
    "processing_activity": "urn:test:verifieren",
    "basis": "verification",
    "providers": {"sector": "qtsps"},
    "verification": {
        "attempts": 20,
        "attributes": {
            NAME: _attribute("naam", "persoonsgegevens", "voornamen voorvoegsel geslachtsnaam geboortedatum"),
            ADDRESS: _attribute("adres", "adresgegevens", "straat huisnummer"),
        },
    },
    "scopes": {
        "brp:persoon": _scope(
            "persoonsgegevens", "voornamen", "voorvoegsel", "geslachtsnaam", "geboortedatum"
        ),
        "brp:adres": _scope("adresgegevens", "straat", "huisnummer"),
    },
}


def whole(identifier, **value):
    return {"attributeIdentifier": identifier, "attributeValue": value}


def part(identifier, location, **value):
    return {"attributeIdentifier": identifier, "location": location, "value": value}


def request(*claims):
    return {
        "attributes": [one for one in claims if "location" not in one],
        "attributeFragments": [one for one in claims if "location" in one],
    }


@cache
def etsi(name):
    """A schema of the OpenAPI file, or `records` for the data service file."""
    folder = shared_data("eu/etsi-119478")
    api, records = "19478-authentic-source-interface-openapi.json", "19478-dataservice-schema.json"
    registry = Registry().with_resources(
        (file, DRAFT7.create_resource(json.loads((folder / file).read_text()))) for file in (api, records)
    )
    target = records if name == "records" else f"{api}#/components/schemas/{name}"
    return Draft7Validator({"$ref": target}, registry=registry)
