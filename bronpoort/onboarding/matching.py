"""A mapping between a given schema and given tables, as far as their names and keys imply one."""

from collections.abc import Iterable, Sequence
from typing import Any

import sqlalchemy as sa
from graphql import GraphQLObjectType

from bronpoort.onboarding.description import Description
from bronpoort.onboarding.names import is_bsn_name, same_noun, squashed
from bronpoort.onboarding.reflection import bsn_columns, subject_column
from bronpoort.onboarding.shapes import Shapes, is_list, leaves, relations
from bronpoort.resolvers.sql.describe import references


def match(sdl: str, shapes: Shapes, tables: Sequence[sa.Table]) -> Description:
    result = Description(sdl)
    holding_bsn = bsn_columns(tables)
    by_name = {table.name: table for table in tables}
    found: dict[str, sa.Table] = {}
    for type_ in shapes.objects:
        names = [type_.name, *(root for root, _, target in shapes.roots() if target is type_)]
        if name := next(filter(None, (_named(each, by_name) for each in names)), None):
            found[type_.name] = by_name[name]
        else:
            result.to_add.append(f"types.{type_.name}: name its table")

    def column_for(table: sa.Table, name: str, is_bsn: bool) -> str | None:
        subject = subject_column(table, holding_bsn[table.name]) if is_bsn else None
        column = _named(name, table.c.keys()) or subject
        return column and str(column)

    for type_ in (each for each in shapes.objects if each.name in found):
        table = found[type_.name]
        fields: dict[str, Any] = {name: column_for(table, name, is_bsn_name(name)) for name in leaves(type_)}
        for name, _, target in relations(type_):
            join = _join(type_, name, target, found) if target.name in found else None
            fields[name] = join and {"join": {str(own): str(theirs) for own, theirs in join.items()}}
        result.types[type_.name] = {"table": str(table.name), "fields": _known(fields)}
        result.to_add += [
            f"types.{type_.name}.fields.{name}: name its {'column' if name in leaves(type_) else 'join'}"
            for name in type_.fields
            if not fields.get(name)
        ]
    for root, _, target in (each for each in shapes.roots() if each[2].name in found):
        arguments = {
            each.path: column_for(found[target.name], each.name, each.is_bsn)
            for each in shapes.arguments(root)
        }
        result.queries[root] = {"arguments": _known(arguments)}
        result.to_add += [
            f"queries.{root}.arguments.{path}: name its column" for path in arguments if not arguments[path]
        ]
    result.to_add += [
        f"queries.{root}: say what answers it" for root in shapes.query.fields if root not in result.queries
    ]
    return result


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
