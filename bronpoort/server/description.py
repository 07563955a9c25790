"""A source described in DCAT 3, as JSON-LD. It holds no data and names no party."""

from typing import Any

from bronpoort.catalog.reader import Catalog
from bronpoort.server.config import Config

MEDIA_TYPE = "application/ld+json"

_CONTEXT = {
    "dcat": "http://www.w3.org/ns/dcat#",
    "dct": "http://purl.org/dc/terms/",
    "foaf": "http://xmlns.com/foaf/0.1/",
}
_RESTRICTED = "http://publications.europa.eu/resource/authority/access-right/RESTRICTED"
_STANDARDS = ("https://spec.graphql.org/", "https://graphql.github.io/graphql-over-http/")


def dcat(config: Config, catalog: Catalog, name: str) -> dict[str, Any]:
    settings, address = config.source(name), config.server.address
    title, base = settings.title or name, f"{address}/sources/{name}"
    services = [
        service
        for service in catalog.services.values()
        if any(s.source == name for s in service.scopes.values()) and service.takes_grants
    ]
    shared = {
        "dct:publisher": {
            "@id": f"{address}/#publisher",
            "@type": "foaf:Agent",
            "dct:identifier": config.fsc.oin,
        },
        "dct:accessRights": {"@id": _RESTRICTED},
    }
    dataset = {
        "@id": f"{base}#dataset",
        "@type": "dcat:Dataset",
        "dct:identifier": name,
        "dct:title": title,
        "dct:description": settings.description or title,
        **shared,
    }
    offered = [
        {
            "@id": f"{base}#service-{service.service}",
            "@type": "dcat:DataService",
            "dct:identifier": f"{name}.{service.service}",
            "dct:title": _in_languages(service.name.model_dump()),
            "dct:description": _in_languages(service.purpose.model_dump()),
            "dct:rights": {"@type": "dct:RightsStatement", "dct:description": service.basis.law or "consent"},
            "dct:conformsTo": [{"@id": standard} for standard in _STANDARDS],
            "dcat:endpointURL": {"@id": f"{address}/graphql"},
            "dcat:servesDataset": {"@id": dataset["@id"]},
            **shared,
        }
        for service in services
    ]
    return {
        "@context": _CONTEXT,
        "@id": f"{base}/dcat",
        "@type": "dcat:Catalog",
        "dct:title": title,
        "dct:description": dataset["dct:description"],
        "dct:publisher": shared["dct:publisher"],
        "dcat:dataset": dataset,
        "dcat:service": offered,
    }


def _in_languages(text: dict[str, str | None]) -> list[dict[str, str]]:
    return [{"@value": words, "@language": language} for language, words in text.items() if words]
