"""The FSC Manager, wired to an installation."""

import asyncio
import ipaddress
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from cryptography.x509.oid import NameOID

from bronpoort.catalog.reader import Catalog
from bronpoort.errors import InputError
from bronpoort.fsc.contracts_rules import Rules
from bronpoort.hosts import LOOPBACK
from bronpoort.keys.secret import SecretKey
from bronpoort.keys.signing import SigningKey
from bronpoort.logbook.records import Record
from bronpoort.manager.api import ManagerApi
from bronpoort.manager.calls import Managers
from bronpoort.manager.desk import Desk
from bronpoort.manager.granted import Granted
from bronpoort.manager.inbox import Inbox
from bronpoort.manager.ledger import Ledger
from bronpoort.manager.listings import Listings
from bronpoort.manager.paging import Asked
from bronpoort.manager.signers import Signers
from bronpoort.manager.store import ContractStore, KnownPeer
from bronpoort.manager.tables import MIGRATIONS, PART
from bronpoort.manager.transactions import Transactions
from bronpoort.pep.parties import Directory
from bronpoort.pep.registers import Contracts
from bronpoort.server.anchors import open_trust
from bronpoort.server.config import Config
from bronpoort.server.directory import read_directory
from bronpoort.server.manager_settings import ManagerSettings
from bronpoort.server.parts import open_logbook, open_logbook_store
from bronpoort.server.policy import current_bundle
from bronpoort.server.tls import client_context
from bronpoort.server.wiring import Running, Served
from bronpoort.store.database import Database
from bronpoort.store.migrate import migrate

_OWN_NETWORKS = tuple(map(ipaddress.ip_network, ("127.0.0.0/8", "::1/128")))


@contextmanager
def open_contracts(config: Config) -> Iterator[Contracts | None]:
    if config.manager is None:
        yield None
        return
    with open_store(config) as store:
        yield Granted(store.database, config.fsc.oin)


def directory_with_contracts(config: Config, configured: Directory | None = None) -> Directory:
    """With the grants of the stored contracts as they stand now, for commands and the report."""
    directory = configured or read_directory(config)
    url = config.manager.database if config.manager else None
    if url is None or (url.get_backend_name() == "sqlite" and not Path(url.database or "").exists()):
        return directory
    with open_store(config) as store:
        return replace(
            directory, grants={**directory.grants, **Granted(store.database, config.fsc.oin).all()}
        )


def serve_manager(running: Running) -> Served:
    config, gate, granted = running.config, running.gate, running.registers.contracts
    if not isinstance(granted, Granted):
        return Served()
    oin = config.fsc.oin

    async def record(what: str, details: dict[str, Any]) -> None:
        received = Record.administrative("contract", {})
        await gate.logbook.append(
            replace(received, details={**details, "command": what, "caller": details["peer"]})
        )

    def transactions(asked: Asked) -> dict[str, Any]:
        database, key = open_logbook_store(config)
        with closing(database):
            return Transactions(database, key, oin).page(asked)

    store, managers = ContractStore(granted.database, oin, _settings(config).max_pending), _managers(config)
    rules = _rules(config, gate.directory, lambda: gate.policy.catalog)
    names = running.signing_key.certificates[0].subject.get_attributes_for_oid(NameOID.ORGANIZATION_NAME)
    name = next((str(one.value)[:255] for one in names if len(one.value) >= 3), oin)
    api = ManagerApi(
        Inbox(rules, Ledger(store, record), Signers(store, managers)),
        Listings(store, KnownPeer(oin, name, managers.own_address)),
        transactions,
        SecretKey.load(config.logbook.key).derive("manager cursors 1"),
    )
    return Served(api.routes())


@contextmanager
def open_store(config: Config) -> Iterator[ContractStore]:
    settings = _settings(config)
    with closing(Database(settings.database, PART, create=True)) as database:
        migrate(database, MIGRATIONS)
        yield ContractStore(database, config.fsc.oin, settings.max_pending)


@contextmanager
def open_desk(config: Config) -> Iterator[Desk]:
    # Opened at the first record: a revocation must not wait for a logbook that is down.
    logbook, turn = cache(partial(open_logbook, config)), asyncio.Lock()

    async def record(what: str, details: dict[str, Any]) -> None:
        async with turn:
            command = Record.command(f"contract {what}", details)
            await asyncio.to_thread(lambda: logbook().append_blocking(command))

    rules = _rules(config, read_directory(config), cache(lambda: current_bundle(config).catalog))
    key = SigningKey.load(config.fsc.signing_key, config.fsc.signing_certificate)
    with open_store(config) as store:
        yield Desk(rules, Ledger(store, record), _managers(config), key)


def _settings(config: Config) -> ManagerSettings:
    if config.manager is None:
        raise InputError('the configuration has no [manager]; add one, with database = "data/contracts.db"')
    return config.manager


def _rules(config: Config, directory: Directory, catalog: Callable[[], Catalog]) -> Rules:
    def offers(name: str) -> bool:
        source, _, service = name.partition(".")
        entry = catalog().services.get(service) if source in config.sources else None
        return bool(
            entry and entry.takes_grants and any(one.source == source for one in entry.scopes.values())
        )

    return Rules(config.fsc.oin, config.fsc.group, offers, directory.grants)


def _managers(config: Config) -> Managers:
    settings, server = _settings(config), config.server
    url = urlsplit(server.address)
    # An installation that calls itself localhost has no peers but those on its own machine.
    local = _OWN_NETWORKS if url.hostname in LOOPBACK else ()
    return Managers(
        client_context(server.certificate, server.key, ca=server.client_ca),
        open_trust(config),
        f"https://{url.netloc}" + ("" if url.port else ":443"),
        settings.networks or local,
        settings.timeout_seconds,
    )
