"""Dotted field paths, as the catalog writes them, followed through a schema."""

from graphql import (
    GraphQLField,
    GraphQLNamedType,
    GraphQLObjectType,
    GraphQLSchema,
    get_named_type,
    is_abstract_type,
)

from bronpoort.documents import suggestion
from bronpoort.errors import BronpoortError

Step = list[tuple[GraphQLObjectType, GraphQLField]]


class NoSuchPath(BronpoortError):
    pass


def object_types(schema: GraphQLSchema, type_: GraphQLNamedType) -> list[GraphQLObjectType]:
    if is_abstract_type(type_):
        return list(schema.get_possible_types(type_))
    return [type_] if isinstance(type_, GraphQLObjectType) else []


def follow(schema: GraphQLSchema, path: str) -> list[Step]:
    """For each name in the path, the field by that name on every object type that can stand there."""
    assert schema.query_type is not None
    owners = [schema.query_type]
    steps = []
    for name in path.split("."):
        step = [(owner, owner.fields[name]) for owner in owners if name in owner.fields]
        if not step:
            known = [field for owner in owners for field in owner.fields]
            raise NoSuchPath(f"the schema has no field '{name}' in '{path}'.{suggestion(name, known)}")
        steps.append(step)
        found = (object_types(schema, get_named_type(field.type)) for _, field in step)
        owners = list({owner.name: owner for types in found for owner in types}.values())
    return steps
