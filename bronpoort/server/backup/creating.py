"""Making a backup beside a running installation."""

import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from importlib.metadata import version
from pathlib import Path

import sqlalchemy as sa

from bronpoort.errors import InputError
from bronpoort.logbook.chains import count_chains
from bronpoort.logbook.sealing import LogKeys
from bronpoort.server.backup import lines
from bronpoort.server.backup.archive import Manifest, Member, Store, Table, Writer, encode_row, writing
from bronpoort.server.backup.places import LOGBOOK, Place, fingerprints, places
from bronpoort.server.config import Config
from bronpoort.server.parts import open_logbook_store
from bronpoort.store.database import Database

# What is under way would be usable a second time, and prepared identities open with a source's key alone.
LEFT_EMPTY = frozenset(
    {"logins", "once_kept", "portal_sessions", "consent_requests", "consent_identities"}
    | {"oots_inbox", "oots_outbox", "oots_exchanges"}
)
# The logbook must know all that the others hold, and the history each policy that the logbook names.
_LAST_LINES = frozenset({"logbook", "policies"})
_FETCH_ROWS = 200


def create(
    config: Config,
    out: Path,
    *,
    settle_seconds: float,
    on_record: Callable[[], None],
    progress: Callable[[int], None] | None = None,
) -> tuple[Manifest, list[str]]:
    """With warnings. `settle_seconds` is for a consent that is stored just before its record."""
    logbook, key = open_logbook_store(config)
    with closing(logbook), logbook.connection() as connection:
        count_chains(connection, LogKeys(key))
    keys, started_ms = fingerprints(config), time.time_ns() // 1_000_000
    with writing(out) as writer:
        on_record()
        copier, everywhere = _Copier(writer, progress), places(config)
        for place in everywhere:
            copier.copy(place, last=False)
        time.sleep(settle_seconds)
        copier.copy(next(place for place in everywhere if LOGBOOK in place.settings), last=True)
        manifest = Manifest(
            release=version("bronpoort"),
            started_ms=started_ms,
            keys=keys,
            stores=copier.stores,
            history=_history(writer, config.policy.history),
        )
        writer.finish(manifest, key)
    return manifest, copier.warnings


class _Copier:
    def __init__(self, writer: Writer, progress: Callable[[int], None] | None) -> None:
        self._writer, self._progress, self._rows = writer, progress, 0
        self.stores: list[Store] = []
        self.warnings: list[str] = []

    def copy(self, place: Place, *, last: bool) -> None:
        absent = f"{place.name} holds no store: it was never used, or it is lost"
        if place.file and not place.file.exists():
            self.warnings.append(absent)
            return
        with _snapshot(place) as connection:
            found = lines.found_in(connection)
            if not found:
                self.warnings.append(absent)
            for line, revision in sorted(found.items()):
                if (line in _LAST_LINES and LOGBOOK in place.settings) != last:
                    continue
                if line not in lines.known():
                    self.warnings.append(f"{place.name} holds {line!r}, which this release does not know")
                    continue
                tables = [self._table(connection, line, table) for table in lines.tables(line, revision)]
                self.stores.append(
                    Store(line=line, revision=revision, settings=place.settings, tables=tables)
                )

    def _table(self, connection: sa.Connection, line: str, table: sa.Table) -> Table:
        columns, before = table.columns.keys(), self._rows

        def chunks() -> Generator[bytes, None, None]:
            everything = sa.select(lines.untyped(table.name, columns))
            with connection.execute(everything.execution_options(yield_per=_FETCH_ROWS)) as found:
                for rows in found.partitions(_FETCH_ROWS):
                    yield b"".join(map(encode_row, rows))
                    self._rows += len(rows)
                    if self._progress:
                        self._progress(self._rows)

        path = f"stores/{len(self.stores) + 1}-{line}/{table.name}.jsonl"
        # On a full disk the cursor must close before its connection does.
        with closing(chunks()) as rows:
            member = self._writer.add(path, () if table.name in LEFT_EMPTY else rows)
        return Table(name=table.name, columns=columns, rows=self._rows - before, member=member)


@contextmanager
def _snapshot(place: Place) -> Iterator[sa.Connection]:
    """Every read sees the moment of the first, and no writer waits for it."""
    with (
        closing(Database(place.url, place.name, read_only=True)) as database,
        database.connection() as connection,
    ):
        if database.is_sqlite:
            connection.exec_driver_sql("BEGIN")
        else:
            connection.execution_options(isolation_level="REPEATABLE READ")
        yield connection


def _history(writer: Writer, folder: Path) -> dict[str, Member]:
    members = {}
    # A name with a dot in front is a file that is being written.
    for path in sorted(path for path in folder.glob("[!.]*") if path.is_file()):
        try:
            content = path.read_bytes()
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}", path=path) from None
        members[path.name] = writer.add(f"history/{path.name}", [content])
    return members
