"""Opening the sources that the configuration names."""

from collections.abc import Iterator, Mapping

from graphql import GraphQLSchema

from bronpoort.catalog.reader import Catalog
from bronpoort.errors import InputError
from bronpoort.resolvers.importing.columns import ColumnHints
from bronpoort.resolvers.source import Source
from bronpoort.schema.consumer import PSEUDONYM_FIELD
from bronpoort.schema.sdl import read_sdl
from bronpoort.server.config import Config
from bronpoort.store.database import Database


def source_schema(config: Config, name: str) -> GraphQLSchema:
    """Without connecting to anything."""
    settings = config.source(name)
    if settings.kind != "strawberry":
        return read_sdl(config.folder / settings.schema_)
    from bronpoort.resolvers.strawberry import import_schema

    return import_schema(settings.schema_, config.folder)._schema


def open_source(config: Config, name: str) -> Source:
    settings, part = config.source(name), f"source '{name}'"
    database = Database(settings.database, part, read_only=True) if settings.database else None
    if settings.kind == "sql":
        from bronpoort.resolvers.sql.source import SqlSource

        assert database is not None and settings.mapping is not None
        return SqlSource(
            source_schema(config, name),
            settings.mapping,
            database,
            timeout=settings.timeout_seconds,
            marked=settings.bsn,
        )
    if settings.kind == "graphql":
        from bronpoort.resolvers.upstream import UpstreamSource, client_context

        assert settings.url is not None
        return UpstreamSource(
            source_schema(config, name),
            settings.url,
            part=part,
            context=client_context(settings.ca, settings.certificate, settings.key),
            headers={header: value.get_secret_value() for header, value in settings.headers.items()},
            timeout=settings.timeout_seconds,
            max_bytes=settings.max_bytes,
        )
    from bronpoort.resolvers.strawberry import StrawberrySource, import_schema

    return StrawberrySource(
        import_schema(settings.schema_, config.folder), database, timeout=settings.timeout_seconds
    )


def unmapped_faults(catalog: Catalog, name: str, source: Source) -> Iterator[InputError]:
    """Fields that the catalog allows but the source could never give."""
    from bronpoort.resolvers.sql.source import SqlSource

    if not isinstance(source, SqlSource):
        return
    for service in catalog.services.values():
        for template, scope in service.scopes.items():
            if scope.source == name and scope.query != PSEUDONYM_FIELD:
                for field in (field for field in scope.fields if source.unmapped(scope.full_path(field))):
                    problem = f"the mapping of source '{name}' has no column for '{field}'"
                    yield catalog.origins[service.service].fault(
                        ("scopes", template, "fields", field), problem
                    )


def open_for_import(config: Config, name: str, table: str) -> tuple[Database, Mapping[str, ColumnHints]]:
    settings = config.source(name)
    if settings.database is None:
        raise InputError(f"source '{name}' has no database to import into")
    hints = {known.lower(): columns for known, columns in settings.columns.items()}
    return Database(settings.database, f"source '{name}'"), hints.get(table.lower(), {})
