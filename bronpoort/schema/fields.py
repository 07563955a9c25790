"""An operation as a tree of fields: fragments expanded, skipped fields gone."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from graphql import (
    FieldNode,
    FragmentDefinitionNode,
    FragmentSpreadNode,
    GraphQLCompositeType,
    GraphQLField,
    GraphQLObjectType,
    GraphQLSchema,
    InlineFragmentNode,
    SelectionNode,
    SelectionSetNode,
    get_named_type,
    is_composite_type,
)

from bronpoort.errors import Refusal
from bronpoort.schema import limits

TYPENAME = "__typename"


@dataclass(frozen=True, slots=True, eq=False)
class Field:
    """One place in the expanded document where a field is selected."""

    key: str
    name: str
    path: str
    node: FieldNode
    definition: GraphQLField
    parent: str
    """The type that it is selected on."""
    conditions: tuple[str, ...]
    """The type conditions between its parent field and itself."""
    applies_to: frozenset[str]
    """The object types for which it is fetched."""
    children: tuple["Field", ...]

    def walk(self) -> Iterator["Field"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def leaf_paths(self) -> list[str]:
        """An object with nothing selected still shows that it exists, as `__typename` would."""
        paths = (
            f"{field.path}.{TYPENAME}" if field.node.selection_set else field.path
            for field in self.walk()
            if not field.children
        )
        return list(dict.fromkeys(paths))


def expand(
    schema: GraphQLSchema,
    selections: SelectionSetNode,
    fragments: Mapping[str, FragmentDefinitionNode],
    included: Callable[[SelectionNode], bool],
) -> tuple[Field, ...]:
    """The root fields of an operation from a validated document."""
    steps = 0

    def objects(type_: GraphQLCompositeType) -> frozenset[str]:
        possible = [type_] if isinstance(type_, GraphQLObjectType) else schema.get_possible_types(type_)
        return frozenset(member.name for member in possible)

    def collect(
        selections: SelectionSetNode,
        parent: GraphQLCompositeType,
        prefix: str,
        conditions: tuple[str, ...],
        applies_to: frozenset[str],
        nesting: int,
    ) -> Iterator[Field]:
        nonlocal steps
        limits.check(nesting, limits.NESTING, "levels of nesting")
        if not selections.selections:
            raise Refusal.because(
                "GRAPHQL_VALIDATION_FAILED", "Select at least one field between the braces."
            )
        for node in filter(included, selections.selections):
            steps += 1
            limits.check(steps, limits.TOKENS, "fields and fragments once expanded")
            if isinstance(node, FieldNode):
                yield field(node, parent, prefix, conditions, applies_to, nesting)
                continue
            fragment = fragments[node.name.value] if isinstance(node, FragmentSpreadNode) else node
            assert isinstance(fragment, FragmentDefinitionNode | InlineFragmentNode)
            condition = (
                schema.type_map[fragment.type_condition.name.value] if fragment.type_condition else parent
            )
            assert is_composite_type(condition)
            if narrowed := applies_to & objects(condition):
                inner = conditions if condition is parent else (*conditions, condition.name)
                yield from collect(fragment.selection_set, condition, prefix, inner, narrowed, nesting + 1)

    def field(
        node: FieldNode,
        parent: GraphQLCompositeType,
        prefix: str,
        conditions: tuple[str, ...],
        applies_to: frozenset[str],
        nesting: int,
    ) -> Field:
        name = node.name.value
        key = node.alias.value if node.alias else name
        if key != name and key.startswith("__"):
            raise Refusal.because("GRAPHQL_VALIDATION_FAILED", "An alias cannot start with '__'.")
        definition = schema.get_field(parent, name)
        assert definition is not None
        type_ = get_named_type(definition.type)
        children: tuple[Field, ...] = ()
        if node.selection_set and is_composite_type(type_):
            children = tuple(
                collect(node.selection_set, type_, f"{prefix}{name}.", (), objects(type_), nesting + 1)
            )
        return Field(
            key, name, prefix + name, node, definition, parent.name, conditions, applies_to, children
        )

    assert schema.query_type is not None
    return tuple(collect(selections, schema.query_type, "", (), objects(schema.query_type), 0))


class Group:
    """The fields that merge into one key of the answer, for one object type."""

    __slots__ = ("_by_type", "_schema", "build", "definition", "fields", "key", "name")

    def __init__(self, schema: GraphQLSchema, owner: GraphQLObjectType, fields: Sequence[Field]) -> None:
        self.fields = fields
        self.key, self.name = fields[0].key, fields[0].name
        definition = schema.get_field(owner, self.name)
        assert definition is not None
        self.definition = definition
        self.build: Callable[[Any, Any], Any] | None = None
        """Kept here for `Answer`."""
        self._schema = schema
        self._by_type: dict[str, tuple[Group, ...]] = {}

    def children(self, owner: GraphQLObjectType) -> tuple["Group", ...]:
        """What is selected when this field's value is an `owner`."""
        if owner.name not in self._by_type:
            selected = [child for field in self.fields for child in field.children]
            self._by_type[owner.name] = grouped(self._schema, owner, selected)
        return self._by_type[owner.name]


def grouped(schema: GraphQLSchema, owner: GraphQLObjectType, fields: Sequence[Field]) -> tuple[Group, ...]:
    by_key: dict[str, list[Field]] = {}
    for field in fields:
        if owner.name in field.applies_to:
            by_key.setdefault(field.key, []).append(field)
    return tuple(Group(schema, owner, merged) for merged in by_key.values())
