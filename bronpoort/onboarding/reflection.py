"""A schema and a mapping for tables that exist."""

from collections.abc import Collection, Sequence
from typing import Any

import sqlalchemy as sa

from bronpoort.errors import InputError
from bronpoort.onboarding.description import Description
from bronpoort.onboarding.names import claim, field_name, is_bsn_name, subject_among, suggests_bsn, type_name
from bronpoort.resolvers.sql.describe import identifies_a_row, references
from bronpoort.schema.consumer import CONSENT_ARGUMENT, PSEUDONYM_FIELD

# A subclass stands before its base.
_SCALARS: tuple[tuple[type[Any], str], ...] = (
    (sa.Boolean, "Boolean"),
    (sa.BigInteger, "BigInt"),
    (sa.Integer, "Int"),
    (sa.Float, "Float"),
    (sa.Numeric, "Decimal"),
    (sa.DateTime, "DateTime"),
    (sa.Date, "Date"),
    (sa.Time, "Time"),
    (sa.Uuid, "UUID"),
    (sa.String, "String"),
)
_BUILT_IN = {"Boolean", "Int", "Float", "String", "ID"}
_RESERVED_TYPES = {"Query", "Mutation", "Subscription", "Pseudoniem", "BSN", *_BUILT_IN}
_HEADER = "# The register in its own terms. Rename and remove freely, and keep the mapping in step.\n"


def bsn_columns(tables: Sequence[sa.Table], known: Collection[str] = ()) -> dict[str, set[str]]:
    """For each table, the columns that are named as a BSN, are `known` as one, or are joined to one."""
    found = {
        table.name: {
            column.name
            for column in table.c
            if column.name in known
            or (suggests_bsn(column.name) and _scalar(column) in ("String", "Int", "BigInt", "Decimal"))
        }
        for table in tables
    }
    joined = [
        ((table.name, own), (other.name, theirs))
        for table in tables
        for other, join in references(table)
        for own, theirs in join.items()
    ]
    while uneven := [pair for pair in joined if len({column in found[table] for table, column in pair}) == 2]:
        for table_name, column_name in (end for pair in uneven for end in pair):
            found[table_name].add(column_name)
    return found


def reflect(tables: Sequence[sa.Table], known_bsn: Collection[str] = ()) -> Description:
    return _Reflection(tables, known_bsn).description()


def _scalar(column: sa.Column[Any]) -> str | None:
    if isinstance(column.type, sa.types.NullType):
        return "String"
    return next((name for kind, name in _SCALARS if isinstance(column.type, kind)), None)


class _Reflection:
    def __init__(self, tables: Sequence[sa.Table], known_bsn: Collection[str]) -> None:
        self._bsn = bsn_columns(tables, known_bsn)
        self._tables = [table for table in tables if any(map(_scalar, table.c))]
        taken = _RESERVED_TYPES | {name for _, name in _SCALARS}
        self._types = {table.name: claim(type_name(table.name), taken) for table in self._tables}
        self._fields: dict[str, dict[str, str]] = {table.name: {} for table in self._tables}
        self._roots: dict[str, str] = {}
        self._scalars: set[str] = set()
        self._result = Description("")

    def description(self) -> Description:
        for table in self._tables:
            self._add_columns(table)
        for table in self._tables:
            self._add_relations(table)
            self._add_root(table)
        if not self._roots:
            problem = "the database has no table with one BSN column or a primary key to ask it by"
            raise InputError("; ".join([problem, *self._result.notes]))
        blocks = ["\n".join(f"scalar {name}" for name in sorted(self._scalars - _BUILT_IN))]
        types = {"Query": self._roots} | {self._types[name]: fields for name, fields in self._fields.items()}
        for name, fields in types.items():
            blocks.append(
                "\n".join([f"type {name} {{", *(f"  {f}{rest}" for f, rest in fields.items()), "}"])
            )
        self._result.sdl = _HEADER + "\n\n".join(filter(None, blocks)) + "\n"
        return self._result

    def _add_columns(self, table: sa.Table) -> None:
        self._result.types[self._types[table.name]] = {"table": str(table.name), "fields": {}}
        for column in table.c:
            if _scalar(column) is None:
                kind = type(column.type).__name__
                self._result.notes.append(f"left out: {table.name}.{column.name}, of the type {kind}")
                continue
            type_ = self._type_of(column) + ("" if column.nullable else "!")
            self._add_field(table, field_name(column.name), type_, str(column.name))

    def _add_relations(self, table: sa.Table) -> None:
        found = [(other, join) for other, join in references(table) if other.name in self._types]
        for other, join in found:
            pairs = {str(own): str(theirs) for own, theirs in join.items()}
            is_only = sum(each is other for each, _ in found) == 1 and other is not table
            via = "" if is_only else f" via {' '.join(pairs)}"
            self._add_field(table, field_name(other.name + via), self._types[other.name], {"join": pairs})
            back = {theirs: own for own, theirs in pairs.items()}
            name = field_name(table.name + via.replace("via", "met", 1))
            self._add_field(other, name, self._one_or_more(table, set(pairs)), {"join": back})

    def _add_root(self, table: sa.Table) -> None:
        holding, notes = sorted(self._bsn[table.name]), self._result.notes
        subject = subject_among(holding)
        if subject and (len(holding) > 1 or not is_bsn_name(subject)):
            notes.append(f"{table.name} is asked by {subject}; check that it says whom a row is about")
        elif holding and not subject:
            notes.append(
                f"{table.name} has several BSN columns ({', '.join(holding)}), and none was chosen; "
                "give it a root field for the one that says whom a row is about"
            )
        columns = [table.c[subject]] if subject else list(table.primary_key)
        if not columns or not all(map(_scalar, columns)):
            notes.append(f"no root field for {table.name}: it has no single BSN column and no primary key")
            return
        taken = {CONSENT_ARGUMENT}
        arguments = {"bsn" if subject else claim(field_name(each.name), taken): each for each in columns}
        name = claim(field_name(table.name), {PSEUDONYM_FIELD, *self._roots})
        written = ", ".join(f"{argument}: {self._type_of(each)}!" for argument, each in arguments.items())
        self._roots[name] = f"({written}): {self._one_or_more(table, {each.name for each in columns})}"
        self._result.queries[name] = {"arguments": {key: str(each.name) for key, each in arguments.items()}}

    def _add_field(self, table: sa.Table, wanted: str, type_: str, source: str | dict[str, Any]) -> None:
        name = claim(wanted, set(self._fields[table.name]))
        self._fields[table.name][name] = f": {type_}"
        self._result.types[self._types[table.name]]["fields"][name] = source

    def _type_of(self, column: sa.Column[Any]) -> str:
        name = "BSN" if column.name in self._bsn[column.table.name] else str(_scalar(column))
        self._scalars.add(name)
        return name

    def _one_or_more(self, table: sa.Table, columns: set[str]) -> str:
        name = self._types[table.name]
        return name if identifies_a_row(table, columns) else f"[{name}!]!"
