"""What a linked mapping makes of the fields and arguments that a catalog names."""

from collections.abc import Collection, Sequence

from bronpoort.resolvers.sql.conditions import OPERATORS
from bronpoort.resolvers.sql.model import Comparison, Inputs, Logic, Member, Nested, Relation, Rule, Shape


def members_at(root: Shape, path: str) -> list[Member]:
    """The field at this dotted path, for each type that can stand there. Empty unless all are mapped."""
    shapes: Collection[Shape] = [root]
    members: list[Member] = []
    for name in path.split("."):
        owners = [shape for shape in shapes if name in shape.type.fields]
        if any(name not in shape.members for shape in owners):
            return []
        members = [shape.members[name] for shape in owners]
        values = [member.value for member in members]
        shapes = {
            shape for value in values if isinstance(value, Nested | Relation) for shape in value.rows.shapes
        }
    return members


def is_equality(arguments: Inputs, steps: Sequence[str]) -> bool:
    """Whether every row that comes back has a column equal to the value at this argument path."""
    rule: Rule | None = arguments
    for step in steps:
        if isinstance(rule, Logic) and rule.word == "and":
            rule = rule.operand
        rule = rule.rules.get(step) if isinstance(rule, Inputs) else None
    return isinstance(rule, Comparison) and OPERATORS[rule.operator] == OPERATORS["eq"]
