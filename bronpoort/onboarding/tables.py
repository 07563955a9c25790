"""Empty tables for a given schema."""

from typing import Any

import sqlalchemy as sa
from graphql import GraphQLEnumType, GraphQLField, GraphQLObjectType, get_named_type

from bronpoort.onboarding.names import same_noun, sql_name
from bronpoort.onboarding.shapes import Shapes, is_list, leaves, relations
from bronpoort.resolvers.importing.columns import ColumnHints

_COLUMN_TYPES: dict[str, sa.types.TypeEngine[Any]] = {
    "Int": sa.Integer(),
    "BigInt": sa.BigInteger(),
    "Long": sa.BigInteger(),
    "Float": sa.Float(),
    "Decimal": sa.Numeric(),
    "Boolean": sa.Boolean(),
    "Date": sa.Date(),
    "Datum": sa.Date(),
    "DateTime": sa.DateTime(),
}
_ROW_NUMBER = "volgnummer"


class Design:
    """One table for each object type, each with the primary key that an import needs."""

    def __init__(self, shapes: Shapes) -> None:
        self._shapes = shapes
        self.metadata = sa.MetaData()
        self.hints: dict[str, dict[str, ColumnHints]] = {}
        self._tables = {type_.name: self._table(type_) for type_ in shapes.objects}
        for type_ in shapes.objects:
            for name, field, target in relations(type_):
                if target.name in self._tables:
                    self._relate(type_, name, field, target)

    def _table(self, type_: GraphQLObjectType) -> sa.Table:
        table = sa.Table(sql_name(type_.name), self.metadata, extend_existing=True)
        hints = self.hints.setdefault(table.name, {})
        for name, field in leaves(type_).items():
            leaf, column = get_named_type(field.type), sql_name(name)
            if f"{type_.name}.{name}" in self._shapes.bsn:
                hints[column] = ColumnHints(format="bsn")
            elif isinstance(leaf, GraphQLEnumType) and not is_list(field):
                hints[column] = ColumnHints(values=tuple(leaf.values))
            _add(table, column, sa.JSON() if is_list(field) else _COLUMN_TYPES.get(leaf.name, sa.Text()))
        asked = [
            (self._asked_by(table, root), is_list(field))
            for root, field, target in self._shapes.roots()
            if target is type_
        ]
        for number, (columns, _) in enumerate(asked):
            if columns:
                sa.Index(f"{table.name}_index_{number}", *(table.c[name] for name in columns))
        key = next((columns for columns, several in asked if columns and not several), None)
        if key is None and "id" not in table.c and asked and asked[0][0]:
            key = [*asked[0][0], _add(table, _ROW_NUMBER, sa.Integer())]
        if key is None:
            key = ["code" if "code" in table.c and "id" not in table.c else _add(table, "id", sa.Text())]
        table.append_constraint(sa.PrimaryKeyConstraint(*dict.fromkeys(key)))
        return table

    def _asked_by(self, table: sa.Table, root: str) -> list[str]:
        columns = []
        for argument in self._shapes.arguments(root):
            column = next((each.name for each in table.c if same_noun(each.name, argument.name)), None)
            if argument.is_bsn:
                own = (name for name in ("bsn", "burgerservicenummer") if name in table.c)
                column = column or next(own, None) or _add(table, "bsn", sa.Text())
            columns += [column] if column and column not in columns else []
        return columns

    def _relate(
        self, type_: GraphQLObjectType, name: str, field: GraphQLField, to: GraphQLObjectType
    ) -> None:
        own, other = self._tables[type_.name], self._tables[to.name]
        if is_list(field):
            holder, referred, prefix = other, own, own.name
        elif any(is_list(back) and target is type_ for _, back, target in relations(to)):
            holder, referred, prefix = own, other, other.name
        else:
            holder, referred, prefix = own, other, name
        key = list(referred.primary_key)
        names = [sql_name(f"{prefix} {column.name}") for column in key]
        if any(constraint.column_keys == names for constraint in holder.foreign_key_constraints):
            return
        for link, column in zip(names, key, strict=True):
            _add(holder, link, column.type)
            if column.name in ("bsn", "burgerservicenummer"):
                self.hints[holder.name][link] = ColumnHints(format="bsn")
        holder.append_constraint(sa.ForeignKeyConstraint(names, key))
        sa.Index(f"{holder.name}_by_{names[0]}", *(holder.c[link] for link in names))


def _add(table: sa.Table, name: str, kind: sa.types.TypeEngine[Any]) -> str:
    if name not in table.c:
        table.append_column(sa.Column(name, kind, autoincrement=False))
    return name
