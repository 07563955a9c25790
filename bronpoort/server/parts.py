"""Opening the stores of an installation, for the server and for commands."""

from typing import Any

from bronpoort.consent.register import ConsentRegister
from bronpoort.errors import InputError
from bronpoort.keys.secret import SecretKey
from bronpoort.logbook.records import Record
from bronpoort.logbook.writer import Logbook
from bronpoort.server.config import Config
from bronpoort.store.database import Database
from bronpoort.store.migrate import LOGBOOK, STATE, migrate


def open_logbook_store(config: Config, *, create: bool = False) -> tuple[Database, SecretKey]:
    """A reader never creates it: a logbook that has gone must not pass for an empty one."""
    key = SecretKey.load(config.logbook.key)
    database = Database(config.logbook.database, "the logbook", create=create)
    if create:
        migrate(database, LOGBOOK)
    return database, key


def open_logbook(config: Config) -> Logbook:
    return Logbook(*open_logbook_store(config, create=True))


def open_register(config: Config) -> ConsentRegister:
    if config.consent is None:
        raise InputError("this installation has no consent register: its configuration has no [consent]")
    if config.consent.database is None:
        raise InputError(f"the consent register is at {config.consent.url}; run this command there")
    database = Database(config.consent.database, "the consent register", create=True)
    migrate(database, STATE)
    return ConsentRegister(database)


def record_command(config: Config, name: str, details: dict[str, Any]) -> None:
    """Put an administrative command on record."""
    open_logbook(config).append_blocking(Record.command(name, details))
