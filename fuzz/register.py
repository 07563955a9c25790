"""A table with a column of each type, and an import into it as far as the database's door."""

from contextlib import closing
from functools import cache

from bronpoort.errors import InputError
from bronpoort.resolvers.importing.columns import ColumnHints
from bronpoort.resolvers.importing.faults import Faults
from bronpoort.resolvers.importing.formats import open_reader
from bronpoort.resolvers.importing.headings import Headings
from bronpoort.resolvers.importing.notation import Notation
from bronpoort.resolvers.importing.rows import Rows
from bronpoort.resolvers.importing.target import Target
from bronpoort.store.database import Database, resolve_url
from fuzz.target import as_file, scratch

TYPES = {
    "bsn": "TEXT PRIMARY KEY",
    "naam": "VARCHAR(20)",
    "aantal": "INTEGER",
    "bedrag": "NUMERIC(12, 2)",
    "deel": "FLOAT",
    "dag": "DATE",
    "moment": "DATETIME",
    "actief": "BOOLEAN",
    "geboren": "TEXT",
    "soort": "TEXT",
}
_HINTS = {"geboren": ColumnHints(format="partial_date"), "soort": ColumnHints(values=("A", "B"))}


@cache
def _table() -> Target:
    as_file("register.db", b"")
    database = Database(resolve_url("register.db", scratch()), "source")
    with closing(database), database.transaction() as connection:
        connection.exec_driver_sql(f"CREATE TABLE t ({', '.join(map(' '.join, TYPES.items()))})")
        return Target(connection, "t", _HINTS)


def read_rows(name: str, content: bytes) -> None:
    headings, faults = Headings(_table()), Faults()
    reader = open_reader(as_file(name, content), None, headings.count)
    rows = Rows(reader, headings.layout(reader), _table(), Notation(), lambda _step, _share: None)
    for _, values in rows.valid(faults):
        "".join(map(str, values)).encode()  # No database takes half a surrogate pair.
    if faults.rows:
        raise InputError("\n".join(fault.describe(20) for fault in faults.grouped()))
