"""A short cut past graphql-core's executor, for the usual query: resolvers at the root, attributes below.

tests/resolvers/test_direct.py holds it to the executor's results.
"""

import asyncio
from collections.abc import Callable, Iterable, Mapping, Sequence
from inspect import isawaitable
from typing import Any

import strawberry
from graphql import (
    DocumentNode,
    FieldNode,
    GraphQLEnumType,
    GraphQLInt,
    GraphQLList,
    GraphQLNonNull,
    GraphQLObjectType,
    GraphQLResolveInfo,
    GraphQLScalarType,
    GraphQLString,
    OperationDefinitionNode,
    Undefined,
    get_nullable_type,
)
from graphql.execution.values import VariableValues
from graphql.pyutils import Path, is_awaitable
from graphql.type.definition import GraphQLResolveInfoHelpers

from bronpoort.resolvers.strawberry_calls import attribute_reader, root_call
from bronpoort.schema.coercion import Arguments, InvalidVariables, Variables
from bronpoort.schema.fields import TYPENAME, Group

Complete = Callable[[Any], Any]

_MAX_KINDS = 8
_VARIABLES = GraphQLResolveInfo._fields.index("variable_values")  # The context comes next.
_HELPERS = GraphQLResolveInfoHelpers(lambda waiting: asyncio.gather(*waiting), lambda _values: None)


class NeedsExecutor(Exception):
    """The query has a nested resolver or an abstract type, or a value is not there yet."""


class DirectPlan:
    """A null that the schema forbids, or an Int that is too large, is left for the answer's own check."""

    def __init__(self, source: strawberry.Schema, document: DocumentNode, groups: Sequence[Group]) -> None:
        schema = source._schema
        operation, query = document.definitions[0], schema.query_type
        assert isinstance(operation, OperationDefinitionNode) and query is not None
        nodes = [node for node in operation.selection_set.selections if isinstance(node, FieldNode)]
        if len(nodes) < len(operation.selection_set.selections):
            raise NeedsExecutor
        self._variables = Variables(schema, operation.variable_definitions or (), 1)
        self._roots = []
        for group in groups:
            field = query.fields[group.name]
            merged = [node for node in nodes if (node.alias or node.name).value == group.key]
            info: GraphQLResolveInfo[Any] = GraphQLResolveInfo(
                field_name=group.name,
                field_nodes=merged,
                return_type=field.type,
                parent_type=query,
                path=Path(None, group.key, query.name),
                schema=schema,
                fragments={},
                root_value=None,
                operation=operation,
                variable_values=VariableValues({}, {}),
                context=None,
                is_awaitable=is_awaitable,
                abort_signal=None,
                async_helpers=_HELPERS,
            )
            arguments = Arguments(field, merged[0], self._variables)
            steps = arguments, root_call(source, field), _completer(field.type, group)
            self._roots.append((group.key, info[:_VARIABLES], info[_VARIABLES + 2 :], *steps))

    async def run(self, given: dict[str, Any], context: object) -> dict[str, Any]:
        try:
            variables = VariableValues({}, self._variables.coerced(given))
        except InvalidVariables as fault:
            raise fault.errors[0] from None
        data = {}
        for key, before, after, arguments, call, complete in self._roots:
            info: GraphQLResolveInfo[Any] = GraphQLResolveInfo._make((*before, variables, context, *after))
            value = call(info, arguments.values(variables.coerced, given))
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
    ready: set[type] = set()

    def complete(value: Any) -> Any:
        if (kind := type(value)) not in ready:
            if value is None or value is Undefined:
                return None
            if isinstance(value, Exception) or hasattr(kind, "__await__"):
                raise NeedsExecutor
            if len(ready) < _MAX_KINDS:
                ready.add(kind)
        return inner(value)

    return complete


def _list_completer(item: Complete) -> Complete:
    def complete(values: Any) -> list[Any]:
        if type(values) is not list and (
            not isinstance(values, Iterable) or isinstance(values, str | bytes | Mapping)
        ):
            raise NeedsExecutor
        return list(map(item, values))

    return complete


def _object_completer(type_: GraphQLObjectType, group: Group) -> Complete:
    members: list[tuple[str, Complete, type | None, Complete]] = []
    for child in group.children(type_):
        if child.name != TYPENAME:
            field = type_.fields[child.name]
            if (read := attribute_reader(field)) is None:
                raise NeedsExecutor
            leaf = get_nullable_type(field.type)
            as_it_is = str if leaf is GraphQLString else int if leaf is GraphQLInt else None
            members.append((child.key, read, as_it_is, _completer(field.type, child)))

    def complete(source: Any) -> dict[str, Any]:
        data = {}
        for key, read, as_it_is, member in members:
            value = read(source)
            data[key] = value if type(value) is as_it_is else member(value)
        return data

    return complete
