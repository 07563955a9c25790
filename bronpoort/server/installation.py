"""All parts wired together and served."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any

from starlette.routing import Router

from bronpoort.keys.signing import SigningKey
from bronpoort.pep.gate import Gate
from bronpoort.pep.identity import Identities
from bronpoort.pep.policy import Policy
from bronpoort.pseudonyms.authority import SchemeAuthority
from bronpoort.pseudonyms.keyfiles import load_key
from bronpoort.server.activation import Activations
from bronpoort.server.changes import record_changes
from bronpoort.server.config import Config
from bronpoort.server.directory import read_directory
from bronpoort.server.listeners import Listener, listening
from bronpoort.server.parts import open_logbook, open_register
from bronpoort.server.policy import check_mappings, checked_bundle, current_bundle, open_engine, read_schemas
from bronpoort.server.routes import certified_routes, public_routes
from bronpoort.server.sources import open_source
from bronpoort.server.tls import server_context


@asynccontextmanager
async def open_gate(config: Config) -> AsyncIterator[Gate]:
    async with _opened(config) as (gate, _):
        yield gate


@asynccontextmanager
async def _opened(config: Config) -> AsyncIterator[tuple[Gate, Callable[[], dict[str, Any]]]]:
    """The gate, and what `/health` says of it."""
    schemas = read_schemas(config)
    bundle = checked_bundle(current_bundle(config), schemas).compiled() if config.policy.folder else None
    directory = read_directory(config)
    identities = Identities(
        SchemeAuthority.load(config.scheme.master_keys) if config.scheme else None,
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
        register = open_register(config) if config.consent else None
        if register:
            stack.callback(register.close)
        logbook = open_logbook(config)
        stack.push_async_callback(logbook.close)
        activations = Activations(config, logbook)
        if bundle:
            check_mappings(bundle, sources)
            engine = open_engine(config, bundle)
            stack.push_async_callback(engine.close)
            await activations.allow(bundle, str(config.policy.folder))
            gate = Gate(Policy(bundle, engine, schemas), directory, sources, register, identities, logbook)
            yield gate, lambda: {"status": "ok"}
        else:
            from bronpoort.server.updates import Updates

            updates = Updates(config, schemas, sources, activations)
            stack.push_async_callback(updates.close)
            gate = Gate(await updates.first(), directory, sources, register, identities, logbook)
            stack.push_async_callback(_end, asyncio.create_task(updates.follow(gate)))
            yield gate, updates.health


async def _end(task: asyncio.Task[None]) -> None:
    task.cancel()
    await asyncio.wait([task])


@asynccontextmanager
async def serving(config: Config) -> AsyncIterator[Gate]:
    """Entered once the ports answer."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level=logging.WARNING)
    server, fsc = config.server, config.fsc
    signing_key = SigningKey.load(fsc.signing_key, fsc.signing_certificate)
    mutual_tls = server_context(server.certificate, server.key, client_ca=server.client_ca)
    async with _opened(config) as (gate, health):
        await record_changes(config, gate)
        public = public_routes(config, gate, health)
        routes = [*certified_routes(config, gate, signing_key), *public]
        listeners = [Listener(Router(routes, redirect_slashes=False), server.host, server.port, mutual_tls)]
        if server.public_port:
            open_tls = server_context(server.certificate, server.key, client_ca=None)
            listeners.append(Listener(Router(public), server.host, server.public_port, open_tls))
        async with listening(listeners):
            yield gate
