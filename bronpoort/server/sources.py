"""Opening the sources that the configuration names."""

from collections.abc import Mapping

from graphql import GraphQLSchema

from bronpoort.errors import InputError
from bronpoort.resolvers.importing.columns import ColumnHints
from bronpoort.resolvers.source import Source
from bronpoort.server.config import Config
from bronpoort.store.database import Database


def source_schema(config: Config, name: str) -> GraphQLSchema:
    """Without connecting to anything."""
    from bronpoort.resolvers.strawberry import import_schema

    return import_schema(config.source(name).schema_, config.folder)._schema


def open_source(config: Config, name: str) -> Source:
    from bronpoort.resolvers.strawberry import StrawberrySource, import_schema

    settings = config.source(name)
    database = Database(settings.database, f"source '{name}'", read_only=True) if settings.database else None
    return StrawberrySource(import_schema(settings.schema_, config.folder), database)


def open_for_import(config: Config, name: str, table: str) -> tuple[Database, Mapping[str, ColumnHints]]:
    settings = config.source(name)
    if settings.database is None:
        raise InputError(f"source '{name}' has no database to import into")
    hints = {known.lower(): columns for known, columns in settings.columns.items()}
    return Database(settings.database, f"source '{name}'"), hints.get(table.lower(), {})
