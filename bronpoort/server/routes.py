"""What each port serves."""

import time
from collections.abc import Callable
from typing import Any

from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.routing import BaseRoute, Route

from bronpoort.fsc.inway import Inway
from bronpoort.fsc.seals import Sealer
from bronpoort.fsc.tokens import TokenIssuer
from bronpoort.keys.jose import Signer
from bronpoort.pep import authzen, door
from bronpoort.pep.gate import Gate
from bronpoort.server import description, logbook_api, review_api
from bronpoort.server.config import Config
from bronpoort.server.wiring import Running


class _Offered:
    """The FSC service names, which change with the policy."""

    def __init__(self, gate: Gate) -> None:
        self._gate = gate

    def __contains__(self, name: object) -> bool:
        source, _, service = str(name).partition(".")
        return source in self._gate.sources and service in self._gate.policy.catalog.services


def certified_routes(running: Running) -> list[BaseRoute]:
    """For the port with mutual TLS."""
    config, gate, key = running.config, running.gate, running.signing_key
    fsc, address = config.fsc, config.server.address
    issuer = TokenIssuer(
        key, oin=fsc.oin, group=fsc.group, audience=address, lifetime_seconds=fsc.token_seconds
    )
    inway = Inway(
        key,
        oin=fsc.oin,
        group=fsc.group,
        audience=address,
        services=_Offered(gate),
        require_transaction_id=fsc.require_transaction_id,
        earlier_until=int(time.time()) + fsc.token_seconds,
    )
    return [
        *door.routes(gate, running.registers, inway, issuer, Sealer(Signer(key), fsc.oin)),
        *authzen.routes(gate, address),
        *logbook_api.routes(config, gate),
        *review_api.routes(config, gate),
    ]


def public_routes(config: Config, gate: Gate, health: Callable[[], dict[str, Any]]) -> list[BaseRoute]:
    """For both ports."""

    async def report_health(_request: Request) -> JSONResponse:
        return JSONResponse(health())

    async def describe(request: Request) -> JSONResponse:
        source = request.path_params["source"]
        if source not in config.sources:
            return JSONResponse({"message": "There is no such source."}, 404)
        return JSONResponse(
            description.dcat(config, gate.policy.catalog, source), media_type=description.MEDIA_TYPE
        )

    return [Route("/health", report_health), Route("/sources/{source}/dcat", describe)]
