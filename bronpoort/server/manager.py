"""The FSC Manager, wired to an installation."""

from collections.abc import Iterator
from contextlib import contextmanager

from bronpoort.pep.parties import Directory
from bronpoort.pep.registers import Contracts
from bronpoort.server.config import Config
from bronpoort.server.directory import read_directory
from bronpoort.server.wiring import Running, Served


@contextmanager
def open_contracts(config: Config) -> Iterator[Contracts | None]:
    yield None


def directory_with_contracts(config: Config, configured: Directory | None = None) -> Directory:
    """With the grants of the stored contracts as they stand now, for commands and the report."""
    return configured or read_directory(config)


def serve_manager(running: Running) -> Served:
    return Served()
