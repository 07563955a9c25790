"""The consent register here or elsewhere, and the routes between installations."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import aclosing, asynccontextmanager, closing, nullcontext
from functools import partial

from bronpoort.consent.register import Consent
from bronpoort.errors import BronpoortError
from bronpoort.fsc.outgoing import OnlyPeer
from bronpoort.fsc.tracing import Trace
from bronpoort.pep import central_api
from bronpoort.pep import central_wire as wire
from bronpoort.pep.central_consents import CentralConsents
from bronpoort.pep.consents import Consents, OwnConsents
from bronpoort.pep.links import Link
from bronpoort.pep.releases import MAX_RELEASES, Release, Releases, ReleasesOf, releases_in
from bronpoort.server.anchors import open_trust
from bronpoort.server.config import Config
from bronpoort.server.parts import open_logbook_store, open_register
from bronpoort.server.scheme import identity_readers, open_authority
from bronpoort.server.tls import client_context
from bronpoort.server.wiring import Running, Served

_RELEASES_SECONDS = 3

_operator = logging.getLogger("bronpoort")


@asynccontextmanager
async def open_consents(config: Config) -> AsyncIterator[Consents]:
    settings, server = config.consent, config.server
    if settings and settings.url and settings.oin:
        own = (settings.certificate, settings.key or settings.certificate) if settings.certificate else None
        context = client_context(
            *(own or (server.certificate, server.key)), ca=settings.ca or server.client_ca
        )
        central = OnlyPeer(settings.oin, open_trust(config), ssl=context)
        async with aclosing(
            Link(settings.url, central, "the consent register", settings.timeout_seconds)
        ) as link:
            yield CentralConsents(link)
        return
    authority = await asyncio.to_thread(open_authority, config) if config.scheme else None
    with closing(open_register(config)) if settings else nullcontext() as register:
        yield OwnConsents(register, authority, identity_readers(config))


def serve_central(running: Running) -> Served:
    config, gate = running.config, running.gate
    routes = central_api.for_portal(gate, partial(_own_releases, config))
    if isinstance(gate.consents, OwnConsents) and gate.consents.register:
        sources_of = {party.oin: party.sources for party in config.parties.values()}
        routes += central_api.for_sources(gate, gate.consents, sources_of)
    return Served(routes)


def releases_reader(running: Running) -> ReleasesOf:
    """Asks the logbook of each source that a consent was given for. One that cannot be read is named."""
    config, server = running.config, running.config.server
    holders = {
        source: (party.url, party.oin)
        for party in config.parties.values()
        for source in party.sources
        if party.url
    }
    outgoing = (
        (open_trust(config), client_context(server.certificate, server.key, ca=server.client_ca))
        if holders
        else None
    )

    async def at(source: str | None, consent: Consent) -> list[Release] | None:
        """None stands for this installation's own logbook, which is always read."""
        try:
            if source is None:
                return await _own_releases(config, consent.id)
            if outgoing and source in holders:
                url, oin = holders[source]
                return await _asked_releases(
                    url, OnlyPeer(oin, outgoing[0], ssl=outgoing[1]), source, consent
                )
        except BronpoortError as error:
            _operator.error("%s", error)
        return None

    async def read(consent: Consent) -> Releases:
        places = [None, *(source for source in consent.sources if source not in config.sources)]
        answers = dict(
            zip(places, await asyncio.gather(*(at(place, consent) for place in places)), strict=True)
        )
        found = sorted((one for some in answers.values() for one in some or ()), key=lambda one: -one.time)
        missing = tuple(source for source in consent.sources if answers.get(source, answers[None]) is None)
        return Releases(found[:MAX_RELEASES], len(found) > MAX_RELEASES, missing)

    return read


async def _own_releases(config: Config, consent_id: str) -> list[Release]:
    def read() -> list[Release]:
        database, key = open_logbook_store(config)
        with closing(database):
            return releases_in(database, key, consent_id)

    return await asyncio.to_thread(read)


async def _asked_releases(url: str, peer: OnlyPeer, source: str, consent: Consent) -> list[Release]:
    question = {"source": source, "party": consent.party, "consents": [consent.id]}
    async with aclosing(Link(url, peer, f"the logbook of '{source}'", _RELEASES_SECONDS)) as link:
        answer = await link.ask(wire.RELEASES, question, wire.Released, Trace.continuing(None).traceparent)
    return [one for one in answer.releases if one.source == source]
