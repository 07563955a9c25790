"""What one operation reads of each table. A plan is kept for as long as its operation is."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from graphql import GraphQLSchema

from bronpoort.errors import SourceFailed
from bronpoort.resolvers.sql.model import Constant, Inputs, Leaf, Member, Nested, Relation, Rows, Shape
from bronpoort.resolvers.sql.tables import Column
from bronpoort.schema.fields import TYPENAME, Field, Group, grouped


@dataclass(eq=False, slots=True)
class Step:
    """One key of an object. `places` are those in the row of a leaf's column, a sign, or join keys."""

    group: Group
    member: Member
    places: tuple[int, ...] = ()
    inner: "Objects | None" = None
    select: "Select | None" = None


@dataclass(eq=False, slots=True)
class Objects:
    rows: Rows
    discriminator: int | None
    steps: dict[Shape, list[Step]]


@dataclass(eq=False, slots=True)
class Select:
    """One relation's statement. Its rows start with the join's columns."""

    relation: Relation
    columns: list[str]
    objects: Objects
    bsn_columns: Collection[Column]


@dataclass
class Planner:
    schema: GraphQLSchema
    bsn_columns: Collection[Column]
    _selects: dict[tuple[Relation, tuple[Field, ...]], Select] = field(default_factory=dict)

    def steps(self, shape: Shape, groups: Sequence[Group], columns: list[str]) -> list[Step]:
        """Adds what it needs to `columns`."""
        steps = []
        for group in groups:
            if group.name == TYPENAME:
                steps.append(Step(group, Member(Constant(shape.type.name), Inputs())))
                continue
            if (member := shape.members.get(group.name)) is None:
                raise SourceFailed(f"the mapping does not say where {shape.type.name}.{group.name} is stored")
            step, value = Step(group, member), member.value
            selected = tuple(child for merged in group.fields for child in merged.children)
            if isinstance(value, Leaf):
                step.places = (_place(columns, value.column.selected),)
            elif isinstance(value, Nested):
                if value.signs:
                    present = " OR ".join(f"{sign.compared} IS NOT NULL" for sign in value.signs)
                    step.places = (_place(columns, f"({present})"),)
                step.inner = self._objects(value.rows, selected, columns)
            elif not isinstance(value, Constant):
                step.places = tuple(_place(columns, here.selected) for here, _ in value.join)
                step.select = self._select(value, selected)
            steps.append(step)
        return steps

    def _select(self, relation: Relation, selected: tuple[Field, ...]) -> Select:
        # Shared, or the members of nested interfaces would multiply the plan at each level.
        identity = (relation, selected)
        if identity not in self._selects:
            columns = [there.selected for _, there in relation.join]
            self._selects[identity] = Select(
                relation, columns, self._objects(relation.rows, selected, columns), self.bsn_columns
            )
        return self._selects[identity]

    def _objects(self, rows: Rows, selected: Sequence[Field], columns: list[str]) -> Objects:
        steps = {
            shape: self.steps(shape, grouped(self.schema, shape.type, selected), columns)
            for shape in rows.shapes
        }
        return Objects(
            rows, _place(columns, rows.discriminator.selected) if rows.discriminator else None, steps
        )


def _place(columns: list[str], expression: str) -> int:
    if expression not in columns:
        columns.append(expression)
    return columns.index(expression)
