"""Who is believed about a caller: revocation lists, a proxy in front, and sector registers."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from starlette.types import ASGIApp

from bronpoort.pep.registers import SectorRegisters
from bronpoort.server.config import Config
from bronpoort.server.wiring import Running


@asynccontextmanager
async def open_sector_registers(config: Config) -> AsyncIterator[SectorRegisters | None]:
    yield None


def guarded(running: Running, app: ASGIApp) -> ASGIApp:
    """Everything on the port with mutual TLS passes through this."""
    return app
