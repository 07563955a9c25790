"""The FSC Manager, wired to an installation."""

from collections.abc import Iterator
from contextlib import contextmanager

from bronpoort.fsc.grants import Grant
from bronpoort.pep.registers import Contracts
from bronpoort.server.config import Config
from bronpoort.server.wiring import Running, Served


@contextmanager
def open_contracts(config: Config) -> Iterator[Contracts | None]:
    yield None


def contract_grants(config: Config) -> list[Grant]:
    """The connection grants of all stored contracts, for commands and the report."""
    return []


def serve_manager(running: Running) -> Served:
    return Served()
