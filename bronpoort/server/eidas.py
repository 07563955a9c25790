"""The berichtenservice, wired to an installation."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from dataclasses import dataclass
from functools import partial
from typing import Literal

from starlette.responses import Response
from starlette.routing import BaseRoute, Route

from bronpoort.catalog.attributes import BSN, EIDAS_LEGAL, PSEUDO, PSEUDO_113, PSEUDO_ID
from bronpoort.errors import InputError
from bronpoort.keys.secret import SecretKey
from bronpoort.logbook.records import Record
from bronpoort.logbook.writer import Logbook
from bronpoort.pages.routing import Page
from bronpoort.pages.visit import Site, Visit
from bronpoort.pseudonyms.authority import Role
from bronpoort.pseudonyms.decryption import Decryptor
from bronpoort.pseudonyms.keyfiles import load_key, parse_key
from bronpoort.saml.eidas import site
from bronpoort.saml.eidas.inbound import parts as inbound
from bronpoort.saml.eidas.inbound.foreigners import Foreigners
from bronpoort.saml.eidas.linking import Reason
from bronpoort.saml.eidas.links import Links
from bronpoort.saml.eidas.outbound import parts as outbound
from bronpoort.saml.eidas.outbound.brokers import Brokers
from bronpoort.saml.eidas.outbound.identifiers import UniquenessIds
from bronpoort.saml.eidas.outbound.services import Rule, Services
from bronpoort.saml.eidas.prefixes import Prefixes
from bronpoort.saml.eidas.wire import paths as node_paths
from bronpoort.saml.etd import paths
from bronpoort.saml.etd.desk import Desk
from bronpoort.saml.etd.entity import own_metadata
from bronpoort.saml.etd.responder import Responder
from bronpoort.saml.koppelpunt.client import UNLINK, KoppelpuntClient, unlink_route
from bronpoort.server.config import Config
from bronpoort.server.eidas_node import node_metadata, open_connector, open_proxy
from bronpoort.server.eidas_settings import EidasSettings, InboundSettings, OutboundSettings
from bronpoort.server.saml_entity import load_entity, load_keys
from bronpoort.server.scheme import open_authority
from bronpoort.server.wiring import Running, Served, site_served
from bronpoort.store.database import Database
from bronpoort.store.once import Once

Face = Literal["inbound", "connector", "outbound", "proxy"]
"""Each direction has one towards eTD and one towards eIDAS."""

_PUBLISHED: dict[Face, str] = {
    "inbound": inbound.BASE + paths.METADATA,
    "connector": inbound.CONNECTOR_BASE + node_paths.METADATA,
    "outbound": outbound.BASE + paths.METADATA,
    "proxy": outbound.PROXY_BASE + node_paths.METADATA,
}


def eidas_settings(config: Config) -> EidasSettings:
    if config.eidas is None:
        raise InputError("this installation has no berichtenservice: its configuration has no [eidas]")
    return config.eidas


def eidas_metadata(config: Config, face: Face) -> bytes | None:
    """None if the installation does not have that face. It needs no other party's."""
    settings, origin = eidas_settings(config), _origin(config)
    names = {language: name for language, name in settings.name if name}
    if (own := settings.inbound) and face == "inbound":
        return own_metadata(
            own.entity_id,
            *_addresses(config, inbound.BASE),
            *load_keys(own),
            responder=True,
            requester=True,  # That role holds the key that the koppelpunt encrypts to.
            artifact_only=True,
            names=names,
            highest_level="loa4",
            identifier_types=[PSEUDO, PSEUDO_113, PSEUDO_ID, EIDAS_LEGAL, *([BSN] if own.koppelpunt else ())],
        )
    if settings.inbound and face == "connector":
        return node_metadata(settings.node, origin + inbound.CONNECTOR_BASE, "connector")
    if (asking := settings.outbound) and face == "outbound":
        place = asking.entity_id, *_addresses(config, outbound.BASE)
        consuming = services_of(asking).consuming()
        return own_metadata(*place, *load_keys(asking), requester=True, services=consuming, names=names)
    if settings.outbound and face == "proxy":
        return node_metadata(settings.node, origin + outbound.PROXY_BASE, "proxy")
    return None


def services_of(settings: OutboundSettings) -> Services:
    rules = [
        Rule(
            one.service_id,
            one.party == "company",
            one.country,
            one.provider_name,
            one.requester_id,
            one.attribute,
        )
        for one in settings.rules
    ]
    services = Services(settings.oin, settings.first_service, rules)
    if conflict := services.conflict():
        raise InputError(f"[[eidas.outbound.rules]]: {conflict}")
    return services


@asynccontextmanager
async def serve_eidas(running: Running) -> AsyncIterator[Served]:
    database = Database(
        eidas_settings(running.config).database, "the berichtenservice's database", create=True
    )
    with closing(database):
        yield await asyncio.to_thread(_served, running, database)


