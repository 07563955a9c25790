"""Checking the queries that the catalog itself holds, which an edge sends for a service."""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

from graphql import OperationDefinitionNode, parse, print_ast

from bronpoort.catalog.evidence import repository_key
from bronpoort.catalog.model import Service
from bronpoort.catalog.reader import Catalog
from bronpoort.documents import Place, suggestion
from bronpoort.errors import InputError, Refusal
from bronpoort.schema.consumer import PSEUDONYM_FIELD, ConsumerSchema
from bronpoort.schema.document import is_included, read_document
from bronpoort.schema.fields import TYPENAME, Field, expand

APPROVAL_VARIABLE = "consent"
BSN_VARIABLE = "bsn"

# A JWT's and an SD-JWT VC's own claims, and the members that SD-JWT uses at any depth.
_RESERVED_AT_TOP = frozenset(
    ["iss", "sub", "aud", "iat", "nbf", "exp", "jti", "cnf", "vct", "aka_vcts", "status"]
)
_RESERVED = frozenset(["_sd", "_sd_alg"])


@lru_cache(maxsize=256)
def _declared(query: str) -> Mapping[str, str]:
    operations = (one for one in parse(query).definitions if isinstance(one, OperationDefinitionNode))
    definitions = (one for operation in operations for one in operation.variable_definitions or ())
    return {one.variable.name.value: print_ast(one.type) for one in definitions}


def bsn_variables(query: str, bsn: str) -> dict[str, Any]:
    """For an evidence type's query. Some sources keep a BSN as a number."""
    return {BSN_VARIABLE: int(bsn) if _declared(query).get(BSN_VARIABLE) == "Int!" else bsn}


def root_fields(schema: ConsumerSchema, query: str) -> tuple[Field, ...]:
    """Raises `Refusal` for a query that is not valid."""
    document = read_document(schema.graphql, query, None)
    selections = document.operation.selection_set
    return expand(schema.graphql, selections, document.fragments, lambda node: is_included(node, None))


def query_faults(service: Service, schema: ConsumerSchema) -> Iterator[tuple[Place, str]]:
    """Whether the arguments keep to their bindings is for the policy to say: `policy check` asks it."""
    for place, query in service.queries.items():
        try:
            roots = root_fields(schema, query)
        except Refusal as refusal:
            for reason in refusal.reasons:
                where = "".join(f" (the query's line {at[0]}, column {at[1]})" for at in reason.locations[:1])
                yield place, f"the query is not valid{where}: {reason.message}"
            continue
        declared, wanted = _declared(query), {APPROVAL_VARIABLE: "UUID!"}
        if service.evidence:  # Its type is whatever the source calls a BSN.
            type_ = declared.get(BSN_VARIABLE, "")
            wanted = {BSN_VARIABLE: type_ if re.fullmatch(r"\w+!", type_) else "BSN!"}
        if declared != wanted:
            written = ", ".join(f"${name}: {type_}" for name, type_ in wanted.items())
            yield place, f"the query must declare ({written}) and no other variable."
        problems = list(_leaf_problems(service, roots, schema))
        if place[0] == "credential" and service.credential and service.credential.vct:
            problems += _claim_problems(roots)
        yield from ((place, problem) for problem in dict.fromkeys(problems))


def _leaf_problems(service: Service, roots: tuple[Field, ...], schema: ConsumerSchema) -> Iterator[str]:
    listed = [scope.full_path(path) for scope in service.scopes.values() for path in scope.fields]
    if not roots:
        yield "the query reads nothing."
    for root in roots:
        if root.name == PSEUDONYM_FIELD and schema.answers_pseudonym:
            yield f"'{PSEUDONYM_FIELD}' is for a dienstverlener with a consent. Take it out of the query."
        for path in root.leaf_paths():
            if path not in listed and not path.endswith(f".{TYPENAME}"):
                advice = suggestion(path, listed, cutoff=0.9) or " Add it to a scope, with its purpose."
                yield f"the query reads '{path}', which no scope of this service lists.{advice}"


def _claim_problems(roots: tuple[Field, ...]) -> Iterator[str]:
    for root in roots:
        for field in root.walk():
            if field.key in _RESERVED or (field is root and field.key in _RESERVED_AT_TOP):
                yield f"SD-JWT reserves the name '{field.key}'. Give the field another alias."


def duplicate_faults(catalog: Catalog) -> Iterator[InputError]:
    """Who asks at an edge names only the type or the attribute, so that must lead to one service."""
    owners: dict[tuple[str, str], str] = {}
    for name, service in catalog.services.items():
        for place, kind, value in _identifiers(service):
            if (owner := owners.setdefault((kind, value), name)) != name:
                yield catalog.origins[name].fault(place, f"service '{owner}' has this {kind} too.")


def _identifiers(service: Service) -> Iterator[tuple[Place, str, str]]:
    for key in ("vct", "doctype"):
        if value := getattr(service.credential, key, None):
            yield ("credential", key), key, value
    for uri in service.verification.attributes if service.verification else ():
        yield ("verification", "attributes", uri), "attribute", uri
    if service.evidence:
        key = repository_key(service.evidence.classification)
        yield ("evidence", "classification"), "classification", key
