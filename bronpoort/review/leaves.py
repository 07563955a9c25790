"""What a source holds under a root field, whether or not any service may read it."""

from collections import deque

from graphql import GraphQLField, GraphQLSchema, get_named_type, is_leaf_type

from bronpoort.schema.paths import object_types

MAX_VISITED = 500


def leaf_paths(schema: GraphQLSchema, query: str) -> list[str]:
    """Nearest first, and without entering a type twice on one path: a schema can have endless paths."""
    assert schema.query_type is not None
    root = schema.query_type.fields.get(query)
    waiting: deque[tuple[str, GraphQLField, tuple[str, ...]]] = deque([(query, root, ())] if root else [])
    found: dict[str, None] = {}
    for _ in range(MAX_VISITED):
        if not waiting:
            break
        path, field, entered = waiting.popleft()
        type_ = get_named_type(field.type)
        if is_leaf_type(type_):
            found[path] = None
        elif type_.name not in entered:
            for owner in object_types(schema, type_):
                waiting += ((f"{path}.{n}", each, (*entered, type_.name)) for n, each in owner.fields.items())
    return list(found)
