"""Setting up the source of a new installation, from whatever the user has."""

from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

import sqlalchemy as sa

from bronpoort.errors import InputError
from bronpoort.onboarding.description import Description
from bronpoort.onboarding.inference import DataFile, Inference
from bronpoort.onboarding.matching import match
from bronpoort.onboarding.reflection import reflect
from bronpoort.onboarding.shapes import Shapes
from bronpoort.onboarding.tables import Design
from bronpoort.resolvers.importing.columns import ColumnHints
from bronpoort.resolvers.importing.load import count_rows, import_file
from bronpoort.resolvers.importing.records import Progress
from bronpoort.resolvers.sql.describe import describe
from bronpoort.schema.sdl import read_sdl
from bronpoort.store.database import Database
from bronpoort.textfiles import read_text


@dataclass
class Register:
    description: Description
    summary: str
    hints: dict[str, dict[str, ColumnHints]] = field(default_factory=dict)


def from_api(schema: Path) -> Register:
    read_sdl(schema)
    return Register(Description(read_text(schema)), "The source is your GraphQL API, which was not called.")


def from_database(database: Database) -> Register:
    description = reflect(describe(database))
    return Register(description, f"Root fields: {', '.join(description.queries)}.")


def from_schema_and_database(schema: Path, database: Database) -> Register:
    description = match(read_text(schema), Shapes(read_sdl(schema)), describe(database))
    return Register(description, "The mapping follows from names and foreign keys; check it.")


def from_schema(schema: Path, database: Database) -> Register:
    shapes = Shapes(read_sdl(schema))
    design = Design(shapes)
    with database.transaction() as connection:
        design.metadata.create_all(connection)
    tables = describe(database)
    listed = "".join(f"\n  {table.name}: {', '.join(table.c.keys())}" for table in tables)
    summary = f"Made empty tables, to fill with `bronpoort source import`:{listed or ' none.'}"
    return Register(match(read_text(schema), shapes, tables), summary, design.hints)


def from_data(data: DataFile, database: Database, undo: ExitStack, progress: Progress) -> Register:
    """`undo` is given what removes the new table again."""
    inferred = Inference(data, progress)
    table = inferred.table
    with database.transaction() as connection:
        if sa.inspect(connection).has_table(table.name):
            raise InputError(f"the database has a table {table.name} already; name another with --table")
        table.create(connection)
    undo.callback(_drop, table, database)
    report = import_file(
        database,
        table.name,
        data.path,
        inferred.hints,
        skip_invalid=data.skip_invalid,
        encoding=data.encoding,
        sheet=data.sheet,
        date_order=data.date_order,
        decimal=data.decimal,
        progress=progress,
    )
    description = reflect([table], inferred.bsn_columns)
    description.notes += [
        *inferred.notes,
        *report.notes,
        *(f"skipped: {f.describe()}" for f in report.faults),
    ]
    key = ", ".join(column.name for column in table.primary_key)
    summary = f"Imported {count_rows(report.imported)} into {table.name}, with the key {key}:"
    summary += "".join(f"\n  {column.name}: {str(column.type).lower()}" for column in table.c)
    return Register(description, summary, {table.name: inferred.hints})


def _drop(table: sa.Table, database: Database) -> None:
    with database.transaction() as connection:
        table.drop(connection)
