"""The eTD broker, wired to an installation."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from functools import partial

from starlette.responses import Response
from starlette.routing import Route

from bronpoort.catalog.attributes import IDENTIFIERS
from bronpoort.errors import InputError
from bronpoort.logbook.writer import Logbook
from bronpoort.mandates.model import Citizen
from bronpoort.pages.visit import Site
from bronpoort.pep.persons import Persons
from bronpoort.pseudonyms.authority import SchemeAuthority
from bronpoort.saml.etd import paths
from bronpoort.saml.etd.broker import site
from bronpoort.saml.etd.broker.parts import BASE, AuthenticationService, Broker, Provider
from bronpoort.saml.etd.desk import Desk
from bronpoort.saml.etd.directory import Directory
from bronpoort.saml.etd.entity import own_metadata
from bronpoort.saml.etd.names import role_of
from bronpoort.saml.etd.requester import Requester
from bronpoort.saml.etd.responder import Responder
from bronpoort.server.config import Config
from bronpoort.server.etd_settings import EtdSettings
from bronpoort.server.saml_entity import load_keys, open_entity
from bronpoort.server.scheme import open_authority
from bronpoort.server.wiring import Running, Served, site_served
from bronpoort.store.database import Database
from bronpoort.store.once import Once


def broker_metadata(config: Config) -> bytes:
    """It needs no other party's, so each side can make its own before they exchange them."""
    settings = _settings(config)
    names = {language: name for language, name in settings.name if name}
    return own_metadata(
        settings.entity_id,
        *_addresses(config),
        *load_keys(settings),
        responder=True,
        requester=True,
        names=names,
        highest_level="loa4",
        identifier_types=list(IDENTIFIERS),
    )


@asynccontextmanager
async def serve_broker(running: Running) -> AsyncIterator[Served]:
    config, gate, settings = running.config, running.gate, _settings(running.config)
    assert gate.logins is not None
    url, back_url = _addresses(config)
    authority = await asyncio.to_thread(open_authority, config)
    metadata = await asyncio.to_thread(broker_metadata, config)
    published = Response(metadata, media_type=paths.METADATA_TYPE)
    with closing(Database(settings.database, "the broker's database", create=True)) as database:
        async with open_entity(settings, config, url, back_url, database) as entity:
            broker = Broker(
                site=Site("the broker", url.removesuffix(BASE), "makelaar", site.TEMPLATES, settings.is_test),
                entity=entity,
                responder=Responder(entity),
                requester=Requester(entity),
                desk=Desk("etd", entity.entity_id, gate, running.registers, gate.logins),
                kept=Once(database),
                services=authentication_services(settings, entity.directory),
                providers={
                    one.entity_id: Provider(one.oin, one.attributes == "graphql", one.berichtenservice)
                    for one in settings.providers
                },
                identify=partial(_citizen, authority, Persons(authority), gate.logbook),
                start_ticked=settings.optional_items == "ticked",
            )
            yield site_served(
                url,
                settings.loopback_port,
                [*site.routes(broker), Route(BASE + paths.METADATA, published, methods=["GET"])],
                site.not_found(broker),
                certified=[entity.artifact_route(BASE + paths.ARTIFACT)],
            )


def _settings(config: Config) -> EtdSettings:
    if config.etd is None:
        raise InputError("this installation has no broker: its configuration has no [etd]")
    return config.etd


def _addresses(config: Config) -> tuple[str, str]:
    """For browsers, and for the back channel."""
    origin = _settings(config).checked_address(config.server.public_port, "the broker", "etd")
    return origin + BASE, config.server.address + BASE


def authentication_services(settings: EtdSettings, directory: Directory) -> dict[str, AuthenticationService]:
    """Only those named here: any dienstverlener could describe itself as one in its metadata."""
    services = {}
    for one in settings.authentication_services:
        try:
            directory.listing(one.entity_id, "idpsso")
        except InputError as error:
            raise InputError(f"[etd] names an authentication service, but {error}") from None
        relayed = role_of(one.entity_id) == "EB" if one.relayed is None else one.relayed
        services[one.entity_id] = AuthenticationService(one.entity_id, relayed, one.answers_ages)
    return services


def _citizen(authority: SchemeAuthority, persons: Persons, logbook: Logbook, encrypted: bytes) -> Citizen:
    bsn = authority.own_identity(encrypted)
    return Citizen(persons.with_bsn(bsn), logbook.subject("bsn", bsn))
