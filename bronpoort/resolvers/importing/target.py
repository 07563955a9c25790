"""The table that an import fills, as the database describes it."""

import warnings
from collections.abc import Mapping

import sqlalchemy as sa
from sqlalchemy.exc import NoSuchTableError, SAWarning

from bronpoort.errors import InputError
from bronpoort.resolvers.importing.columns import ColumnHints


class Target:
    def __init__(self, connection: sa.Connection, name: str, hints: Mapping[str, ColumnHints]) -> None:
        self.table = _reflect(connection, name)
        self.is_sqlite = connection.dialect.name == "sqlite"
        self.key = [column.name for column in self.table.primary_key]
        if not self.key:
            raise InputError(f"table {name} has no primary key, so no row can be told from another")
        if strangers := [column for column in hints if column not in self.table.c]:
            raise InputError(f"table {name} has no column {', '.join(strangers)}, which the source describes")
        self.columns = {column.name: column for column in self.table.c if column.computed is None}
        self.hints = {column: hints.get(column, ColumnHints()) for column in self.columns}
        self.required = [
            column.name
            for column in self.columns.values()
            if column.primary_key or not (column.nullable or column.server_default)
        ]

    def may_be_null(self, name: str) -> bool:
        return bool(self.columns[name].nullable) and name not in self.key


def _reflect(connection: sa.Connection, name: str) -> sa.Table:
    try:
        # Indexes and types that SQLAlchemy does not know are no concern of the import.
        with warnings.catch_warnings(action="ignore", category=SAWarning):
            return sa.Table(name, sa.MetaData(), autoload_with=connection, resolve_fks=False)
    except NoSuchTableError:
        tables = ", ".join(sa.inspect(connection).get_table_names()) or "none"
        raise InputError(f"the source has no table {name}; it has: {tables}") from None
