"""Checking the catalog against the sources' schemas."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any

from graphql import (
    GraphQLInputObjectType,
    GraphQLList,
    GraphQLSchema,
    get_named_type,
    get_nullable_type,
    is_leaf_type,
    is_required_argument,
)

from bronpoort.catalog.attributes import LOGIN_ARGUMENT, LOGIN_QUERY
from bronpoort.catalog.etd_faults import etd_faults
from bronpoort.catalog.model import (
    ROOT_VALUE,
    Binding,
    Scope,
    Service,
    join_argument,
    placeholder,
    split_argument,
)
from bronpoort.catalog.reader import VOCABULARY_FILE, Catalog
from bronpoort.documents import Place, suggestion
from bronpoort.errors import InputError, Refusal
from bronpoort.schema import paths
from bronpoort.schema.catalog_queries import duplicate_faults, query_faults, root_fields
from bronpoort.schema.consumer import ConsumerSchema, carries_bsn, consent_slot
from bronpoort.schema.evidence_fit import template_faults
from bronpoort.schema.paths import NoSuchPath

Fault = tuple[Place, str]

_BINDS_ROWS = ("bsn", "claim", "given", "oin")
# Steps under which a fixed value no longer fixes the rows.
_WIDENING = re.compile(
    r"or|any|none|all|every|except|exclude\w*|(is)?not(in|eq\w*|like|contains|\w*with)?|neq?|nin|distinct\w*"
    r"|n?[gl]te?|(greater|less)than\w*|n?contains|n?i?like|n?(starts|ends)with|i?regex|matches"
)
_EQUALITY = ("eq", "equals", "equalto", "in")
_PAGING = frozenset(
    [
        "first",
        "last",
        "limit",
        "offset",
        "skip",
        "take",
        "page",
        "after",
        "before",
        "order",
        "orderby",
        "sort",
    ]
)

# Thousands of services name the same few paths.
follow = lru_cache(maxsize=4096)(paths.follow)


def catalog_faults(
    catalog: Catalog, sources: list[str], schema_for: Callable[[str, Service], ConsumerSchema]
) -> Iterator[InputError]:
    """A scope at another source is another installation's, unless the name looks mistyped."""
    checked: dict[object, list[Fault]] = {}
    for name, service in catalog.services.items():
        faults = list(_vocabulary_faults(service, catalog))
        for template, scope in service.scopes.items():
            place: Place = ("scopes", template)
            if scope.source in sources:
                schema = schema_for(scope.source, service).graphql
                # Services tend to share their scopes, apart from purposes and parameter values.
                bindings = tuple((path, bound.kind, bound.name) for path, bound in scope.arguments.items())
                rights = (service.bsn, service.basis.law is None, service.evidence is None)
                shape = (schema, rights, scope.query, tuple(scope.fields), bindings, tuple(scope.parameters))
                if shape not in checked:
                    checked[shape] = list(_scope_faults(service, scope, schema))
                parameter = placeholder(template)
                if parameter and not any(
                    (b.kind, b.name) == ("within", parameter) for b in scope.arguments.values()
                ):
                    problem = (
                        f"the name promises one '{parameter}'; bind an argument {{within: {parameter}}}."
                    )
                    faults.append(((*place, "arguments"), problem))
                faults += [(place + inner, problem) for inner, problem in checked[shape]]
            elif hint := suggestion(scope.source, sources, cutoff=0.8):
                faults.append(((*place, "source"), f"there is no source '{scope.source}'.{hint}"))
        if service.queries and (source := service.only_source) and source in sources:
            faults += query_faults(service, schema_for(source, service))
        yield from (catalog.origins[name].fault(*fault) for fault in faults)
        if service.evidence:
            roots = None
            if (source := service.only_source) and source in sources:
                with suppress(Refusal):  # It is among the faults above.
                    roots = root_fields(schema_for(source, service), service.evidence.query)
            yield from template_faults(service.evidence.template, roots, catalog.origins[name])
    yield from etd_faults(catalog)
    yield from duplicate_faults(catalog)


