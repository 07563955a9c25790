"""A mapping between a given schema and given tables, as far as their names and keys imply one."""

from collections.abc import Iterable, Sequence
from typing import Any

import sqlalchemy as sa
from graphql import GraphQLField, GraphQLObjectType

from bronpoort.onboarding.description import Description
from bronpoort.onboarding.names import same_noun, squashed
from bronpoort.onboarding.reflection import bsn_columns
from bronpoort.onboarding.shapes import Shapes, filters, is_list, leaves, relations
from bronpoort.resolvers.sql.describe import references


def match(sdl: str, shapes: Shapes, tables: Sequence[sa.Table]) -> Description:
    return _Matching(sdl, shapes, tables).description()


class _Matching:
    def __init__(self, sdl: str, shapes: Shapes, tables: Sequence[sa.Table]) -> None:
        self._shapes, self._result = shapes, Description(sdl)
        self._holding_bsn = bsn_columns(tables)
        self._by_name = {table.name: table for table in tables}
        self._found: dict[str, sa.Table] = {}

    def description(self) -> Description:
        shapes, result = self._shapes, self._result
        for type_ in shapes.objects:
            self._find_table(type_)
        for type_ in (each for each in shapes.objects if each.name in self._found):
            self._add_type(type_)
        for root, field, target in (each for each in shapes.roots() if each[2].name in self._found):
            self._add_root(root, field, target)
        result.to_add += [
            f"queries.{root}: say what answers it"
            for root in shapes.query.fields
            if root not in result.queries
        ]
        return result

    def _find_table(self, type_: GraphQLObjectType) -> None:
        names = [type_.name, *(root for root, _, target in self._shapes.roots() if target is type_)]
        if name := next(filter(None, (_named(each, self._by_name) for each in names)), None):
            self._found[type_.name] = self._by_name[name]
            self._note_if_inexact(f"types.{type_.name}", type_.name, "table", name)
        else:
            self._result.to_add.append(f"types.{type_.name}: name its table")

    def _add_type(self, type_: GraphQLObjectType) -> None:
        table, home = self._found[type_.name], f"types.{type_.name}.fields"
        fields: dict[str, Any] = {
            name: self._column(table, name, f"{type_.name}.{name}", f"{home}.{name}")
            for name in leaves(type_)
        }
        for name, field, target in relations(type_):
            if join := _join(type_, name, target, self._found) if target.name in self._found else None:
                pairs = {str(own): str(theirs) for own, theirs in join.items()}
                fields[name] = _known({"join": pairs, "filter": _one_or_all(filters(field))})
        self._result.types[type_.name] = {"table": str(table.name), "fields": _known(fields)}
        self._result.to_add += [
            f"{home}.{name}: name its join" for name in type_.fields if name not in fields
        ]

    def _add_root(self, root: str, field: GraphQLField, target: GraphQLObjectType) -> None:
        table, where = self._found[target.name], filters(field)
        mapped, arguments = self._result.types[target.name]["fields"], {}
        for each in self._shapes.arguments(root):
            first, *rest = each.path.split(".")
            place = f"queries.{root}.arguments.{each.path}"
            if first in where and len(rest) > 1:
                # `where.partner.bsn` is not this row's BSN.
                self._result.to_add.append(f"{place}: name its column")
            elif not (first in where and isinstance(mapped.get(each.name), str)):
                arguments[each.path] = self._column(table, each.name, each.coordinate, place)
        self._result.queries[root] = _known({"filter": _one_or_all(where), "arguments": _known(arguments)})

    def _column(self, table: sa.Table, name: str, coordinate: str, place: str) -> str | None:
        holding, is_bsn = sorted(self._holding_bsn[table.name]), coordinate in self._shapes.bsn
        column = _named(name, table.c.keys())
        if column is None and is_bsn and len(holding) == 1:
            column = holding[0]
        if column is None:
            choice = f", such as {' or '.join(holding)}" if is_bsn and holding else ""
            self._result.to_add.append(f"{place}: name its column{choice}")
            return None
        self._note_if_inexact(place, name, "column", column)
        if column in holding and not is_bsn and coordinate not in self._result.marks:
            self._result.marks.append(coordinate)
        return str(column)

    def _note_if_inexact(self, place: str, wanted: str, kind: str, chosen: str) -> None:
        if squashed(wanted) != squashed(chosen):
            self._result.notes.append(f"{place} is taken to be the {kind} {chosen}; check it")


def _one_or_all(names: list[str]) -> str | list[str]:
    return names[0] if len(names) == 1 else names


def _known(entries: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in entries.items() if value}


def _named(wanted: str, names: Iterable[str]) -> str | None:
    alike = [name for name in names if same_noun(name, wanted)]
    exact = [name for name in alike if squashed(name) == squashed(wanted)] or alike
    return exact[0] if len(exact) == 1 else None


def _join(
    type_: GraphQLObjectType, name: str, target: GraphQLObjectType, tables: dict[str, sa.Table]
) -> dict[str, str] | None:
    """A wrong join would release another person's rows, so a doubtful one is left to the user."""
    own, other, several = tables[type_.name], tables[target.name], is_list(type_.fields[name])
    outward = [] if several else [join for table, join in references(own) if table is other]
    inward = [{b: a for a, b in join.items()} for table, join in references(other) if table is own]
    named = [join for join in outward if all(squashed(each).startswith(squashed(name)) for each in join)]
    if len(named) == 1:
        return named[0]
    rivals = sum(each is target and is_list(field) == several for _, field, each in relations(type_))
    joins = outward or inward
    return joins[0] if len(joins) == 1 and rivals == 1 and own is not other else None
