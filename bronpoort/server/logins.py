"""The source of kind `login`, and what the PEP needs beside it."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

from graphql import GraphQLSchema

from bronpoort.catalog.reader import Catalog
from bronpoort.errors import InputError
from bronpoort.keys.secret import SecretKey
from bronpoort.logins.register import LoginRegister
from bronpoort.pep.consents import Consents, OwnConsents
from bronpoort.pep.logins import Logins
from bronpoort.pseudonyms.authority import Role
from bronpoort.resolvers.login.identifiers import Identifiers
from bronpoort.resolvers.login.schema import login_schema
from bronpoort.resolvers.login.source import Established, LoginSource
from bronpoort.resolvers.source import Source
from bronpoort.server.config import Config
from bronpoort.server.mandates import open_mandates
from bronpoort.server.scheme import open_authority
from bronpoort.store.database import Database


def open_login_source(config: Config, name: str) -> LoginSource:
    settings = config.source(name)
    assert settings.state is not None and settings.secret_key is not None
    key = SecretKey.load(settings.secret_key)
    authority = open_authority(config)
    authority.require(Role.TRANSFORMATION)
    identifiers = Identifiers(authority, key)
    with ExitStack() as on_failure:
        database = Database(settings.state, f"source '{name}'", create=True)
        on_failure.callback(database.close)
        source = LoginSource(LoginRegister(database, key), identifiers)
        on_failure.pop_all()
    return source


@contextmanager
def open_logins(config: Config, sources: Mapping[str, Source], consents: Consents) -> Iterator[Logins | None]:
    for name, source in sources.items():
        if isinstance(source, LoginSource):
            register = consents.register if isinstance(consents, OwnConsents) else None
            with open_mandates(config) as mandates:
                yield Logins(name, source, config.source(name).login_minutes * 60, mandates, register)
            return
    yield None


async def find_logins(
    config: Config, name: str, consents: Consents, reads: list[dict[str, Any]]
) -> dict[str, Established]:
    """For a command that opens no sources itself."""
    if name not in config.sources or config.sources[name].kind != "login":
        return {}
    source = open_login_source(config, name)
    try:
        with open_logins(config, {name: source}, consents) as logins:
            return await logins.find_all(reads) if logins else {}
    finally:
        await source.close()


def login_faults(catalog: Catalog, name: str, schema: GraphQLSchema) -> Iterator[InputError]:
    """The binding `login` and the source of that kind make sense only together."""
    has_logins = schema is login_schema()
    for service in catalog.services.values():
        for template, scope in service.scopes.items():
            if scope.source != name or scope.reads_login == has_logins:
                continue
            problem = (
                f"source '{name}' offers logins only: open the query 'login', and bind 'id' to 'login'."
                if has_logins
                else f"source '{name}' is not of kind 'login', so no argument can be bound to 'login'."
            )
            yield catalog.origins[service.service].fault(("scopes", template, "arguments"), problem)