def _vocabulary_faults(service: Service, catalog: Catalog) -> Iterator[Fault]:
    laws, sectors = catalog.vocabulary.laws, catalog.vocabulary.sectors
    advice = f" Add it to {VOCABULARY_FILE}."
    if (law := service.basis.law) and law not in laws:
        yield ("basis",), f"the law '{law}' is not known.{suggestion(law, laws) or advice}"
    for sector in service.providers.sector:
        if sector not in sectors:
            yield (
                ("providers",),
                f"the sector '{sector}' is not known.{suggestion(sector, sectors) or advice}",
            )


def _scope_faults(service: Service, scope: Scope, schema: GraphQLSchema) -> Iterator[Fault]:
    try:
        follow(schema, scope.query)
    except NoSuchPath as error:
        yield ("query",), str(error)
        return
    faults: list[Fault] = []
    for path in scope.fields:
        if problem := _field_problem(service, scope, path, schema):
            faults.append((("fields", path), problem))
    for path, binding in scope.arguments.items():
        if problem := _argument_problem(service, scope, path, binding, schema):
            faults.append((("arguments", path), problem))
    faults += _subject_faults(service, scope)
    yield from faults or _unnamed_required(scope, schema)


def _field_problem(service: Service, scope: Scope, path: str, schema: GraphQLSchema) -> str | None:
    try:
        steps = follow(schema, scope.full_path(path))
    except NoSuchPath as error:
        root, _, rest = path.partition(".")
        if root == scope.query and rest:
            return f"{error} A path starts under the root field: write '{rest}'."
        return str(error)
    if not any(is_leaf_type(get_named_type(field.type)) for _, field in steps[-1]):
        example = next(iter(getattr(get_named_type(steps[-1][0][1].type), "fields", ["FIELD"])))
        example = example if path == ROOT_VALUE else f"{path}.{example}"
        return f"'{path}' is an object. Name each of its fields that may be read, such as '{example}'."
    if service.bsn == "never" and any(carries_bsn(field) for step in steps for _, field in step):
        return f"'{path}' carries a BSN, and this service has no right to one. Take the field out."
    return None


def _argument_problem(
    service: Service, scope: Scope, path: str, binding: Binding, schema: GraphQLSchema
) -> str | None:
    try:
        member, holds_bsn, siblings = _find_argument(schema, scope, path)
    except NoSuchPath as error:
        return str(error)
    kind = binding.kind
    if consent_slot(member):
        if service.basis.law:
            return f"'{path}' names a person. On a legal basis that takes a BSN, and 'bsn: allowed'."
        if kind != "consent":
            return f"'{path}' names the person, so bind it to 'consent'."
    elif holds_bsn:
        if kind != "bsn":
            return f"'{path}' names the person, so bind it to 'bsn'."
    elif kind in ("consent", "bsn"):
        return f"'{path}' names no person. If it takes a BSN, list it under the source's 'bsn'."
    if kind == "login" and (scope.query, path) != (LOGIN_QUERY, LOGIN_ARGUMENT):
        return f"only '{LOGIN_ARGUMENT}' of the query '{LOGIN_QUERY}' takes a login."
    if kind in ("oin", "claim") and service.evidence:
        return "a requester in another member state has no OIN and no claims here."
    if kind == "legal_basis" and not service.basis.law:
        return "this service rests on consent, so it has no legal basis to bind to."
    if kind == "within" and binding.name not in scope.parameters:
        return (
            f"the scope has no parameter '{binding.name}'.{suggestion(binding.name or '', scope.parameters)}"
        )
    # Beside an 'eq' stand a filter's other operators, by whatever names.
    other_operator = _operator(path) not in _EQUALITY and any(
        _operator(name) in _EQUALITY for name in siblings
    )
    if kind != "free" and (widens(path) or (other_operator and "." in path)):
        return f"a binding on '{path}' does not limit the rows. Bind an 'eq' outside any list, 'or' or 'not'."
    return None


