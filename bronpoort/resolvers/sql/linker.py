"""Tying a mapping to the schema and the real tables, and finding all that is wrong with it."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

from graphql import (
    GraphQLField,
    GraphQLObjectType,
    GraphQLSchema,
    get_named_type,
    is_abstract_type,
    is_composite_type,
    is_leaf_type,
    is_non_null_type,
)

from bronpoort.documents import Place
from bronpoort.errors import InputError
from bronpoort.resolvers.sql.bsn_columns import BsnColumns
from bronpoort.resolvers.sql.faults import Faults
from bronpoort.resolvers.sql.inputs import InputLinker, no_index
from bronpoort.resolvers.sql.leaves import check_notations, leaf_on, list_depth, notation_of
from bronpoort.resolvers.sql.mapping import FieldMapping, QueryMapping, RootMapping, SqlMapping, TypeMapping
from bronpoort.resolvers.sql.model import Constant, Inputs, Leaf, Member, Nested, Relation, Rows, Shape
from bronpoort.resolvers.sql.tables import Column, Table, Tables
from bronpoort.resolvers.sql.values import MISFITS, Notation, constant, spellings

Entries = Mapping[str, tuple[FieldMapping, Place]]

_KEYS = {
    "a column": {"column", "format", "ignore"},
    "a constant": {"constant", "format", "ignore"},
    "a relation": {"join", *QueryMapping.model_fields},
    "an object without a join": {"fields", "prefix", "present", "ignore"},
}
_NO_ENTRY = TypeMapping()


class Linker:
    def __init__(
        self,
        schema: GraphQLSchema,
        mapping: SqlMapping,
        tables: Tables,
        bsn: BsnColumns,
        faults: Faults,
    ) -> None:
        self._schema, self._mapping, self._tables, self._faults = schema, mapping, tables, faults
        self._bsn = bsn
        self._types: dict[str, Any] = {
            name: type_
            for name, type_ in schema.type_map.items()
            if is_composite_type(type_) and type_ is not schema.query_type and not name.startswith("__")
        }
        self._rows: dict[tuple[str, Table], Rows] = {}
        self._nesting: list[Place] = []
        self._unfilled: list[partial[None]] = []
        self._arguments: list[partial[None]] = []

    def root(self) -> Shape:
        """The query type. Raises `InputErrors`."""
        faults, query = self._faults, self._schema.query_type
        assert query is not None
        check_notations(self._schema, self._mapping, faults)
        for name, entry in self._mapping.types.items():
            if faults.is_among(
                ("types", name), name, self._types, "the schema has no object, interface or union"
            ):
                self._check_type(self._types[name], entry, ("types", name))
        root = Shape(query)
        for name, asked in self._mapping.queries.items():
            place = ("queries", name)
            if faults.is_among(place, name, query.fields, "the schema has no query"):
                with faults.at(place):
                    if relation := self._relation(query.fields[name], asked, place, None):
                        root.members[name] = self._member(query, name, relation, asked, place)
        # Relations form circles, and a filter needs all fields of its rows: each waits for its turn.
        while self._unfilled:
            self._unfilled.pop()()
        for link in self._arguments:
            link()
        self._bsn.check(faults)
        faults.raise_any()
        return root

    def _check_type(self, type_: Any, entry: TypeMapping, place: Place) -> None:
        self._check_field_names(type_, entry.fields, place)
        possible = [member.name for member in self._objects(type_)]
        if not is_abstract_type(type_) and (entry.discriminator or entry.members):
            self._faults.add(place, "only an interface or union has a discriminator and members")
        elif entry.members and not entry.discriminator:
            self._faults.add((*place, "members"), "name the discriminator column that holds these values")
        else:
            for name in entry.members:
                self._faults.is_among(
                    (*place, "members", name), name, possible, f"{type_.name} has no member"
                )
        if entry.table:
            with self._faults.at((*place, "table")):
                self._rows_on(type_, self._tables.named(entry.table))

    def _check_field_names(self, type_: Any, names: Collection[str], place: Place) -> None:
        known = [name for owner in (type_, *self._objects(type_)) for name in getattr(owner, "fields", ())]
        for name in names:
            self._faults.is_among((*place, "fields", name), name, known, f"{type_.name} has no field")

    def _objects(self, type_: Any) -> list[GraphQLObjectType]:
        return list(self._schema.get_possible_types(type_)) if is_abstract_type(type_) else [type_]

    def _entry(self, name: str) -> TypeMapping:
        return self._mapping.types.get(name, _NO_ENTRY)

    def _families(self, type_: Any, table: Table | None = None) -> list[str]:
        """The mapped interfaces and unions that `type_` belongs to, but for those on another table."""
        found = []
        for name, entry in self._mapping.types.items():
            family = self._types.get(name)
            if family and is_abstract_type(family) and self._schema.is_sub_type(family, type_):
                with self._faults.at(("types", name, "table")):
                    if not (table and entry.table) or self._tables.named(entry.table or "") is table:
                        found.append(name)
        return found

    def _table_of(self, type_: Any, entry: QueryMapping, place: Place) -> Table | None:
        candidates = [(entry.table, place)]
        candidates += [
            (self._entry(name).table, ("types", name)) for name in (type_.name, *self._families(type_))
        ]
        for name, where in candidates:
            if name:
                with self._faults.at((*where, "table")):
                    return self._tables.named(name)
                return None
        raise InputError(f"{type_.name} has no table; give it one under types")

    def _rows_on(self, type_: Any, table: Table) -> Rows:
        if (type_.name, table) not in self._rows:
            rows = self._rows[type_.name, table] = self._empty_rows(type_, table, whole_rows=True)
            for shape in rows.shapes:
                self._unfilled.append(partial(self._fill, shape, table, {}, "", ("types", type_.name)))
        return self._rows[type_.name, table]

    def _empty_rows(self, type_: Any, table: Table, *, whole_rows: bool) -> Rows:
        rows = Rows(table, table.key, [Shape(member) for member in self._objects(type_)])
        names = [type_.name, *(self._families(type_, table) if whole_rows else ())]
        if whole_rows and (keyed := next((name for name in names if self._entry(name).key), None)):
            rows.key = self._columns(table, self._entry(keyed).key, ("types", keyed, "key"))
        decider = next((name for name in names if self._entry(name).discriminator), None)
        if decider is None:
            if len(rows.shapes) != 1:
                self._faults.add(
                    ("types", type_.name), "name the discriminator column that tells its members apart"
                )
            return rows
        entry, rows.is_part = self._entry(decider), decider != type_.name
        with self._faults.at(("types", decider, "discriminator")):
            column = rows.discriminator = table.column(entry.discriminator or "")
            if entry.members:
                rows.shapes = [shape for shape in rows.shapes if shape.type.name in entry.members]
            for shape in rows.shapes:
                place = ("types", decider, "members", shape.type.name)
                for text in entry.members.get(shape.type.name, [shape.type.name]):
                    if not (forms := spellings(text, column, Notation())):
                        self._faults.add(
                            place, f"the {column.kind} column '{column.name}' cannot hold '{text}'"
                        )
                    if any(rows.shape_of.setdefault(form, shape) is not shape for form in forms):
                        self._faults.add(place, f"'{text}' already stands for another member")
        return rows

    def _columns(self, table: Table, names: Collection[str], place: Place) -> tuple[Column, ...]:
        found = []
        for name in names:
            with self._faults.at(place):
                found.append(table.column(name))
        return tuple(found)

    def _fill(self, shape: Shape, table: Table, inline: Entries, prefix: str, home: Place) -> None:
        entries: dict[str, tuple[FieldMapping, Place]] = {}
        for owner in (*self._families(shape.type, table), shape.type.name):
            entries |= _placed(self._entry(owner).fields, ("types", owner))
        entries |= inline
        for name, definition in shape.type.fields.items():
            entry, place = entries.get(name, (None, (*home, name)))
            with self._faults.at(place):
                if entry is None:
                    if not (
                        is_leaf_type(get_named_type(definition.type)) and table.column_like(prefix + name)
                    ):
                        continue
                    entry = FieldMapping()
                if value := self._value(shape.type, name, entry, place, table, prefix):
                    shape.members[name] = self._member(shape.type, name, value, entry, place)

    def _value(
        self,
        owner: GraphQLObjectType,
        name: str,
        entry: FieldMapping,
        place: Place,
        table: Table,
        prefix: str,
    ) -> Leaf | Constant | Nested | Relation | None:
        definition = owner.fields[name]
        type_ = get_named_type(definition.type)
        if is_leaf_type(type_):
            kind = "a column" if entry.constant is None else "a constant"
        else:
            kind = "a relation" if entry.join else "an object without a join"
        if stray := sorted(entry.model_fields_set - _KEYS[kind]):
            raise InputError(
                f"{definition.type} is mapped here as {kind}, which takes no {' or '.join(stray)}"
            )
        if not is_leaf_type(type_):
            if entry.join:
                return self._relation(definition, entry, place, table)
            return self._nested(definition, entry, place, table)
        coordinate = f"{owner.name}.{name}"
        is_bsn = coordinate in self._bsn.marked
        notation = notation_of(type_, self._mapping, is_bsn, entry.format)
        if entry.constant is not None:
            if notation.format == "bsn" and not is_bsn:
                raise InputError(f"this constant has the format bsn, and {coordinate} is not marked as one")
            try:
                value = constant(entry.constant, notation)
            except MISFITS:
                raise InputError(f"this constant is no {type_.name}") from None
            return Constant([value] if list_depth(definition.type) else value)
        column = table.column(entry.column) if entry.column else table.column_like(prefix + name)
        leaf = leaf_on(column or table.column(prefix + name), definition.type, notation, is_bsn)
        self._bsn.use(coordinate, leaf.column, place, is_marked=is_bsn, as_bsn=notation.format == "bsn")
        return leaf

    def _member(
        self, owner: GraphQLObjectType, name: str, value: Any, entry: QueryMapping, place: Place
    ) -> Member:
        member = Member(value, Inputs())
        relation = value if isinstance(value, Relation) else None
        linker = InputLinker(self._mapping, self._bsn, self._faults, place, entry, relation)
        self._arguments.append(
            partial(linker.fill, member.arguments, f"{owner.name}.{name}", owner.fields[name])
        )
        return member

    def _nested(self, definition: GraphQLField, entry: FieldMapping, place: Place, table: Table) -> Nested:
        type_ = get_named_type(definition.type)
        if list_depth(definition.type):
            raise InputError("a list of objects needs a join")
        if (own := self._entry(type_.name).table) and not (entry.fields or entry.prefix):
            raise InputError(f"{type_.name} is a row of table '{own}'; give this field a join")
        if place in self._nesting:
            raise InputError("this object holds itself without end; give it a join")
        self._check_field_names(type_, entry.fields, place)
        rows = self._empty_rows(type_, table, whole_rows=False)
        self._nesting.append(place)
        for shape in rows.shapes:
            self._fill(shape, table, _placed(entry.fields, place), entry.prefix, (*place, "fields"))
        self._nesting.pop()
        if entry.present:
            return Nested(rows, self._columns(table, [entry.present], (*place, "present")))
        return Nested(rows, () if is_non_null_type(definition.type) else _signs(rows))

    def _relation(
        self, definition: GraphQLField, entry: FieldMapping | RootMapping, place: Place, own: Table | None
    ) -> Relation | None:
        type_, depth = get_named_type(definition.type), list_depth(definition.type)
        if is_leaf_type(type_) or depth > 1:
            raise InputError(f"rows give an object or a list of objects, and this is {definition.type}")
        if (table := self._table_of(type_, entry, place)) is None:
            return None
        rows, join = self._rows_on(type_, table), []
        if own and isinstance(entry, FieldMapping):
            for here, there in entry.join.items():
                with self._faults.at((*place, "join", here)):
                    join.append(_joinable(own.column(here), table.column(there)))
                    self._bsn.join(*join[-1])
            names = [there.name for _, there in join]
            if not names:
                return None
            if table.indexed is not None and table.indexed.isdisjoint(names):
                self._faults.warn((*place, "join"), no_index(table.name, names))
        order = []
        for term in entry.order:
            for column in self._columns(table, [term.removeprefix("-")], (*place, "order")):
                order.append(f"{column.compared}{' DESC' * term.startswith('-')} NULLS LAST")
        order += [column.compared for column in rows.key]
        needs_condition = isinstance(entry, RootMapping) and not entry.all_rows
        return Relation(
            rows, tuple(join), depth == 1, tuple(order), bool(entry.order) and not depth, needs_condition
        )


def _placed(fields: Mapping[str, FieldMapping], place: Place) -> Entries:
    return {name: (entry, (*place, "fields", name)) for name, entry in fields.items()}


def _joinable(here: Column, there: Column) -> tuple[Column, Column]:
    kinds = {here.kind, there.kind}
    if "json" in kinds or not (
        len(kinds) == 1 or kinds & {"text", "untyped"} or kinds == {"integer", "decimal"}
    ):
        raise InputError(f"a {here.kind} column cannot be joined to a {there.kind} column")
    return here, there


def _signs(rows: Rows) -> tuple[Column, ...]:
    """The columns that show whether a nested object is there: those it cannot lack, or else all."""
    if rows.discriminator:
        return (rows.discriminator,)
    required: list[Column] = []
    others: list[Column] = []
    for shape in rows.shapes:
        for name, member in shape.members.items():
            found = required if is_non_null_type(shape.type.fields[name].type) else others
            if isinstance(member.value, Leaf):
                found.append(member.value.column)
            elif isinstance(member.value, Nested):
                found += member.value.signs or _signs(member.value.rows)
    return tuple(required or others)
