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
    """What it compares: `jaar` for both `input.jaar` and `where.jaar.eq`."""
    is_bsn: bool


def is_list(field: GraphQLField) -> bool:
    return isinstance(get_nullable_type(field.type), GraphQLList)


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
            type_, is_bsn = get_named_type(member.type), coordinate.format(name) in self.bsn
            if not isinstance(type_, GraphQLInputObjectType):
                yield Argument(prefix + name, name, is_bsn)
            elif "eq" in type_.fields:
                yield Argument(f"{prefix}{name}.eq", name, is_bsn)
            elif type_.name not in above:
                yield from self._leaves(
                    type_.fields, f"{type_.name}.{{}}", f"{prefix}{name}.", (*above, type_.name)
                )
