"""Who is believed about a caller: revocation lists, a proxy in front, and sector registers."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

from starlette.types import ASGIApp

from bronpoort.documents import suggestion
from bronpoort.errors import InputError
from bronpoort.fsc.forwarded import OtherInway, manager_of
from bronpoort.fsc.inway import Signatory
from bronpoort.fsc.sectors import SectorRegister, Sectors
from bronpoort.keys.certificates import load_certificates, public_key_thumbprint
from bronpoort.pep.guard import Guard, Proxy
from bronpoort.pep.registers import SectorRegisters
from bronpoort.server.anchors import open_trust
from bronpoort.server.config import Config
from bronpoort.server.tls import outgoing_context
from bronpoort.server.wiring import Running


@asynccontextmanager
async def open_sector_registers(config: Config) -> AsyncIterator[SectorRegisters | None]:
    async with AsyncExitStack() as stack:
        registers = {}
        for name in config.sectors:
            registers[name] = await open_sector_register(config, name)
            stack.push_async_callback(registers[name].close)
        yield Sectors(registers) if registers else None


async def open_sector_register(config: Config, name: str) -> SectorRegister:
    """A file is read at once, so that a bad one stops the start. An API is not asked yet."""
    from bronpoort.fsc.sector_api import SectorApi
    from bronpoort.pep.sector_list import SectorList

    settings = config.sectors[name]
    if settings.file:
        listed = SectorList(
            sector=name,
            path=settings.file,
            by=settings.by,
            column=settings.column,
            status_column=settings.status_column,
            values=settings.values,
            max_age_days=settings.max_age_days,
        )
        await listed.members()
        return listed
    assert settings.url is not None
    return SectorApi(
        sector=name,
        url=settings.url,
        path=settings.path,
        values=settings.values,
        unless=settings.unless,
        headers={header: value.get_secret_value() for header, value in settings.headers.items()},
        context=outgoing_context(settings.ca, settings.certificate, settings.key),
        timeout=settings.timeout_seconds,
        max_bytes=settings.max_bytes,
        cache_seconds=settings.cache_seconds,
    )


def guarded(running: Running, app: ASGIApp) -> ASGIApp:
    """Everything on the port with mutual TLS passes through this."""
    config = running.config
    if not (config.server.crls or config.proxy):
        return app
    return Guard(app, running.gate, open_trust(config), read_proxy(config))


def read_proxy(config: Config) -> Proxy | None:
    settings, inway = config.proxy, None
    if settings is None:
        return None
    keys = {_key_in(path) for path in settings.certificate}
    for name, party in config.parties.items():
        if _key_in(party.certificate) in keys:
            raise InputError(f"the proxy has the key of party '{name}'; give it a key of its own")
    if settings.kind == "inway":
        for theirs, ours in settings.services.items():
            if (source := ours.partition(".")[0]) not in config.sources:
                hint = suggestion(source, config.sources)
                raise InputError(f"[proxy.services] maps '{theirs}' to an unknown source '{source}'.{hint}")
        managers = [_manager_in(path) for path in settings.manager_certificate]
        inway = OtherInway(
            managers, group=config.fsc.group, audience=settings.audience, services=settings.services
        )
    return Proxy(keys, settings.header.lower().encode(), inway)


def _key_in(path: Path) -> str:
    return public_key_thumbprint(load_certificates(path)[0])


def _manager_in(path: Path) -> Signatory:
    certificate = load_certificates(path)[0]
    try:
        return manager_of(certificate)
    except InputError as error:
        raise InputError(error.problem, path=path) from None
