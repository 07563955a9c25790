"""The catalog's verifiable attributes: the shape of each one's value, and what it asks of a person."""

from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any

from graphql import GraphQLList, get_named_type, get_nullable_type, value_from_ast_untyped

from bronpoort.catalog.model import Scope, Service, instances, placeholder, split_argument
from bronpoort.pep.policy import Offer, Policy
from bronpoort.schema.catalog_queries import root_fields
from bronpoort.schema.fields import TYPENAME, Field
from bronpoort.schema.pruning import without_leaves

Keys = tuple[str, ...]
Ranges = Mapping[str, frozenset[str]]


@dataclass(frozen=True, slots=True, eq=False)
class Node:
    keys: Keys
    """Its place in the value, by the query's aliases."""
    path: str
    """Its place at the source."""
    type_name: str
    lists: int
    members: Mapping[str, "Node"] | None
    ranges: Ranges
    """By catalog parameter, the values that the query gives it on the way here: the years, say."""

    def leaves(self) -> Iterator["Node"]:
        if self.members is None:
            yield self
        for member in (self.members or {}).values():
            yield from member.leaves()

    def overlaps(self, other: "Node") -> bool:
        """For two with one path: whether they can be the same stored thing."""
        return all(values & other.ranges.get(name, values) for name, values in self.ranges.items())


@dataclass(frozen=True, slots=True, eq=False)
class Attribute:
    identifier: str
    service: Service
    source: str
    query: str
    shape: Node

    @property
    def fields(self) -> list[str]:
        return list(dict.fromkeys(leaf.path for leaf in self.shape.leaves()))

    @property
    def scopes(self) -> list[str]:
        return [
            name
            for template, scope in self.service.scopes.items()
            for name, value in instances(template, scope).items()
            if any(_lies_in(leaf, scope, placeholder(template), value) for leaf in self.shape.leaves())
        ]

    def query_for(self, fields: Set[str]) -> str:
        """So that the source, the logbook and the person's history see only what was verified."""
        return without_leaves(self.query, frozenset(self.fields) - fields) or self.query


class Attributes:
    """Worked out once for each policy that comes into force."""

    def __init__(self) -> None:
        self._policy: Policy | None = None
        self._found: dict[str, Attribute] = {}

    def of(self, policy: Policy) -> Mapping[str, Attribute]:
        if policy is not self._policy:
            offers = (
                policy.offer(service.only_source or "", name)
                for name, service in policy.catalog.services.items()
                if service.verification
            )
            self._found = {one.identifier: one for offer in offers if offer for one in attributes_of(offer)}
            self._policy = policy
        return self._found


def attributes_of(offer: Offer) -> Iterator[Attribute]:
    service = offer.service
    for identifier, entry in service.verification.attributes.items() if service.verification else ():
        roots = root_fields(offer.schema, entry.query)
        shape = Node((), "", "", 0, _members(service, roots, (), {}), {})
        yield Attribute(identifier, service, offer.source, entry.query, shape)


def _members(service: Service, fields: Sequence[Field], keys: Keys, above: Ranges) -> dict[str, Node]:
    by_key: dict[str, list[Field]] = {}
    for field in fields:
        if field.name != TYPENAME:
            by_key.setdefault(field.key, []).append(field)
    members = {}
    for key, (first, *others) in by_key.items():
        lists, type_ = 0, get_nullable_type(first.definition.type)
        while isinstance(type_, GraphQLList):
            lists, type_ = lists + 1, get_nullable_type(type_.of_type)
        ranges, inner = {**above, **_ranges(service, first)}, None
        if first.node.selection_set:
            children = [child for one in (first, *others) for child in one.children]
            if not (inner := _members(service, children, (*keys, key), ranges)):
                continue
        name = get_named_type(first.definition.type).name
        members[key] = Node((*keys, key), first.path, name, lists, inner, ranges)
    return members


def _ranges(service: Service, field: Field) -> dict[str, frozenset[str]]:
    given = {one.name.value: value_from_ast_untyped(one.value) for one in field.node.arguments or ()}
    found: dict[str, frozenset[str]] = {}
    for scope in service.scopes.values():
        for argument, binding in scope.arguments.items():
            owner, inner = split_argument(argument)
            if binding.kind == "within" and binding.name and scope.full_path(owner) == field.path:
                values = frozenset(_values_at(given, inner.replace("[]", "").split(".")))
                if values:
                    found[binding.name] = found.get(binding.name, values) | values
    return found


def _values_at(value: Any, names: Sequence[str]) -> Iterator[str]:
    if isinstance(value, list):
        for item in value:
            yield from _values_at(item, names)
    elif names:
        yield from _values_at(value.get(names[0]), names[1:]) if isinstance(value, dict) else ()
    elif isinstance(value, str | int):
        yield str(value).lower() if isinstance(value, bool) else str(value)


def _lies_in(leaf: Node, scope: Scope, parameter: str | None, value: str | None) -> bool:
    in_range = parameter not in leaf.ranges or value in leaf.ranges[parameter or ""]
    return in_range and leaf.path in map(scope.full_path, scope.fields)