def _find_argument(schema: GraphQLSchema, scope: Scope, path: str) -> tuple[Any, bool, list[str]]:
    owner, inner = split_argument(path)
    known: dict[str, Any] = {}
    for _, field in follow(schema, scope.full_path(owner))[-1]:
        known |= field.args
    holds_bsn, walked = False, []
    for step in inner.split("."):
        name = step.removesuffix("[]")
        if name not in known:
            hint = suggestion(name, known) or f" It has: {', '.join(known) or 'none'}."
            raise NoSuchPath(f"the schema has no argument '{name}' here.{hint}")
        member, siblings = known[name], list(known)
        holds_bsn = holds_bsn or carries_bsn(member)
        type_ = get_named_type(member.type)
        known = type_.fields if isinstance(type_, GraphQLInputObjectType) else {}
        walked.append(
            f"{name}[]" if known and isinstance(get_nullable_type(member.type), GraphQLList) else name
        )
    if known:
        example = join_argument(owner, ".".join([*walked, next(iter(known))]))
        raise NoSuchPath(f"'{path}' is an input object. Name each of its members, such as '{example}'.")
    if ".".join(walked) != inner:
        raise NoSuchPath(
            f"write '{join_argument(owner, '.'.join(walked))}': [] marks a list of input objects."
        )
    return member, holds_bsn, siblings


def _subject_faults(service: Service, scope: Scope) -> Iterator[Fault]:
    at_root = {
        path: binding.kind
        for path, binding in scope.arguments.items()
        if "(" not in path and not is_paging(path)
    }
    needed = ("bsn",) if service.evidence else _BINDS_ROWS if service.basis.law else ("consent",)
    if not any(kind in (*needed, "login") for kind in at_root.values()):
        advice = "'bsn', 'oin', 'given' or a claim" if service.basis.law else "'consent'"
        advice = "'bsn'" if service.evidence else advice
        advice = "'login'" if scope.query == LOGIN_QUERY and LOGIN_ARGUMENT in at_root else advice
        yield (
            ("arguments",),
            f"'{scope.query}' is not bound to a subject. Bind one of its arguments to {advice}.",
        )
    for path, binding in scope.arguments.items():
        if binding.kind == "free" and "or" in _operators(path):
            yield (
                ("arguments", path),
                f"with '{path}' a caller could add rows beside the bound ones. Take it out.",
            )


def is_paging(path: str) -> bool:
    return not _PAGING.isdisjoint(_operators(path))


def _operator(path: str) -> str:
    return _operators(path)[-1]


def widens(path: str) -> bool:
    """Whether a value fixed at this argument still leaves the rows open."""
    return "[]" in path or any(map(_WIDENING.fullmatch, _operators(path)))


def _unnamed_required(scope: Scope, schema: GraphQLSchema) -> Iterator[Fault]:
    """With a required argument missing from the scope, no query could ever be allowed."""
    named = [path.replace("[]", "").rstrip(")") for path in scope.arguments]

    def absent(members: dict[str, Any], prefix: str) -> Iterator[str]:
        for name, member in members.items():
            path, type_ = prefix + name, get_named_type(member.type)
            below = any(other.startswith(f"{path}.") for other in named)
            if isinstance(type_, GraphQLInputObjectType) and below:
                yield from absent(type_.fields, f"{path}.")
            elif path not in named and is_required_argument(member):
                yield path

    owners = {
        ".".join(names[:depth])
        for names in (f.split(".") for f in scope.fields)
        for depth in range(len(names) + 1)
    }
    for owner in sorted(owners - {ROOT_VALUE}):
        _, field = follow(schema, scope.full_path(owner))[-1][0]
        for path in absent(field.args, f"{owner}(" if owner else ""):
            yield (
                ("arguments",),
                f"the schema requires '{path}{')' * bool(owner)}', so the scope must name it.",
            )


def _operators(path: str) -> list[str]:
    return [step.strip("[]").replace("_", "").lower() for step in split_argument(path)[1].split(".")]
