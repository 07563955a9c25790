"""Opening the sources that the configuration names."""

import asyncio
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing
from functools import cache, partial
from typing import TYPE_CHECKING

from graphql import GraphQLSchema, get_named_type

from bronpoort.catalog.model import Scope, split_argument
from bronpoort.catalog.reader import VOCABULARY_FILE, Catalog
from bronpoort.errors import InputError, InputErrors, Unavailable
from bronpoort.keys.secret import SecretKey
from bronpoort.resolvers.importing.columns import ColumnHints
from bronpoort.resolvers.source import Source
from bronpoort.schema.consumer import PSEUDONYM_FIELD, ConsumerSchema, consent_slot
from bronpoort.schema.paths import NoSuchPath, follow
from bronpoort.schema.sdl import read_sdl
from bronpoort.server.config import Config
from bronpoort.server.tls import outgoing_context
from bronpoort.store.database import Database

if TYPE_CHECKING:
    from bronpoort.resolvers.koppelpunt.source import KoppelpuntSource

# A year or a law that is compared still leaves everyone's rows.
_SAYS_WHOSE_ROWS = ("consent", "bsn", "claim", "given", "oin")
# What a caller may state for the record alone.
_MAY_BE_A_STATEMENT = ("oin", "given", "legal_basis")


def source_schema(config: Config, name: str) -> GraphQLSchema:
    """Without connecting to anything."""
    settings = config.source(name)
    if settings.kind == "scheme":
        from bronpoort.resolvers.scheme.source import SCHEMA_FILE

        return read_sdl(SCHEMA_FILE)
    if settings.kind == "koppelpunt":
        from bronpoort.resolvers.koppelpunt import source

        return read_sdl(source.SCHEMA_FILE)
    if settings.kind == "login":
        from bronpoort.resolvers.login.schema import login_schema

        return login_schema()
    if settings.kind != "strawberry":
        return read_sdl(config.folder / settings.schema_)
    from bronpoort.resolvers.strawberry import import_schema

    return import_schema(settings.schema_, config.folder)._schema


def open_source(config: Config, name: str) -> Source:
    settings, part = config.source(name), f"source '{name}'"
    if settings.kind == "koppelpunt":
        return open_koppelpunt_source(config, name)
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
    if settings.kind == "scheme":
        assert database is not None
        return _open_scheme_source(config, name, database)
    if settings.kind == "login":
        from bronpoort.server.logins import open_login_source

        return open_login_source(config, name)
    if settings.kind == "graphql":
        from bronpoort.resolvers.upstream import UpstreamSource

        assert settings.url is not None
        return UpstreamSource(
            source_schema(config, name),
            settings.url,
            part=part,
            context=outgoing_context(settings.ca, settings.certificate, settings.key),
            headers={header: value.get_secret_value() for header, value in settings.headers.items()},
            timeout=settings.timeout_seconds,
            max_bytes=settings.max_bytes,
        )
    from bronpoort.resolvers.strawberry import StrawberrySource, import_schema

    return StrawberrySource(
        import_schema(settings.schema_, config.folder), database, timeout=settings.timeout_seconds
    )


def _open_scheme_source(config: Config, name: str, database: Database) -> Source:
    from bronpoort.resolvers.scheme.persons import Persons
    from bronpoort.resolvers.scheme.source import SchemeSource
    from bronpoort.resolvers.scheme.state import State
    from bronpoort.server.scheme import open_authority

    settings = config.source(name)
    assert settings.state is not None and settings.secret_key is not None
    with ExitStack() as on_failure:
        on_failure.callback(database.close)
        authority, key = open_authority(config), SecretKey.load(settings.secret_key)
        persons = Persons(database, settings.persons)
        state = Database(settings.state, f"source '{name}'", create=True)
        on_failure.callback(state.close)
        source = SchemeSource(authority, persons, State(state, key))
        on_failure.pop_all()
    return source


def open_koppelpunt_source(config: Config, name: str) -> "KoppelpuntSource":
    from bronpoort.pseudonyms.authority import Role
    from bronpoort.resolvers.koppelpunt.cases import Cases
    from bronpoort.resolvers.koppelpunt.source import KoppelpuntSource
    from bronpoort.resolvers.scheme.persons import Persons
    from bronpoort.server.scheme import open_authority

    settings, part, authority = config.source(name), f"source '{name}'", open_authority(config)
    assert settings.database is not None and settings.state is not None and settings.secret_key is not None
    authority.require(Role.ACTIVATION)
    with ExitStack() as on_failure:
        register = on_failure.enter_context(closing(Database(settings.database, part, read_only=True)))
        persons, key = Persons(register, settings.persons), SecretKey.load(settings.secret_key)
        cases = Cases(on_failure.enter_context(closing(Database(settings.state, part, create=True))), key)
        on_failure.pop_all()
    return KoppelpuntSource(persons, cases, authority.for_authority)


