"""All parts wired together and served."""

import logging
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from starlette.routing import Router

from bronpoort.errors import InputErrors
from bronpoort.keys.signing import SigningKey
from bronpoort.pep.gate import Gate
from bronpoort.pep.identity import Identities
from bronpoort.pep.policy import Policy
from bronpoort.pseudonyms.authority import SchemeAuthority
from bronpoort.pseudonyms.keyfiles import load_key
from bronpoort.server.config import Config
from bronpoort.server.directory import read_directory
from bronpoort.server.history import keep_bundle
from bronpoort.server.listeners import Listener, listening
from bronpoort.server.parts import open_logbook, open_register
from bronpoort.server.policy import checked_bundle, current_bundle, open_engine, read_schemas
from bronpoort.server.routes import certified_routes, public_routes
from bronpoort.server.sources import open_source, unmapped_faults
from bronpoort.server.tls import server_context


@asynccontextmanager
async def open_gate(config: Config) -> AsyncIterator[Gate]:
    schemas = read_schemas(config)
    bundle = checked_bundle(current_bundle(config), schemas).compiled()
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
        engine = open_engine(config, bundle)
        stack.push_async_callback(engine.close)
        sources = {}
        for name in config.sources:
            sources[name] = open_source(config, name)
            stack.push_async_callback(sources[name].close)
            if faults := list(unmapped_faults(bundle.catalog, name, sources[name])):
                raise InputErrors(faults)
        register = open_register(config) if config.consent else None
        if register:
            stack.callback(register.close)
        logbook = open_logbook(config)
        stack.push_async_callback(logbook.close)
        keep_bundle(config, bundle)
        yield Gate(Policy(bundle, engine, schemas), directory, sources, register, identities, logbook)


@asynccontextmanager
async def serving(config: Config) -> AsyncIterator[Gate]:
    """Entered once the ports answer."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level=logging.WARNING)
    server, fsc = config.server, config.fsc
    signing_key = SigningKey.load(fsc.signing_key, fsc.signing_certificate)
    mutual_tls = server_context(server.certificate, server.key, client_ca=server.client_ca)
    async with open_gate(config) as gate:
        public = public_routes(config, gate, lambda: {"status": "ok"})
        routes = [*certified_routes(config, gate, signing_key), *public]
        listeners = [Listener(Router(routes, redirect_slashes=False), server.host, server.port, mutual_tls)]
        if server.public_port:
            open_tls = server_context(server.certificate, server.key, client_ca=None)
            listeners.append(Listener(Router(public), server.host, server.public_port, open_tls))
        async with listening(listeners):
            yield gate
