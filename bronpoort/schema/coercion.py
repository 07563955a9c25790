"""Input coercion, worked out once for a document. It gives what graphql-core gives, or steps aside.

Whatever is wrong or rare goes to graphql-core, which has the words for it. tests/schema/test_coercion.py
compares the two.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from graphql import (
    FieldNode,
    GraphQLError,
    GraphQLField,
    GraphQLInputObjectType,
    GraphQLList,
    GraphQLNonNull,
    GraphQLSchema,
    ListValueNode,
    ObjectValueNode,
    Undefined,
    ValueNode,
    VariableDefinitionNode,
    VariableNode,
    get_argument_values,
    get_variable_values,
    is_leaf_type,
    type_from_ast,
)
from graphql.execution.values import VariableValues
from graphql.utilities.coerce_input_value import (
    coerce_default_value,
    coerce_input_literal,
    coerce_input_value,
)

Step = Callable[[Any], Any]


class _Unusual(Exception):
    pass


class InvalidVariables(Exception):
    def __init__(self, errors: list[GraphQLError]) -> None:
        self.errors = errors


class Variables:
    """The variables of one validated operation."""

    def __init__(
        self, schema: GraphQLSchema, definitions: Sequence[VariableDefinitionNode], max_errors: int
    ) -> None:
        self._schema, self._definitions, self._max_errors = schema, definitions, max_errors
        known: dict[str, Step] = {}
        self._steps: list[tuple[str, Step, bool, Any]] = []
        for node in definitions:
            type_: Any = type_from_ast(schema, node.type)
            default = coerce_input_literal(node.default_value, type_) if node.default_value else Undefined
            needed = isinstance(type_, GraphQLNonNull) or node.default_value is not None
            self._steps.append((node.variable.name.value, _value_step(type_, known), needed, default))

    def coerced(self, sent: dict[str, Any]) -> dict[str, Any]:
        """Raises `InvalidVariables`."""
        try:
            return _members(self._steps, sent)
        except Exception:  # A scalar may raise anything.
            return self.in_full(sent).coerced

    def in_full(self, sent: dict[str, Any]) -> VariableValues:
        values = get_variable_values(self._schema, self._definitions, sent, self._max_errors, True)
        if isinstance(values, list):
            raise InvalidVariables(values)
        return values


class Arguments:
    """The arguments at one place in a validated document."""

    def __init__(self, definition: GraphQLField, node: FieldNode, variables: Variables) -> None:
        self._definition, self._node, self._variables = definition, node, variables
        try:
            self._fill: Step = _filling(definition.args, node.arguments or ())
        except _Unusual:
            self._fill = _step_aside

    def values(self, coerced: dict[str, Any], sent: dict[str, Any]) -> dict[str, Any]:
        """Raises `GraphQLError`. Values that the document spells out are shared between requests."""
        try:
            values: dict[str, Any] = self._fill(coerced)
        except _Unusual:
            full = self._variables.in_full(sent)
            return get_argument_values(self._definition, self._node, full, hide_suggestions=True)
        return values


def _step_aside(_value: Any) -> Any:
    raise _Unusual


def _checked(value: Any) -> Any:
    if value is Undefined:
        raise _Unusual
    return value


def _members(steps: Sequence[tuple[str, Step, bool, Any]], given: dict[str, Any]) -> dict[str, Any]:
    found = {}
    for name, step, needed, default in steps:
        if name in given:
            found[name] = step(given[name])
        elif default is not Undefined:
            found[name] = default
        elif needed:
            raise _Unusual
    return found


def _value_step(type_: Any, known: dict[str, Step]) -> Step:
    """From a JSON value. `known` has the input objects, which may hold themselves."""
    required = isinstance(type_, GraphQLNonNull)
    type_ = type_.of_type if required else type_
    inner: Step
    if isinstance(type_, GraphQLList):
        inner = _list_step(_value_step(type_.of_type, known))
    elif is_leaf_type(type_):
        inner = type_.coerce_input_value
    else:
        inner = known.get(type_.name) or _object_step(type_, known)

    def step(value: Any) -> Any:
        if value is None and not required:
            return None
        if value is None or (value := inner(value)) is Undefined:
            raise _Unusual
        return value

    return step


def _list_step(item: Step) -> Step:
    def step(values: Any) -> list[Any]:
        if type(values) is not list:
            raise _Unusual
        return [item(value) for value in values]

    return step


def _object_step(type_: GraphQLInputObjectType, known: dict[str, Step]) -> Step:
    if not _is_plain(type_):
        return lambda value: coerce_input_value(value, type_)
    names = type_.fields.keys()
    members: list[tuple[str, Step, bool, Any]] = []

    def step(value: Any) -> Any:
        if type(value) is not dict or not value.keys() <= names:
            raise _Unusual
        # Not before it is needed: a filter's types can reach hundreds of others.
        if not members:
            members[:] = [
                (name, _value_step(one.type, known), _is_needed(one), coerce_default_value(one))
                for name, one in type_.fields.items()
            ]
        return _members(members, value)

    known[type_.name] = step
    return step


def _is_plain(type_: GraphQLInputObjectType) -> bool:
    renamed = any(one.out_name for one in type_.fields.values())
    return not (type_.is_one_of or renamed) and type_.out_type is GraphQLInputObjectType.out_type


def _is_needed(member: Any) -> bool:
    return isinstance(member.type, GraphQLNonNull)


def _filling(definitions: Mapping[str, Any], nodes: Sequence[Any]) -> Step:
    """From the coerced variables to the members that `nodes` write."""
    written = {node.name.value: node.value for node in nodes}
    steps = []
    for name, member in definitions.items():
        if member.out_name:
            raise _Unusual
        node, default = written.get(name), coerce_default_value(member)
        if node is not None or default is not Undefined:
            variable = node.name.value if isinstance(node, VariableNode) else None
            steps.append((name, node and _literal_step(node, member.type), variable, default))
        elif _is_needed(member):
            raise _Unusual
    needed = {name for name, member in definitions.items() if _is_needed(member)}

    def fill(coerced: dict[str, Any]) -> dict[str, Any]:
        found = {}
        for name, step, variable, default in steps:
            if step and (variable is None or variable in coerced):
                found[name] = step(coerced)
            elif default is not Undefined:
                found[name] = default
            elif name in needed:
                raise _Unusual
        return found

    return fill


def _literal_step(node: ValueNode, type_: Any) -> Step:
    required = isinstance(type_, GraphQLNonNull)
    inner = type_.of_type if required else type_
    if isinstance(node, VariableNode):
        name = node.name.value

        def variable(coerced: dict[str, Any]) -> Any:
            value = coerced.get(name, Undefined)
            if value is Undefined or (required and value is None):
                raise _Unusual
            return value

        return variable
    if not _has_variable(node):
        constant = _checked(coerce_input_literal(node, type_))
        return lambda _coerced: constant
    if isinstance(node, ListValueNode) and isinstance(inner, GraphQLList):
        items = [_literal_step(item, inner.of_type) for item in node.values]
        return lambda coerced: [item(coerced) for item in items]
    if isinstance(node, ObjectValueNode) and isinstance(inner, GraphQLInputObjectType) and _is_plain(inner):
        return _filling(inner.fields, node.fields)
    raise _Unusual


def _has_variable(node: ValueNode) -> bool:
    if isinstance(node, ListValueNode):
        return any(map(_has_variable, node.values))
    if isinstance(node, ObjectValueNode):
        return any(_has_variable(member.value) for member in node.fields)
    return isinstance(node, VariableNode)
