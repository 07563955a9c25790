"""The consent register here or elsewhere, and the routes between installations."""

import asyncio
import logging
import ssl
from collections.abc import AsyncIterator
from contextlib import aclosing, asynccontextmanager, closing, nullcontext
from functools import partial

from bronpoort.consent.register import Consent
from bronpoort.errors import BronpoortError
from bronpoort.fsc.tracing import Trace
from bronpoort.pep import central_api
from bronpoort.pep import central_wire as wire
from bronpoort.pep.central_consents import CentralConsents
from bronpoort.pep.consents import Consents, OwnConsents
from bronpoort.pep.links import Link
from bronpoort.pep.releases import MAX_RELEASES, Release, Releases, ReleasesOf, releases_in
from bronpoort.server.config import Config
from bronpoort.server.parts import open_logbook_store, open_register
from bronpoort.server.scheme import open_authority
from bronpoort.server.tls import client_context
from bronpoort.server.wiring import Running, Served

_RELEASES_SECONDS = 3

_operator = logging.getLogger("bronpoort")


@asynccontextmanager
async def open_consents(config: Config) -> AsyncIterator[Consents]:
    settings, server = config.consent, config.server
    if settings and settings.url:
        own = (settings.certificate, settings.key or settings.certificate) if settings.certificate else None
        context = client_context(
            *(own or (server.certificate, server.key)), ca=settings.ca or server.client_ca
        )
        async with aclosing(
            Link(settings.url, context, "the consent register", settings.timeout_seconds)
        ) as link:
            yield CentralConsents(link)
        return
    authority = await asyncio.to_thread(open_authority, config) if config.scheme else None
    with closing(open_register(config)) if settings else nullcontext() as register:
        yield OwnConsents(register, authority)


def serve_central(running: Running) -> Served:
    config, gate = running.config, running.gate
    routes = central_api.for_portal(gate, partial(_own_releases, config))
    if isinstance(gate.consents, OwnConsents) and gate.consents.register:
        sources_of = {party.oin: party.sources for party in config.parties.values()}
        routes += central_api.for_sources(gate, gate.consents, sources_of)
    return Served(routes)


def releases_reader(running: Running) -> ReleasesOf:
    """Asks the logbook of each source in a consent's service. One that cannot be read is named."""
    config, server = running.config, running.config.server
    urls = {source: party.url for party in config.parties.values() for source in party.sources}
    context = client_context(server.certificate, server.key, ca=server.client_ca) if urls else None

    async def at(sources: list[str], consent: Consent) -> list[Release] | None:
        try:
            if sources[0] in config.sources:
                return await _own_releases(config, consent.id)
            if context and (url := urls.get(sources[0])):
                return await _asked_releases(url, context, sources[0], consent)
        except BronpoortError as error:
            _operator.error("%s", error)
        return None

    async def read(consent: Consent) -> Releases:
        service = running.gate.policy.catalog.services.get(consent.service)
        named = {scope.source for scope in service.scopes.values()} if service else set(urls)
        # A source where the person agreed to nothing need not hear of this consent.
        elsewhere = [
            [source]
            for source in sorted(named - config.sources.keys())
            if not service or not set(service.scope_names(source)).isdisjoint(consent.scopes)
        ]
        places = [sources for sources in (list(config.sources), *elsewhere) if sources]
        answers = await asyncio.gather(*(at(sources, consent) for sources in places))
        found = sorted(
            (one for some in answers for one in some or ()), key=lambda one: one.time, reverse=True
        )
        missing = (
            source
            for sources, some in zip(places, answers, strict=True)
            if some is None
            for source in sources
        )
        return Releases(
            found[:MAX_RELEASES], len(found) > MAX_RELEASES, tuple(s for s in missing if s in named)
        )

    return read


async def _own_releases(config: Config, consent_id: str) -> list[Release]:
    def read() -> list[Release]:
        database, key = open_logbook_store(config)
        with closing(database):
            return releases_in(database, key, consent_id)

    return await asyncio.to_thread(read)


async def _asked_releases(url: str, context: ssl.SSLContext, source: str, consent: Consent) -> list[Release]:
    question = {"source": source, "party": consent.party, "consents": [consent.id]}
    async with aclosing(Link(url, context, f"the logbook of '{source}'", _RELEASES_SECONDS)) as link:
        answer = await link.ask(wire.RELEASES, question, wire.Released, Trace.continuing(None).traceparent)
    return [one for one in answer.releases if one.source == source]
