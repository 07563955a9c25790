"""The BRP koppelpunt, wired to an installation."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, closing, contextmanager

from starlette.responses import Response
from starlette.routing import Route

from bronpoort.catalog.reader import Catalog
from bronpoort.errors import InputError
from bronpoort.pages.visit import Site
from bronpoort.resolvers.koppelpunt.source import QUERY
from bronpoort.saml.etd import paths
from bronpoort.saml.etd.entity import own_metadata
from bronpoort.saml.koppelpunt.asking import Asker
from bronpoort.saml.koppelpunt.counter import Counter
from bronpoort.saml.koppelpunt.site import BASE, TEMPLATES, Koppelpunt
from bronpoort.server.config import Config
from bronpoort.server.koppelpunt_settings import KoppelpuntSettings
from bronpoort.server.saml_entity import load_entity, load_keys
from bronpoort.server.wiring import Running, Served, site_served
from bronpoort.store.database import Database
from bronpoort.store.once import Once


def koppelpunt_metadata(config: Config) -> bytes:
    """As a requester too, for that role holds the key that the berichtenservice encrypts to."""
    settings = _settings(config)
    addresses, keys = _addresses(config), load_keys(settings)
    return own_metadata(
        settings.entity_id, *addresses, *keys, responder=True, requester=True, artifact_only=True
    )


@asynccontextmanager
async def serve_koppelpunt(running: Running) -> AsyncIterator[Served]:
    config, settings = running.config, _settings(running.config)
    published = Response(await asyncio.to_thread(koppelpunt_metadata, config), media_type=paths.METADATA_TYPE)
    with closing(_database(config)) as database:
        counter = await asyncio.to_thread(_counter, config, database)
        url = counter.entity.url
        koppelpunt = Koppelpunt(
            Site("the koppelpunt", url.removesuffix(BASE), "koppelpunt", TEMPLATES, settings.is_test),
            counter,
            Asker(running.gate, source_name(config), settings.service, settings.caller),
            Once(database),
            settings.contact,
        )
        pages = [*koppelpunt.routes(), Route(BASE + paths.METADATA, published, methods=["GET"])]
        resolving = counter.entity.artifact_route(BASE + paths.ARTIFACT)
        yield site_served(url, settings.loopback_port, pages, koppelpunt.not_found(), [resolving])


@contextmanager
def open_counter(config: Config) -> Iterator[Counter]:
    """For a command."""
    with closing(_database(config)) as database:
        yield _counter(config, database)


def source_name(config: Config) -> str:
    _settings(config)
    return next(name for name, source in config.sources.items() if source.kind == "koppelpunt")


def require_service(config: Config, catalog: Catalog) -> None:
    """Raises what would have the policy refuse every message."""
    settings, source = _settings(config), source_name(config)
    service = catalog.service(settings.service)
    for holds, need in (
        (
            any((one.source, one.query) == (source, QUERY) for one in service.scopes.values()),
            f"a scope for {QUERY} at source '{source}'",
        ),
        (settings.caller in service.providers.oin, f"the OIN {settings.caller} among its providers"),
        (service.takes_bsn, "a law as its basis, and 'bsn: allowed'"),
    ):
        if not holds:
            raise InputError(f"the koppelpunt's service '{service.service}' needs {need}")


def _settings(config: Config) -> KoppelpuntSettings:
    if config.koppelpunt is None:
        raise InputError("this installation has no koppelpunt: its configuration has no [koppelpunt]")
    return config.koppelpunt


def _addresses(config: Config) -> tuple[str, str]:
    origin = _settings(config).checked_address(config.server.public_port, "the koppelpunt", "koppelpunt")
    return origin + BASE, config.server.address + BASE


def _database(config: Config) -> Database:
    return Database(_settings(config).database, "the koppelpunt's database", create=True)


def _counter(config: Config, database: Database) -> Counter:
    settings = _settings(config)
    return Counter(load_entity(settings, config, *_addresses(config), database), settings.berichtenservice)
