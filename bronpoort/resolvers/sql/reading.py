"""Running a plan: one statement for each relation, level by level."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from bronpoort.errors import Refusal, SourceFailed
from bronpoort.resolvers.sql.conditions import Narrowing, Sql
from bronpoort.resolvers.sql.model import Constant, Leaf
from bronpoort.resolvers.sql.plan import Objects, Select, Step
from bronpoort.resolvers.sql.statements import statement
from bronpoort.resolvers.sql.values import MISFITS, join_spellings
from bronpoort.schema.fields import TYPENAME
from bronpoort.schema.operation import Operation


@dataclass(slots=True)
class _Item:
    """A row and the object made of it, which stands in the answer `times` times."""

    row: Sequence[Any]
    data: dict[str, Any]
    times: int


class Reading:
    def __init__(
        self, operation: Operation, run: Callable[[Sql], Sequence[Sequence[Any]]], mark: str, max_rows: int
    ) -> None:
        self._operation, self._run, self._mark = operation, run, mark
        self._max_rows = self._rows_left = max_rows

    def data(self, steps: Sequence[Step]) -> dict[str, Any]:
        root = _Item((), {}, 1)
        self._fill(steps, [root])
        return root.data

    def _fill(self, steps: Sequence[Step], items: Sequence[_Item]) -> None:
        for step in steps:
            key, value = step.group.key, step.member.value
            given = self._operation.arguments_of(step.group)
            if step.select:
                self._relation(step, step.select, Narrowing(step.member.arguments, given, _path(step)), items)
                continue
            if given:  # Fails unless the mapping ignores them all.
                Narrowing(step.member.arguments, given, _path(step))
            if isinstance(value, Leaf):
                _read_leaves(step, value, items)
            elif isinstance(value, Constant):
                for item in items:
                    item.data[key] = value.value
            elif step.inner:
                inner = []
                for item in items:
                    item.data[key] = None
                    if not step.places or item.row[step.places[0]]:
                        item.data[key] = {}
                        inner.append(_Item(item.row, item.data[key], item.times))
                self._objects(step, step.inner, inner)

    def _objects(self, step: Step, objects: Objects, items: Sequence[_Item]) -> None:
        rows, place = objects.rows, objects.discriminator
        by_shape: dict[Any, list[_Item]] = {}
        for item in items:
            shape = rows.shapes[0] if place is None else rows.shape_of.get(item.row[place])
            if shape is None:
                raise SourceFailed(
                    f"a row of {_path(step)} has a discriminator that the mapping does not know"
                )
            item.data[TYPENAME] = shape.type.name
            by_shape.setdefault(shape, []).append(item)
        for shape, members in by_shape.items():
            self._fill(objects.steps[shape], members)

    def _relation(self, step: Step, select: Select, narrowing: Narrowing, parents: Sequence[_Item]) -> None:
        relation, key = select.relation, step.group.key
        if relation.needs_condition and narrowing.condition is None:
            raise Refusal.because(
                "BAD_USER_INPUT", f"Give '{_path(step)}' an argument that says which rows you want."
            )
        waiting: dict[tuple[Any, ...], list[_Item]] = {}
        for parent in parents:
            parent.data[key] = [] if relation.many else None
            forms = [
                join_spellings(parent.row[place], here, there, is_bsn=there in select.bsn_columns)
                for place, (here, there) in zip(step.places, relation.join, strict=True)
            ]
            for wanted in product(*forms):
                waiting.setdefault(wanted, []).append(parent)
        if not waiting:
            return
        items = []
        for row in self._run(statement(select, narrowing, waiting, self._rows_left + 1, self._mark)):
            owners = waiting.get(tuple(row[: len(relation.join)]))
            if owners is None:
                raise SourceFailed(f"the join of {_path(step)} matches keys that differ, as in letter case")
            item = _Item(row, {}, sum(owner.times for owner in owners))
            self._count(step, item.times)
            items.append(item)
            for owner in owners:
                if relation.many:
                    owner.data[key].append(item.data)
                elif owner.data[key] is None:
                    owner.data[key] = item.data
                else:
                    raise SourceFailed(f"{_path(step)} is one object, but several rows match")
        self._objects(step, select.objects, items)

    def _count(self, step: Step, rows: int) -> None:
        self._rows_left -= rows
        if self._rows_left < 0:
            raise Refusal.because(
                "LIMIT_EXCEEDED",
                f"At '{_path(step)}' the answer passes the limit of {self._max_rows} rows. Ask for fewer.",
            )


def _read_leaves(step: Step, leaf: Leaf, items: Sequence[_Item]) -> None:
    key, place = step.group.key, step.places[0]
    try:
        for item in items:
            stored = item.row[place]
            item.data[key] = None if stored is None else leaf.read(stored)
    except MISFITS:
        raise SourceFailed(
            f"column '{leaf.column.name}' holds a value that does not fit {_path(step)}"
        ) from None


def _path(step: Step) -> str:
    return step.group.fields[0].path