@dataclass(frozen=True, slots=True)
class _Shared:
    running: Running
    settings: EidasSettings
    site: Site
    database: Database
    key: SecretKey
    links: Links


def _served(running: Running, database: Database) -> Served:
    config, settings = running.config, eidas_settings(running.config)
    key = SecretKey.load(settings.secret_key)
    own_site = Site("the berichtenservice", _origin(config), "eidas", site.TEMPLATES, settings.is_test)
    shared = _Shared(running, settings, own_site, database, key, Links(database, key))
    parts = [_inbound(shared, settings.inbound)] if settings.inbound else []
    parts += [_outbound(shared, settings.outbound)] if settings.outbound else []
    pages = [route for routes, _ in parts for route in routes]
    for face, path in _PUBLISHED.items():
        if metadata := eidas_metadata(config, face):
            pages.append(Route(path, Response(metadata, media_type=paths.METADATA_TYPE), methods=["GET"]))
    certified = [route for _, routes in parts for route in routes]
    return site_served(
        own_site.origin, settings.loopback_port, pages, Page(partial(Visit, own_site), {}), certified
    )


def _inbound(shared: _Shared, settings: InboundSettings) -> tuple[list[BaseRoute], list[BaseRoute]]:
    config, gate = shared.running.config, shared.running.gate
    assert gate.logins is not None
    entity = load_entity(settings, config, *_addresses(config, inbound.BASE), shared.database)
    authority, url = open_authority(config), shared.site.origin + inbound.CONNECTOR_BASE
    authority.require(Role.ACTIVATION)
    parts = inbound.Inbound(
        site=shared.site,
        entity=entity,
        responder=Responder(entity, artifact_only=True),
        brokers=settings.brokers,
        connector=open_connector(shared.settings.node, config, url, shared.database),
        koppelpunt=KoppelpuntClient(entity, settings.koppelpunt) if settings.koppelpunt else None,
        desk=Desk("eidas", entity.entity_id, gate, shared.running.registers, gate.logins),
        kept=Once(shared.database),
        foreigners=Foreigners(shared.links, authority, gate.logbook),
        prefixes=Prefixes.read(settings.voorvoegsels) if settings.voorvoegsels else Prefixes.own(),
    )
    certified = [entity.artifact_route(inbound.BASE + paths.ARTIFACT)]
    if settings.koppelpunt:
        remove = partial(_unlink, shared.links, gate.logbook)
        certified.append(unlink_route(entity, settings.koppelpunt, inbound.BASE + UNLINK, remove))
    return [*site.inbound_routes(parts)], certified


async def _unlink(links: Links, logbook: Logbook, uniqueness_id: str, reason: Reason) -> bool:
    """The link goes first: a wrong one must end also while the logbook is down. The caller then repeats."""
    found = await asyncio.to_thread(links.remove_bsn, uniqueness_id)
    details = {"command": "eidas unlink", "reason": reason, "found": found}
    await logbook.append(Record.administrative("eidas", details, [logbook.subject("eidas", uniqueness_id)]))
    return found


def _outbound(shared: _Shared, settings: OutboundSettings) -> tuple[list[BaseRoute], list[BaseRoute]]:
    config = shared.running.config
    entity = load_entity(settings, config, *_addresses(config, outbound.BASE), shared.database)
    parts = outbound.Outbound(
        site=shared.site,
        entity=entity,
        proxy=open_proxy(
            shared.settings.node, config, shared.site.origin + outbound.PROXY_BASE, shared.database
        ),
        brokers=Brokers(settings.brokers, entity.directory),
        services=services_of(settings),
        identifiers=UniquenessIds(shared.key, pseudonym_decryptor(config, settings)),
        kept=Once(shared.database),
        logbook=shared.running.gate.logbook,
    )
    return [*site.outbound_routes(parts)], [entity.artifact_route(outbound.BASE + paths.ARTIFACT)]


def pseudonym_decryptor(config: Config, settings: OutboundSettings) -> Decryptor:
    if settings.pseudonym_keys:
        return Decryptor([load_key(place) for place in settings.pseudonym_keys], settings.scheme_key)
    authority = open_authority(config) if config.scheme else None
    if authority is None or Role.KEY_ISSUE not in authority.roles:
        raise InputError("no [scheme] here can issue keys, so give 'pseudonym_keys' in [eidas.outbound]")
    keys = [parse_key(text) for text in authority.key_files(settings.oin, identity=False).values()]
    return Decryptor(keys, [authority.scheme_keys(one)["Z"] for one in authority.key_set_versions])


def _origin(config: Config) -> str:
    return eidas_settings(config).checked_address(config.server.public_port, "the berichtenservice", "eidas")


def _addresses(config: Config, base: str) -> tuple[str, str]:
    """For browsers, and for the back channel."""
    return _origin(config) + base, config.server.address + base
