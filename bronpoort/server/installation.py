"""All parts wired together and served."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, closing
from dataclasses import replace
from typing import Any

from starlette.routing import Router

from bronpoort.errors import InputError
from bronpoort.keys.signing import SigningKey
from bronpoort.keys.uri import TokenUri
from bronpoort.logbook.records import Record
from bronpoort.pep.gate import Gate
from bronpoort.pep.identity import Identities
from bronpoort.pep.policy import Policy
from bronpoort.pep.registers import Registers
from bronpoort.pseudonyms.keyfiles import load_key
from bronpoort.server.activation import Activations
from bronpoort.server.admission import Admission
from bronpoort.server.changes import record_changes
from bronpoort.server.config import Config
from bronpoort.server.directory import read_directory
from bronpoort.server.federation import open_consents, serve_central
from bronpoort.server.listeners import Listener, listening
from bronpoort.server.logins import open_logins
from bronpoort.server.manager import open_contracts, serve_manager
from bronpoort.server.monitoring import measuring, monitoring_listeners
from bronpoort.server.parts import open_logbook
from bronpoort.server.policy import check_mappings, checked_bundle, current_bundle, open_engine, read_schemas
from bronpoort.server.portal import serve_portal
from bronpoort.server.readiness import Readiness
from bronpoort.server.renewal import Renewable, collecting
from bronpoort.server.routes import certified_routes, public_routes
from bronpoort.server.sources import open_source
from bronpoort.server.tls import listener_context
from bronpoort.server.trust import guarded, open_sector_registers
from bronpoort.server.upkeep import Certificates, beside
from bronpoort.server.wiring import Running
from bronpoort.server.worker import Worker


@asynccontextmanager
async def open_gate(config: Config) -> AsyncIterator[tuple[Gate, Callable[[], dict[str, Any]]]]:
    """The gate, and what `/health` says of it."""
    schemas = read_schemas(config)
    bundle = checked_bundle(current_bundle(config), schemas).compiled() if config.policy.folder else None
    directory = read_directory(config)
    identities = Identities(
        {
            name: load_key(source.identity_key)
            for name, source in config.sources.items()
            if source.identity_key
        },
    )
    async with AsyncExitStack() as stack:
        sources = {}
        for name in config.sources:
            sources[name] = open_source(config, name)
            stack.push_async_callback(sources[name].close)
        consents = await stack.enter_async_context(open_consents(config))
        logbook = await asyncio.to_thread(open_logbook, config)
        stack.push_async_callback(logbook.close)
        logins = stack.enter_context(open_logins(config, sources, consents))
        parts = (directory, sources, consents, identities, logbook, logins)
        activations = Activations(config, logbook)
        if bundle:
            check_mappings(bundle, sources)
            engine = open_engine(config, bundle)
            stack.push_async_callback(engine.close)
            await activations.allow(bundle, str(config.policy.folder))
            gate = Gate(Policy(bundle, engine, schemas), *parts)
            yield gate, lambda: {"status": "ok"}
        else:
            from bronpoort.server.updates import Updates

            updates = Updates(config, schemas, sources, activations)
            stack.push_async_callback(updates.close)
            gate = Gate(await updates.first(), *parts)
            await stack.enter_async_context(beside(updates.follow(gate)))
            yield gate, updates.health


@asynccontextmanager
async def serving(config: Config, worker: Worker | None = None) -> AsyncIterator[Gate]:
    """Entered once the ports answer."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level=logging.WARNING)
    async with AsyncExitStack() as stack:
        with collecting() as contexts:
            gate = await stack.enter_async_context(_served(config, worker or Worker(), contexts))
        yield gate


@asynccontextmanager
async def _served(config: Config, worker: Worker, contexts: list[Renewable]) -> AsyncIterator[Gate]:
    server, fsc = config.server, config.fsc
    signing_key = await asyncio.to_thread(
        SigningKey.load, fsc.signing_key, fsc.signing_certificate, fsc.earlier_certificates
    )
    mutual_tls = listener_context(server.certificate, server.key, client_ca=server.client_ca)
    async with (
        open_gate(config) as (gate, health),
        measuring(config, gate, worker) as metrics,
        open_sector_registers(config) as sector_registers,
        AsyncExitStack() as stack,
    ):
        registers = Registers(gate.directory, stack.enter_context(open_contracts(config)), sector_registers)
        running = Running(config, gate, registers, signing_key)
        parts = [serve_central(running), serve_manager(running)]
        parts += await stack.enter_async_context(serve_portal(running, metrics))
        if config.etd:
            from bronpoort.server.etd import serve_broker  # The XML libraries are slow to import.

            parts.append(await stack.enter_async_context(serve_broker(running)))
        if config.eidas:
            from bronpoort.server.eidas import serve_eidas

            parts.append(await stack.enter_async_context(serve_eidas(running)))
        if config.koppelpunt:
            from bronpoort.server.koppelpunt import serve_koppelpunt

            parts.append(await stack.enter_async_context(serve_koppelpunt(running)))
        await record_changes(config, gate)
        if isinstance(config.logbook.key, TokenUri):
            # The first record derives this writer's keys. After it, even the token's loss goes on record.
            await gate.logbook.append(Record.command("serve", {}))
        readiness = stack.enter_context(closing(Readiness(gate, config.logbook.database, worker)))
        shared = [*readiness.routes(), *public_routes(config, gate, health)]
        certified = [
            *certified_routes(running),
            *shared,
            *(route for part in parts for route in part.certified),
        ]
        router = Router(certified, redirect_slashes=False)
        door = Admission(guarded(running, router), "door", server.max_in_flight, metrics)
        listeners = [Listener(door, server.host, server.port, mutual_tls)]
        if server.public_port:
            public = Router([*shared, *(route for part in parts for route in part.public)])
            open_tls = listener_context(server.certificate, server.key, client_ca=None)
            admitted = Admission(public, "public", server.max_in_flight, metrics)
            listeners.append(Listener(admitted, server.host, server.public_port, open_tls))
        listeners += [
            replace(site, app=Admission(site.app, "site", server.max_in_flight, metrics))
            for part in parts
            for site in part.listeners
        ]
        certificates = Certificates(running, worker, metrics, contexts)
        monitors = monitoring_listeners(config, worker, metrics, readiness.routes())
        _require_distinct([*listeners, *monitors])
        metrics.post()
        # The monitoring port answers until the others have drained.
        async with listening(monitors, worker, grace=False), listening(listeners, worker) as retire:

            async def renew_guard() -> None:
                door.app = await asyncio.to_thread(guarded, running, router)

            async with (
                beside(certificates.follow(mutual_tls, retire, renew_guard)),
                AsyncExitStack() as working,
            ):
                for work in (work for part in parts for work in part.work):
                    await working.enter_async_context(beside(work()))
                yield gate


def _require_distinct(listeners: list[Listener]) -> None:
    """Workers share their ports, so the system would not refuse one that is named twice."""
    places = [(listener.host, listener.port) for listener in listeners]
    for host, port in places:
        if places.count((host, port)) > 1:
            raise InputError(f"port {port} of {host} is already in use: the configuration names it twice")
