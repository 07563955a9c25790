"""The register's tables and views, as the database describes them."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Literal

import sqlalchemy as sa

from bronpoort.documents import suggestion
from bronpoort.errors import InputError

Kind = Literal[
    "text", "integer", "decimal", "float", "boolean", "date", "datetime", "uuid", "json", "binary", "untyped"
]

_KINDS: dict[str, Kind] = {
    r".*\[\]|jsonb?": "json",
    r"(unsigned )?(tiny|small|medium|big)? ?int(eger|\d)?\b.*": "integer",
    r"(numeric|decimal)\b.*": "decimal",
    r"(real|double|float).*": "float",
    r"bool(ean)?": "boolean",
    r"date": "date",
    r"(datetime|timestamp).*": "datetime",
    r"uuid": "uuid",
    r"blob|bytea": "binary",
    r".*(char|text|clob).*": "text",
}

_SQLITE = {
    "tables": """
        SELECT 'main', name, 1, type = 'view', name FROM sqlite_master WHERE type IN ('table', 'view')""",
    "columns": "SELECT name, type, pk FROM pragma_table_xinfo(?)",
    "indexed": "SELECT c.name FROM pragma_index_list(?) i, pragma_index_info(i.name) c WHERE c.seqno = 0",
}
_POSTGRESQL = {
    "tables": """
        SELECT nspname, relname, pg_table_is_visible(c.oid), relkind IN ('v', 'f'), c.oid
        FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
        WHERE relkind IN ('r', 'p', 'm', 'v', 'f') AND nspname NOT IN ('pg_catalog', 'information_schema')""",
    "columns": """
        SELECT attname,
            CASE typtype WHEN 'e' THEN 'enum' WHEN 'd' THEN format_type(typbasetype, typtypmod)
                ELSE format_type(atttypid, atttypmod) END,
            (SELECT array_position(conkey, attnum) FROM pg_constraint
                WHERE conrelid = attrelid AND contype = 'p')
        FROM pg_attribute JOIN pg_type t ON t.oid = atttypid
        WHERE attrelid = %s AND attnum > 0 AND NOT attisdropped ORDER BY attnum""",
    "indexed": """
        SELECT attname FROM pg_index JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[0]
        WHERE indrelid = %s""",
}


@dataclass(frozen=True, slots=True, eq=False)
class Column:
    """`compared` and `selected` are its SQL, in a statement that calls the table `t`."""

    name: str
    kind: Kind
    compared: str
    selected: str
    in_sqlite: bool
    scale: int | None = None
    has_zone: bool = False


@dataclass(frozen=True, slots=True, eq=False)
class Table:
    name: str
    sql: str
    columns: dict[str, Column]
    key: tuple[Column, ...]
    indexed: frozenset[str] | None
    """The columns that an index starts with. Unknown for a view."""

    def column(self, name: str) -> Column:
        found = _same_name(name, self.columns)
        if found is None:
            raise InputError(f"table '{self.name}' has no column '{name}'.{suggestion(name, self.columns)}")
        return self.columns[found]

    def column_like(self, field: str) -> Column | None:
        """The column of a field's name, ignoring case and underscores."""
        found = _same_name(field, self.columns, ignoring="_")
        return None if found is None else self.columns[found]


class Tables:
    def __init__(self, connection: sa.Connection) -> None:
        self._connection = connection
        self._sqlite = connection.dialect.name == "sqlite"
        self._quote = connection.dialect.identifier_preparer.quote_identifier
        self._listed: dict[str, tuple[str, bool, Any]] = {}
        self._described: dict[str, Table] = {}
        for schema, name, visible, is_view, identity in self._ask("tables"):
            entry = (f"{self._quote(schema)}.{self._quote(name)}", is_view, identity)
            self._listed[f"{schema}.{name}"] = entry
            if visible:
                self._listed[name] = entry

    def named(self, name: str) -> Table:
        found = _same_name(name, self._listed)
        if found is None:
            raise InputError(f"the database has no table or view '{name}'.{suggestion(name, self._listed)}")
        sql, is_view, identity = self._listed[found]
        if sql not in self._described:
            described = self._ask("columns", identity)
            columns = {name: self._column(name, declared.lower()) for name, declared, _ in described}
            key = [name for _, name in sorted((place, name) for name, _, place in described if place)]
            indexed = frozenset([*key[:1], *(name for (name,) in self._ask("indexed", identity))])
            self._described[sql] = Table(
                found, sql, columns, tuple(columns[name] for name in key), None if is_view else indexed
            )
        return self._described[sql]

    def _ask(self, question: str, *parameters: Any) -> list[Any]:
        statement = (_SQLITE if self._sqlite else _POSTGRESQL)[question]
        return list(self._connection.exec_driver_sql(statement, parameters))

    def _column(self, name: str, declared: str) -> Column:
        kind = next((kind for pattern, kind in _KINDS.items() if re.fullmatch(pattern, declared)), None)
        compared = selected = f"t.{self._quote(name)}"
        if self._sqlite:
            kind = kind or "untyped"
        elif kind is None:
            kind = "text"
            compared = selected = f"CAST({compared} AS text)"
        elif declared.endswith("[]"):
            selected = f"to_jsonb({compared})"
        elif declared.startswith(("character(", "bpchar")):
            selected = f"CAST({compared} AS text)"  # Without its padding.
        scale = re.search(r",\s*(\d+)\s*\)", declared)
        has_zone = "with time zone" in declared
        return Column(
            name, kind, compared, selected, self._sqlite, int(scale[1]) if scale else None, has_zone
        )


def _same_name(name: str, known: Collection[str], ignoring: str = "") -> str | None:
    if name in known:
        return name
    folded = name.casefold().replace(ignoring, "")
    alike = [other for other in known if other.casefold().replace(ignoring, "") == folded]
    if len(alike) > 1:
        raise InputError(f"'{name}' could be {' or '.join(map(repr, alike))}; name one exactly")
    return alike[0] if alike else None
