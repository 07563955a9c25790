"""A short cut past graphql-core's executor, for the usual query: resolvers at the root, attributes below.

tests/resolvers/test_direct.py holds it to the executor's results.
"""

import asyncio
from collections.abc import Callable, Iterable, Mapping, Sequence
from inspect import isawaitable
from typing import Any

from graphql import (
    DocumentNode,
    FieldNode,
    GraphQLEnumType,
    GraphQLList,
    GraphQLNonNull,
    GraphQLObjectType,
    GraphQLResolveInfo,
    GraphQLScalarType,
    GraphQLSchema,
    OperationDefinitionNode,
    Undefined,
    get_argument_values,
    get_variable_values,
)
from graphql.pyutils import Path, is_awaitable
from graphql.type.definition import GraphQLResolveInfoHelpers

from bronpoort.schema.fields import TYPENAME, Group

Complete = Callable[[Any], Any]

_HELPERS = GraphQLResolveInfoHelpers(lambda waiting: asyncio.gather(*waiting), lambda _values: None)


class NeedsExecutor(Exception):
    """The query has a nested resolver or an abstract type, or a value is not there yet."""


class DirectPlan:
    """A null where the schema allows none is left for the answer's own check to find."""

    def __init__(self, schema: GraphQLSchema, document: DocumentNode, groups: Sequence[Group]) -> None:
        operation, query = document.definitions[0], schema.query_type
        assert isinstance(operation, OperationDefinitionNode) and query is not None
        nodes = [node for node in operation.selection_set.selections if isinstance(node, FieldNode)]
        if len(nodes) < len(operation.selection_set.selections):
            raise NeedsExecutor
        self._schema, self._query, self._operation = schema, query, operation
        self._roots = [
            (
                group.key,
                query.fields[group.name],
                [node for node in nodes if (node.alias or node.name).value == group.key],
                _completer(query.fields[group.name].type, group),
            )
            for group in groups
        ]

    async def run(self, given: dict[str, Any], context: object) -> dict[str, Any]:
        variables = get_variable_values(self._schema, self._operation.variable_definitions or (), given)
        if isinstance(variables, list):
            raise variables[0]
        data = {}
        for key, field, nodes, complete in self._roots:
            info = GraphQLResolveInfo(
                field_name=nodes[0].name.value,
                field_nodes=nodes,
                return_type=field.type,
                parent_type=self._query,
                path=Path(None, key, self._query.name),
                schema=self._schema,
                fragments={},
                root_value=None,
                operation=self._operation,
                variable_values=variables,
                context=context,
                is_awaitable=is_awaitable,
                abort_signal=None,
                async_helpers=_HELPERS,
            )
            assert field.resolve is not None
            value = field.resolve(None, info, **get_argument_values(field, nodes[0], variables))
            data[key] = complete(await value if isawaitable(value) else value)
        return data


def _completer(type_: Any, group: Group) -> Complete:
    if isinstance(type_, GraphQLNonNull):
        type_ = type_.of_type
    inner: Complete
    if isinstance(type_, GraphQLScalarType | GraphQLEnumType):
        inner = type_.coerce_output_value
    elif isinstance(type_, GraphQLList):
        inner = _list_completer(_completer(type_.of_type, group))
    elif isinstance(type_, GraphQLObjectType) and type_.is_type_of is None:
        inner = _object_completer(type_, group)
    else:
        raise NeedsExecutor

    def complete(value: Any) -> Any:
        if value is None or value is Undefined:
            return None
        if isinstance(value, Exception) or hasattr(type(value), "__await__"):
            raise NeedsExecutor
        return inner(value)

    return complete


def _list_completer(item: Complete) -> Complete:
    def complete(values: Any) -> list[Any]:
        if not isinstance(values, Iterable) or isinstance(values, str | bytes | Mapping):
            raise NeedsExecutor
        return [item(value) for value in values]

    return complete


def _object_completer(type_: GraphQLObjectType, group: Group) -> Complete:
    members: list[tuple[str, Any, Complete]] = []
    for child in group.children(type_):
        if child.name != TYPENAME:
            field = type_.fields[child.name]
            # Strawberry marks the resolver of a field that is a plain attribute.
            if not getattr(field.resolve, "_is_default", False):
                raise NeedsExecutor
            members.append((child.key, field.resolve, _completer(field.type, child)))
    return lambda value: {key: complete(read(value)) for key, read, complete in members}
