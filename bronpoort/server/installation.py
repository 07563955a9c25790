"""All parts wired together and served."""

import logging
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.routing import Route, Router

from bronpoort.errors import InputErrors
from bronpoort.fsc.grants import service_name
from bronpoort.fsc.inway import Inway
from bronpoort.fsc.tokens import TokenIssuer
from bronpoort.keys.signing import SigningKey
from bronpoort.pdp.bundle import Bundle
from bronpoort.pep import door
from bronpoort.pep.gate import Gate
from bronpoort.pep.identity import Identities
from bronpoort.pep.policy import Policy
from bronpoort.pseudonyms.authority import SchemeAuthority
from bronpoort.pseudonyms.keyfiles import load_key
from bronpoort.server import description
from bronpoort.server.config import Config
from bronpoort.server.directory import read_directory
from bronpoort.server.listeners import Listener, listening
from bronpoort.server.parts import open_logbook, open_register
from bronpoort.server.policy import checked_catalog, open_engine, read_schemas
from bronpoort.server.sources import open_source, unmapped_faults
from bronpoort.server.tls import server_context


@asynccontextmanager
async def open_gate(config: Config) -> AsyncIterator[Gate]:
    schemas = read_schemas(config)
    catalog = checked_catalog(config, schemas)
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
        engine = open_engine(config, Bundle.of(catalog))
        stack.push_async_callback(engine.close)
        sources = {}
        for name in config.sources:
            sources[name] = open_source(config, name)
            stack.push_async_callback(sources[name].close)
            if faults := list(unmapped_faults(catalog, name, sources[name])):
                raise InputErrors(faults)
        register = open_register(config) if config.consent else None
        if register:
            stack.callback(register.close)
        logbook = open_logbook(config)
        stack.push_async_callback(logbook.close)
        yield Gate(Policy(catalog, engine, schemas), directory, sources, register, identities, logbook)


@asynccontextmanager
async def serving(config: Config) -> AsyncIterator[Gate]:
    """Entered once the ports answer."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level=logging.WARNING)
    server, fsc = config.server, config.fsc
    signing_key = SigningKey.load(fsc.signing_key, fsc.signing_certificate)
    mutual_tls = server_context(server.certificate, server.key, client_ca=server.client_ca)
    async with open_gate(config) as gate:
        issuer = TokenIssuer(
            signing_key,
            oin=fsc.oin,
            group=fsc.group,
            audience=server.address,
            lifetime_seconds=fsc.token_seconds,
        )
        inway = Inway(
            signing_key,
            oin=fsc.oin,
            group=fsc.group,
            audience=server.address,
            services=_offered(gate),
            require_transaction_id=fsc.require_transaction_id,
        )
        public = _public_routes(config, gate)
        routes = [*door.routes(gate, inway, issuer), *public]
        listeners = [Listener(Router(routes, redirect_slashes=False), server.host, server.port, mutual_tls)]
        if server.public_port:
            open_tls = server_context(server.certificate, server.key, client_ca=None)
            listeners.append(Listener(Router(public), server.host, server.public_port, open_tls))
        async with listening(listeners):
            yield gate


def _offered(gate: Gate) -> set[str]:
    return {
        service_name(source, service) for source in gate.sources for service in gate.policy.catalog.services
    }


def _public_routes(config: Config, gate: Gate) -> list[Route]:
    async def health(_request: Request) -> JSONResponse:
        return JSONResponse({"status": "ok"})

    async def describe(request: Request) -> JSONResponse:
        source = request.path_params["source"]
        if source not in config.sources:
            return JSONResponse({"message": "There is no such source."}, 404)
        return JSONResponse(
            description.dcat(config, gate.policy.catalog, source), media_type=description.MEDIA_TYPE
        )

    return [Route("/health", health), Route("/sources/{source}/dcat", describe)]
