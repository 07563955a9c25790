"""Opening an installation's register of mandates."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from bronpoort.keys.secret import SecretKey
from bronpoort.mandates.register import MandateRegister
from bronpoort.mandates.rows import PART
from bronpoort.server.config import Config
from bronpoort.store.database import Database


@contextmanager
def open_mandates(config: Config) -> Iterator[MandateRegister | None]:
    """None if the configuration has no `[mandates]`."""
    if config.mandates is None:
        yield None
        return
    key = SecretKey.load(config.mandates.secret_key)
    with closing(Database(config.mandates.database, PART, create=True)) as database:
        yield MandateRegister(database, key)
