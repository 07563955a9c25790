"""The parts of a given schema that a table can stand for."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from graphql import (
    GraphQLField,
    GraphQLInputObjectType,
    GraphQLList,
    GraphQLObjectType,
    GraphQLSchema,
    get_named_type,
    get_nullable_type,
    is_leaf_type,
)

from bronpoort.schema.marks import bsn_coordinates


@dataclass(frozen=True, slots=True)
class Argument:
    path: str
    name: str
    """What it compares: `jaar` for both `input.jaar` and `where.jaar`, which holds operators."""
    coordinate: str
    is_bsn: bool


def is_list(field: GraphQLField) -> bool:
    return isinstance(get_nullable_type(field.type), GraphQLList)


def filters(field: GraphQLField) -> list[str]:
    """The arguments such as `where: {jaar: {eq: 2025}}`."""
    return [
        name
        for name, argument in field.args.items()
        if not _has_operators(argument)
        and any(_has_operators(member) for member in _members(argument).values())
    ]


def _members(argument: Any) -> Mapping[str, Any]:
    return getattr(get_named_type(argument.type), "fields", {})


def _has_operators(argument: Any) -> bool:
    return "eq" in _members(argument)


def leaves(type_: GraphQLObjectType) -> dict[str, GraphQLField]:
    return {name: field for name, field in type_.fields.items() if is_leaf_type(get_named_type(field.type))}


def relations(type_: GraphQLObjectType) -> Iterator[tuple[str, GraphQLField, GraphQLObjectType]]:
    for name, field in type_.fields.items():
        if isinstance(target := get_named_type(field.type), GraphQLObjectType):
            yield name, field, target


class Shapes:
    def __init__(self, schema: GraphQLSchema) -> None:
        assert schema.query_type is not None
        self.query = schema.query_type
        self.bsn = bsn_coordinates(schema, ())
        reached = [self.query]
        for type_ in reached:
            for _, _, target in relations(type_):
                if target not in reached:
                    reached.append(target)
        self.objects = reached[1:]

    def roots(self) -> list[tuple[str, GraphQLField, GraphQLObjectType]]:
        return [root for root in relations(self.query) if root[2] is not self.query]

    def arguments(self, root: str) -> list[Argument]:
        members = self.query.fields[root].args
        return list(self._leaves(members, f"{self.query.name}.{root}({{}}:)", "", ()))

    def _leaves(
        self, members: Mapping[str, Any], coordinate: str, prefix: str, above: tuple[str, ...]
    ) -> Iterator[Argument]:
        for name, member in members.items():
            type_, own = get_named_type(member.type), coordinate.format(name)
            if not isinstance(type_, GraphQLInputObjectType) or _has_operators(member):
                yield Argument(prefix + name, name, own, own in self.bsn)
            elif type_.name not in above:
                yield from self._leaves(
                    type_.fields, f"{type_.name}.{{}}", f"{prefix}{name}.", (*above, type_.name)
                )
