"""A mapping once it is tied to the schema and to the real tables."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

from graphql import GraphQLObjectType

from bronpoort.resolvers.sql.tables import Column, Table
from bronpoort.resolvers.sql.values import Notation


@dataclass(frozen=True, slots=True)
class Comparison:
    column: Column
    operator: str
    notation: Notation
    is_subject: bool


@dataclass(eq=False, slots=True)
class Inputs:
    """A field's arguments, or an input object. A member without a rule is not mapped."""

    rules: dict[str, "Rule"] = field(default_factory=dict)
    defaults: dict[str, Any] = field(default_factory=dict)
    is_subject: bool = False


@dataclass(frozen=True, slots=True)
class Logic:
    word: str
    operand: Inputs


Rule = Comparison | Inputs | Logic | Literal["limit", "offset", "ignore"]


@dataclass(frozen=True, slots=True)
class Leaf:
    column: Column
    notation: Notation
    read: Callable[[Any], Any]
    is_bsn: bool


@dataclass(frozen=True, slots=True)
class Constant:
    value: Any


@dataclass(frozen=True, slots=True)
class Nested:
    """An object out of its parent's row. It is null if there are `signs` and all of those are."""

    rows: "Rows"
    signs: tuple[Column, ...]


@dataclass(frozen=True, slots=True)
class Relation:
    """A root field is a relation without a join."""

    rows: "Rows"
    join: tuple[tuple[Column, Column], ...]
    many: bool
    order: tuple[str, ...]
    takes_first: bool
    needs_condition: bool


@dataclass(frozen=True, slots=True)
class Member:
    value: Leaf | Constant | Nested | Relation
    arguments: Inputs


@dataclass(eq=False, slots=True)
class Shape:
    """One object type on one table."""

    type: GraphQLObjectType
    members: dict[str, Member] = field(default_factory=dict)


@dataclass(eq=False, slots=True)
class Rows:
    """A type on a table. Without a discriminator it has one shape."""

    table: Table
    key: tuple[Column, ...] = ()
    shapes: list[Shape] = field(default_factory=list)
    discriminator: Column | None = None
    shape_of: dict[Any, Shape] = field(default_factory=dict)
    is_part: bool = False
    """The table also holds rows of other types, which are left out."""