def _scheme_faults(catalog: Catalog, name: str) -> Iterator[InputError]:
    if catalog.vocabulary.scheme and catalog.vocabulary.scheme.source == name:
        return
    problem = (
        f"source '{name}' is the scheme authority, so {VOCABULARY_FILE} needs 'scheme: {{source: {name}}}'"
    )
    for service in catalog.services.values():
        for template in [key for key, scope in service.scopes.items() if scope.source == name][:1]:
            yield catalog.origins[service.service].fault(("scopes", template, "source"), problem)


def unmapped_faults(catalog: Catalog, name: str, source: Source) -> Iterator[InputError]:
    """Fields that the catalog allows but the source could never give, and bindings that it would not obey."""
    from bronpoort.resolvers.scheme.source import SchemeSource
    from bronpoort.resolvers.sql.source import SqlSource
    from bronpoort.server.logins import login_faults

    yield from login_faults(catalog, name, source.schema)
    if isinstance(source, SchemeSource):
        yield from _scheme_faults(catalog, name)
    if not isinstance(source, SqlSource):
        return

    @cache
    def schema_for(takes_bsn: bool) -> GraphQLSchema:
        return ConsumerSchema(source.schema, takes_bsn=takes_bsn, marked=source.marked).graphql

    @cache
    def compares(takes_bsn: bool, field: str, argument: str) -> bool:
        return source.compares(field, _as_forwarded(schema_for(takes_bsn), field, argument))

    for service in catalog.services.values():
        for template, scope in service.scopes.items():
            if scope.source != name or scope.query == PSEUDONYM_FIELD:
                continue
            faults = [
                (("fields", field), f"has no column for '{field}'")
                for field in scope.fields
                if source.unmapped(scope.full_path(field))
            ]
            faults += [
                (("arguments", path), f"compares no column for equality with '{path}', so it binds no rows")
                for path in _idle_bindings(scope, partial(compares, service.takes_bsn))
            ]
            for place, problem in faults:
                yield catalog.origins[service.service].fault(
                    ("scopes", template, *place), f"the mapping of source '{name}' {problem}"
                )


def _idle_bindings(scope: Scope, compares: Callable[[str, str], bool]) -> list[str]:
    idle, has_subject = {}, False
    for path, binding in scope.arguments.items():
        if binding.kind != "free":
            field, argument = split_argument(path)
            if not compares(scope.full_path(field), argument):
                idle[path] = binding.kind
            elif not field and binding.kind in _SAYS_WHOSE_ROWS:
                has_subject = True
    return [path for path, kind in idle.items() if not (has_subject and kind in _MAY_BE_A_STATEMENT)]


def _as_forwarded(schema: GraphQLSchema, field: str, argument: str) -> list[str]:
    """The steps of a consumer's argument, with the source's own name for a consent id. Empty if unknown."""
    try:
        members = {name: each for _, one in follow(schema, field)[-1] for name, each in one.args.items()}
    except NoSuchPath:
        return []
    steps = []
    for name in argument.replace("[]", "").split("."):
        if name not in members:
            return []
        slot = consent_slot(members[name])
        steps += [name] if slot is None else [slot.name, "eq"] if slot.as_filter else [slot.name]
        members = getattr(get_named_type(members[name].type), "fields", {})
    return steps


def check_sql_sources(config: Config, catalog: Catalog) -> list[str]:
    """For a command that opens no sources itself. Gives the names of those whose database is away."""
    faults: list[InputError] = []
    away = []
    for name in (name for name, settings in config.sources.items() if settings.kind == "sql"):
        try:
            source = open_source(config, name)
        except Unavailable:
            away.append(name)
            continue
        try:
            faults += unmapped_faults(catalog, name, source)
        finally:
            asyncio.run(source.close())
    if faults:
        raise InputErrors(faults)
    return away


def open_for_import(config: Config, name: str, table: str) -> tuple[Database, Mapping[str, ColumnHints]]:
    settings = config.source(name)
    if settings.database is None:
        raise InputError(f"source '{name}' has no database to import into")
    hints = {known.lower(): columns for known, columns in settings.columns.items()}
    return Database(settings.database, f"source '{name}'"), hints.get(table.lower(), {})
