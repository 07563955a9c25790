"""The consumer's schema cut to what one service may ask, for people and code generators to read.

Queries are validated against the whole schema, so that a field outside the cut is refused by name.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from graphql import (
    GraphQLField,
    GraphQLInputObjectType,
    GraphQLInterfaceType,
    GraphQLList,
    GraphQLNamedType,
    GraphQLNonNull,
    GraphQLObjectType,
    GraphQLSchema,
    GraphQLUnionType,
    get_named_type,
    get_nullable_type,
    is_leaf_type,
)

from bronpoort.catalog.model import Binding, Scope, Service, split_argument
from bronpoort.schema.consumer import ConsumerSchema, reachable_from
from bronpoort.schema.paths import follow

_TOLD = {
    "consent": "The consent id.",
    "login": "The login's id.",
    "bsn": "The person's BSN.",
    "oin": "Your own OIN.",
    "legal_basis": "The service's law: {law}.",
    "claim": "Your registered {name}.",
    "within": "Among {values}.",
    "given": "Must have a value.",
}


def cut(consumer: ConsumerSchema, service: Service, source: str) -> GraphQLSchema:
    schema = consumer.copy()
    allowed = _Allowed(schema, service)
    for scope in service.scopes.values():
        if scope.source == source:
            allowed.add(scope)
    allowed.cut_inputs()
    allowed.cut_objects()
    _cut_abstract_types(schema)
    assert schema.query_type is not None
    _drop_unreturned_interfaces(schema)
    objects = [
        type_ for type_ in schema.type_map.values() if isinstance(type_, GraphQLObjectType) and type_.fields
    ]
    # Taken as valid, because a service that may ask nothing has a Query without fields.
    return GraphQLSchema(**reachable_from(schema.query_type, objects).to_kwargs() | {"assume_valid": True})


class _Allowed:
    """What the scopes use of each type. A type stands in many places; its cut is the union of them."""

    def __init__(self, schema: GraphQLSchema, service: Service) -> None:
        self._schema, self._service = schema, service
        self._places: defaultdict[str, set[str]] = defaultdict(set)
        self._fields: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
        self._purposes: defaultdict[tuple[str, str], dict[str, None]] = defaultdict(dict)
        # By the identity of a field's arguments or an input type's members; then by place, then by name.
        self._inputs: defaultdict[int, dict[tuple[int, str], dict[str, str]]] = defaultdict(dict)

    def add(self, scope: Scope) -> None:
        for path, entry in scope.fields.items():
            names = scope.full_path(path).split(".")
            for depth, step in enumerate(follow(self._schema, ".".join(names))):
                for owner, field in step:
                    self._fields[owner.name, names[depth]].add(".".join(names[:depth]))
                    self._inputs[id(field.args)].setdefault((id(scope), ".".join(names[: depth + 1])), {})
                    self._places[owner.name].add(".".join(names[:depth]))
                    if depth == len(names) - 1:
                        self._purposes[owner.name, names[depth]][entry.purpose.nl] = None
        for path, binding in scope.arguments.items():
            field_path, inner = split_argument(path)
            place = scope.full_path(field_path)
            for _, field in follow(self._schema, place)[-1]:
                self._add_argument(field.args, (id(scope), place), inner, self._told(binding, scope))

    def _add_argument(self, members: dict[str, Any], place: tuple[int, str], path: str, told: str) -> None:
        step, _, rest = path.partition(".")
        name = step.removesuffix("[]")
        if name in members:
            named = self._inputs[id(members)].setdefault(place, {})
            named[name] = named.get(name) or told
            if isinstance(type_ := get_named_type(members[name].type), GraphQLInputObjectType):
                self._add_argument(type_.fields, (place[0], f"{place[1]} {name}"), rest, told)

    def _told(self, binding: Binding, scope: Scope) -> str:
        values = ", ".join(scope.parameters.get(binding.name or "", ()))
        return _TOLD.get(binding.kind, "").format(
            law=self._service.basis.law, name=binding.name, values=values
        )

    def cut_inputs(self) -> None:
        for type_ in self._own_types():
            if isinstance(type_, GraphQLInputObjectType):
                self._cut_members(type_.fields, may_require=not type_.is_one_of)
            elif isinstance(type_, GraphQLObjectType):
                for field in type_.fields.values():
                    self._cut_members(field.args, may_require=not type_.interfaces)

    def _cut_members(self, members: dict[str, Any], *, may_require: bool) -> None:
        uses = self._inputs[id(members)].values()
        for name, member in list(members.items()):
            told = [use.get(name) for use in uses]
            if all(words is None for words in told):
                del members[name]
                continue
            nested = isinstance(get_named_type(member.type), GraphQLInputObjectType)
            if nested and member.default is not None:  # It may name members that are cut away.
                member.type, member.default = get_nullable_type(member.type), None
            if all(told) and may_require:
                member.type, member.default = GraphQLNonNull(get_nullable_type(member.type)), None
                member.deprecation_reason = None
            if not nested and len(set(told)) == 1 and told[0]:
                member.description = told[0]

    def cut_objects(self) -> None:
        for type_ in self._own_types():
            if not isinstance(type_, GraphQLObjectType):
                continue
            for name, field in list(type_.fields.items()):
                under = self._fields[type_.name, name]
                if not under:
                    del type_.fields[name]
                    continue
                words = (
                    list(self._purposes[type_.name, name]) if is_leaf_type(get_named_type(field.type)) else []
                )
                if under != self._places[type_.name]:
                    words.append(f"Only under: {', '.join(sorted(under))}.")
                field.description = "\n".join(words) or field.description

    def _own_types(self) -> list[GraphQLNamedType]:
        return [type_ for name, type_ in self._schema.type_map.items() if not name.startswith("__")]


def _cut_abstract_types(schema: GraphQLSchema) -> None:
    """An interface keeps what all its objects kept. With nothing left it becomes a union of them."""
    unions: dict[str, GraphQLUnionType] = {}
    for type_ in schema.type_map.values():
        if not isinstance(type_, GraphQLInterfaceType | GraphQLUnionType):
            continue
        objects = tuple(member for member in schema.get_possible_types(type_) if member.fields)
        if isinstance(type_, GraphQLInterfaceType):
            _keep_shared_fields(type_, objects)
        if isinstance(type_, GraphQLUnionType) or not type_.fields:
            unions[type_.name] = GraphQLUnionType(type_.name, objects, description=type_.description)
    for type_ in _with_fields(schema.type_map.values()):
        type_.interfaces = tuple(face for face in type_.interfaces if face.name not in unions)
        for field in type_.fields.values():
            field.type = _swapped(field.type, unions)


def _keep_shared_fields(interface: GraphQLInterfaceType, objects: tuple[GraphQLObjectType, ...]) -> None:
    for name, field in list(interface.fields.items()):
        kept: list[GraphQLField] = [member.fields[name] for member in objects if name in member.fields]
        if not objects or len(kept) < len(objects):
            del interface.fields[name]
            continue
        field.description = kept[0].description
        field.args = {
            key: kept[0].args[key] for key in field.args if all(key in other.args for other in kept)
        }


def _drop_unreturned_interfaces(schema: GraphQLSchema) -> None:
    returned: set[str] = set()
    waiting: list[Any] = [schema.query_type]
    while waiting:
        type_ = waiting.pop()
        if type_.name not in returned:
            returned.add(type_.name)
            waiting += [get_named_type(field.type) for field in getattr(type_, "fields", {}).values()]
            if isinstance(type_, GraphQLInterfaceType):
                waiting += schema.get_possible_types(type_)
            waiting += getattr(type_, "types", ())
    for type_ in _with_fields(schema.type_map.values()):
        type_.interfaces = tuple(face for face in type_.interfaces if face.name in returned)


def _with_fields(types: Iterable[GraphQLNamedType]) -> list[GraphQLObjectType | GraphQLInterfaceType]:
    own = (type_ for type_ in types if not type_.name.startswith("__"))
    return [type_ for type_ in own if isinstance(type_, GraphQLObjectType | GraphQLInterfaceType)]


def _swapped(type_: Any, replacements: dict[str, GraphQLUnionType]) -> Any:
    if isinstance(type_, GraphQLNonNull | GraphQLList):
        return type(type_)(_swapped(type_.of_type, replacements))
    return replacements.get(type_.name, type_)
