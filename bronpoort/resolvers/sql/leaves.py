"""Tying a scalar or an enum to a column."""

from typing import Any

from graphql import (
    GraphQLEnumType,
    GraphQLList,
    GraphQLNamedType,
    GraphQLScalarType,
    GraphQLSchema,
    get_named_type,
    get_nullable_type,
    is_specified_scalar_type,
)

from bronpoort.errors import InputError
from bronpoort.resolvers.sql.faults import Faults
from bronpoort.resolvers.sql.mapping import SqlMapping
from bronpoort.resolvers.sql.model import Leaf
from bronpoort.resolvers.sql.tables import Column
from bronpoort.resolvers.sql.values import Notation, reader

_FORMAT_OF = {
    "String": "text",
    "ID": "text",
    "Int": "integer",
    "Float": "number",
    "Boolean": "boolean",
    "UUID": "uuid",
    "JSON": "json",
}
_UNFIT_KINDS = {
    "integer": ("date", "datetime", "uuid", "boolean"),
    "number": ("date", "datetime", "uuid", "boolean"),
    "bsn": ("date", "datetime", "uuid", "boolean"),
    "boolean": ("date", "datetime", "uuid", "float"),
    "uuid": ("date", "datetime", "boolean", "integer", "decimal", "float"),
}


def check_notations(schema: GraphQLSchema, mapping: SqlMapping, faults: Faults) -> None:
    types = schema.type_map.values()
    scalars = [t.name for t in types if isinstance(t, GraphQLScalarType) and not is_specified_scalar_type(t)]
    enums = {type_.name: type_.values for type_ in types if isinstance(type_, GraphQLEnumType)}
    for name in mapping.scalars:
        faults.is_among(("scalars", name), name, scalars, "the schema has no custom scalar")
    for name, values in mapping.enums.items():
        if faults.is_among(("enums", name), name, enums, "the schema has no enum"):
            meaning = {value: value for value in enums[name] if value not in values}
            for value, texts in values.items():
                faults.is_among(("enums", name, value), value, enums[name], f"{name} has no value")
                for text in texts:
                    if meaning.setdefault(text, value) != value:
                        faults.add(("enums", name, value), f"'{text}' already stands for {meaning[text]}")


def notation_of(type_: GraphQLNamedType, mapping: SqlMapping, is_bsn: bool, given: str | None) -> Notation:
    if isinstance(type_, GraphQLEnumType):
        stored = mapping.enums.get(type_.name, {})
        return Notation(enum={name: stored.get(name, (name,)) for name in type_.values})
    usual = "bsn" if is_bsn and type_.name != "Int" else _FORMAT_OF.get(type_.name)
    return Notation(given or mapping.scalars.get(type_.name) or usual)


def check_fit(type_: GraphQLNamedType, notation: Notation, column: Column) -> None:
    unfit = ("binary", *_UNFIT_KINDS.get(notation.format or "", ()))
    if column.kind in unfit or (type_.name in ("Date", "Datum") and column.kind == "datetime"):
        raise InputError(
            f"the {column.kind} column '{column.name}' does not fit {type_.name}; "
            "change the schema, or convert the column in a view"
        )


def leaf_on(column: Column, type_: Any, notation: Notation, is_bsn: bool) -> Leaf:
    check_fit(get_named_type(type_), notation, column)
    depth = list_depth(type_)
    if depth and column.kind not in ("json", "text", "untyped"):
        raise InputError(f"a list needs an array or JSON, and column '{column.name}' is {column.kind}")
    return Leaf(column, notation, reader(column, notation, depth), is_bsn)


def list_depth(type_: Any) -> int:
    type_ = get_nullable_type(type_)
    return 1 + list_depth(type_.of_type) if isinstance(type_, GraphQLList) else 0
