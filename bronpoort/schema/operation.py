"""The judged fields as a source is asked for them."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from graphql import (
    DocumentNode,
    GraphQLSchema,
    get_named_type,
    get_nullable_type,
    is_abstract_type,
    is_composite_type,
    is_required_argument,
    parse,
    print_ast,
)
from graphql.utilities.sort_value_node import sort_value_node

from bronpoort.schema.arguments import Inputs, source_name
from bronpoort.schema.fields import TYPENAME, Field, Group, grouped


class Forwarded:
    """A document written anew from the judged fields alone. Every argument is a variable."""

    def __init__(self, fields: Sequence[Field], consumer: GraphQLSchema, target: GraphQLSchema) -> None:
        assert consumer.query_type is not None
        self.groups = grouped(consumer, consumer.query_type, fields)
        self.variables: dict[str, tuple[Field, str]] = {}
        self.with_arguments = {
            field: Inputs(field.definition.args)
            for root in fields
            for field in root.walk()
            if field.definition.args
        }
        self._target = target
        self._names: dict[str, str] = {}
        self._declarations: list[str] = []
        body = self._selections(fields)
        self.text = f"query ({', '.join(self._declarations)}) {body}" if self.variables else body

    @cached_property
    def document(self) -> DocumentNode:
        return parse(self.text, no_location=True)

    def _selections(self, fields: Sequence[Field], *, with_type: bool = False) -> str:
        parts = [TYPENAME] if with_type or not fields else []
        for field in fields:
            opening = "".join(f"... on {condition} {{ " for condition in field.conditions)
            parts.append(opening + self._field(field) + " }" * len(field.conditions))
        return f"{{ {' '.join(parts)} }}"

    def _field(self, field: Field) -> str:
        text = field.name if field.key == field.name else f"{field.key}: {field.name}"
        if field.node.arguments:
            text += f"({', '.join(self._argument(field, node) for node in field.node.arguments)})"
        if field.node.selection_set:
            abstract = is_abstract_type(get_named_type(field.definition.type))
            text += " " + self._selections(field.children, with_type=abstract)
        return text

    def _argument(self, field: Field, node: Any) -> str:
        name = source_name(node.name.value, field.definition.args[node.name.value])
        parent = self._target.type_map[field.parent]
        assert is_composite_type(parent)
        definition = self._target.get_field(parent, field.name)
        assert definition is not None
        argument = definition.args[name]
        type_ = argument.type if is_required_argument(argument) else get_nullable_type(argument.type)
        # Fields that merge must keep equal arguments, so equal values share a variable.
        identity = f"{node.name.value} {type_} {print_ast(sort_value_node(node.value))}"
        if identity not in self._names:
            variable = self._names[identity] = f"v{len(self._names)}"
            self.variables[variable] = (field, name)
            self._declarations.append(f"${variable}: {type_}")
        return f"{name}: ${self._names[identity]}"


@dataclass(frozen=True, slots=True)
class SchemeCaller:
    """A verified caller for whom the scheme's rules have held."""

    oin: str
    certificate: str | None = dataclasses.field(repr=False)
    """In PEM, from the connection. None if an integrator connects."""
    identified: list[str] = dataclasses.field(default_factory=list, repr=False)
    """The source adds each BSN that it decrypts, so that the person finds the request in the logbook."""


@dataclass(slots=True)
class Operation:
    """What a source fetches: the tree in `groups`, or the same as a document with `variables`."""

    forwarded: Forwarded
    arguments: Mapping[Field, Mapping[str, Any]]
    traceparent: str | None = None
    caller: SchemeCaller | None = None

    @property
    def groups(self) -> tuple[Group, ...]:
        return self.forwarded.groups

    def arguments_of(self, group: Group) -> Mapping[str, Any]:
        """Those that the caller gave, by the source's names, as JSON values."""
        return self.arguments.get(group.fields[0], {})

    @property
    def variables(self) -> dict[str, Any]:
        return {
            variable: self.arguments[field][name]
            for variable, (field, name) in self.forwarded.variables.items()
            if name in self.arguments[field]
        }
