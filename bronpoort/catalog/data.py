"""The catalog as the Rego reads it: `data.catalog`, keyed so that a decision searches nothing."""

import re
from collections.abc import Iterator
from typing import Any

from bronpoort.catalog.evidence import COUNTRIES
from bronpoort.catalog.model import (
    Binding,
    Scope,
    Service,
    instances,
    join_argument,
    placeholder,
    split_argument,
)
from bronpoort.catalog.reader import Catalog
from bronpoort.catalog.vocabulary import SchemeLists

DATA_VERSION = 1


def policy_data(catalog: Catalog) -> dict[str, Any]:
    return {
        "version": DATA_VERSION,
        "laws": dict.fromkeys(catalog.vocabulary.laws, True),
        "services": {name: _service(service) for name, service in catalog.services.items()},
    } | ({"scheme": _scheme(catalog.vocabulary.scheme)} if catalog.vocabulary.scheme else {})


def _scheme(scheme: SchemeLists) -> dict[str, Any]:
    lists = {name: dict.fromkeys(members, True) for name, members in scheme.lists().items()}
    return {"source": scheme.source, **lists}


def _service(service: Service) -> dict[str, Any]:
    sources: dict[str, dict[str, list[dict[str, Any]]]] = {}
    for template, scope in service.scopes.items():
        sources.setdefault(scope.source, {}).setdefault(scope.query, []).append(_scope(template, scope))
    data: dict[str, Any] = {
        "basis": service.basis.kind,
        "law": service.basis.law or "",
        "bsn": service.bsn,
        "sectors": list(service.providers.sector),
        "oins": dict.fromkeys(service.providers.oin, True),
        "consent_seconds": service.consent_days * 86_400,
        "requests_per_hour": service.requests_per_hour,
        "sources": sources,
    } | ({"integrators": dict.fromkeys(service.integrators, True)} if service.integrators else {})
    if service.verification:
        data["attempts"] = service.verification.attempts
    if evidence := service.evidence:
        data["evidence"] = {
            "assurance": service.assurance,
            "preview": evidence.preview,
            "countries": dict.fromkeys(evidence.countries or COUNTRIES, True),
        } | ({"procedures": dict.fromkeys(evidence.procedures, True)} if evidence.procedures else {})
    if found := service.login_scope:
        data["login"] = {
            "source": found[1].source,
            "level": service.level,
            "mandates": service.etd is not None and service.etd.mandates == "allowed",
            "edges": dict.fromkeys(service.etd.edges if service.etd else (), True),
        }
    return data


def _scope(template: str, scope: Scope) -> dict[str, Any]:
    leaves = [scope.full_path(field) for field in scope.fields]
    # An object's type, and so its presence, may be asked only where one of its fields may.
    typenames = [f"{parent}.__typename" for leaf in leaves for parent in _parents(leaf)]
    arguments: dict[str, dict[str, Any]] = {}
    for path, binding in scope.arguments.items():
        field, inner = split_argument(path)
        bindings = arguments.setdefault(scope.full_path(field), {})
        bindings[path] = _binding(binding, template, scope)
        for parent in _parents(inner):
            # Stands for the input object left empty or null; its members are judged one by one.
            bindings.setdefault(join_argument(field, parent.removesuffix("[]")), {"kind": "free"})
    return {
        "names": {
            name: _spellings(value) if value else [] for name, value in instances(template, scope).items()
        },
        "fields": dict.fromkeys(leaves + typenames, True),
        "arguments": arguments,
    } | ({"login": True} if scope.reads_login else {})


def _binding(binding: Binding, template: str, scope: Scope) -> dict[str, Any]:
    if binding.kind == "claim":
        return {"kind": "claim", "name": binding.name}
    if binding.kind != "within":
        return {"kind": binding.kind}
    if binding.name == placeholder(template):
        return {"kind": "within_scope"}
    listed = scope.parameters.get(binding.name or "", ())
    return {"kind": "within_list", "values": [spelling for value in listed for spelling in _spellings(value)]}


def _spellings(value: str) -> list[str | int | bool]:
    """The catalog's values are text; the schema decides whether an argument is a number."""
    if re.fullmatch(r"0|-?[1-9][0-9]{0,14}", value):
        return [value, int(value)]
    return [value, value == "true"] if value in ("true", "false") else [value]


def _parents(path: str) -> Iterator[str]:
    return (path[:index] for index, character in enumerate(path) if character == ".")
