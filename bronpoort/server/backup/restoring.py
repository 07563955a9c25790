"""Putting a backup into databases that lack its stores. Nothing that is there is ever replaced."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import sqlalchemy as sa
from sqlalchemy.exc import SQLAlchemyError

from bronpoort.errors import InputError
from bronpoort.keys.secret import SecretKey
from bronpoort.logbook import tables as log_tables
from bronpoort.logbook.verify import verify
from bronpoort.server.backup import lines
from bronpoort.server.backup.archive import Reader, Store
from bronpoort.server.backup.places import LOGBOOK, Place, places
from bronpoort.server.backup.replaying import Replay
from bronpoort.server.config import Config
from bronpoort.store.database import Database
from bronpoort.textfiles import write_file

# Several parts each keep one, and its rows say only that something was used.
_MERGES = "once"

NO_LATER_FACTS = (
    "no newer logbook was at hand: whatever was withdrawn, used or pruned after the backup is back, "
    "and later records are gone"
)


@dataclass(slots=True)
class Restored:
    restored: list[str] = field(default_factory=list)
    kept: list[str] = field(default_factory=list)
    ended_again: dict[str, int] = field(default_factory=dict)
    logbook_intact: bool = True
    warnings: list[str] = field(default_factory=list)


class _Target(Database):
    """All that is done with it joins one transaction, so no store shows before its withdrawals do."""

    def __init__(self, place: Place) -> None:
        super().__init__(place.url, place.name, create=True)
        self.joined: sa.Connection | None = None

    @contextmanager
    def whole(self) -> Iterator[None]:
        with super().transaction() as self.joined:
            yield

    @contextmanager
    def connection(self) -> Iterator[sa.Connection]:
        if self.joined is None:
            with super().connection() as connection:
                yield connection
            return
        try:
            yield self.joined
        except SQLAlchemyError as error:  # Here, or the last database that was opened would get the blame.
            raise self._unavailable(error) from None

    @contextmanager
    def transaction(self) -> Iterator[sa.Connection]:
        with self.connection() as connection:
            yield connection


def restore(
    backup: Reader,
    config: Config,
    *,
    keep_existing: bool = False,
    newer_logbook: sa.URL | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Restored:
    """The backup has passed `check` with this configuration."""
    result, plan = Restored(), _plan(backup, config)
    for place, stores in plan.items():
        there = _lines_at(place)
        result.kept += [_name(store) for store in stores if store.line in there]
        plan[place] = [store for store in stores if store.line not in there]
    if result.kept and not keep_existing:
        raise InputError(
            f"a restore replaces nothing, and these stores exist: {', '.join(result.kept)}. Name empty "
            "databases in the configuration, or add --keep-existing to restore only the stores that are gone"
        )
    result.restored = [_name(store) for stores in plan.values() for store in stores]
    rows = _Rows(
        backup, sum(table.rows for one in plan.values() for s in one for table in s.tables), progress
    )
    with ExitStack() as stack:
        restored: dict[str, Database] = {}
        # They commit in reverse, so the logbook comes first.
        for place in sorted(plan, key=lambda place: LOGBOOK in place.settings):
            if plan[place]:
                target = stack.enter_context(_target(place))
                rows.load(target, plan[place])
                restored |= {store.line: target for store in plan[place]}
        survivors = [
            stack.enter_context(closing(Database(url, part, read_only=True)))
            for url, part in (
                (None if "logbook" in restored else config.logbook.database, "the logbook"),
                (newer_logbook, "the newer logbook"),
            )
            if url
        ]
        _replay(backup, config, restored, survivors, result)
        for name, member in backup.manifest.history.items():
            if not (config.policy.history / name).exists():
                write_file(config.policy.history / name, b"".join(backup.chunks(member)))
    return result


def _replay(
    backup: Reader, config: Config, restored: dict[str, Database], survivors: list[Database], result: Restored
) -> None:
    key, replay = SecretKey.load(config.logbook.key), Replay(config, restored, backup.manifest.started_ms)
    for survivor in survivors:
        _require_continuation(backup, survivor)
    # The backup's own logbook is younger than its other stores, so it too can know of a withdrawal.
    own = restored.get("logbook")
    for logbook in filter(None, (own, *survivors)):
        if fault := verify(logbook, key).fault:
            result.warnings.append(f"{logbook.part} is broken, so it may lack a withdrawal: {fault.message}")
            if logbook is (own or survivors[0]):
                result.logbook_intact = False
        replay.read(logbook)
    if own and result.logbook_intact:
        replay.prune(own)
    result.ended_again = dict(replay.ended)
    if not survivors:
        result.warnings.append(NO_LATER_FACTS)
    if replay.has_gap:
        result.warnings.append("the logbook was itself restored since, so it may lack a withdrawal")
    if own and result.kept:
        result.warnings.append(
            "the stores that were kept may hold what the restored logbook has no record of"
        )
    if replay.traces and "scheme" in restored:
        result.warnings.append(
            "approvals for tracing that were used since can be used again until they expire"
        )


def _require_continuation(backup: Reader, logbook: Database) -> None:
    """A logbook that a server began after the loss knows nothing, and must not pass for the survivor."""
    tables = (
        table for store in backup.manifest.stores if LOGBOOK in store.settings for table in store.tables
    )
    chains = log_tables.chains
    with logbook.connection() as connection:
        for heads in backup.batches(next(table for table in tables if table.name == chains.name)):
            these = sa.select(chains).where(chains.c.chain.in_([head["chain"] for head in heads]))
            there = {(row.chain, row.salt): row.length for row in connection.execute(these)}
            for head in heads:
                if there.get((head["chain"], head["salt"]), -1) < head["length"]:
                    raise InputError(
                        f"{logbook.part} is older than the backup's, or another one (see chain "
                        f"{head['chain']}). Keep it as evidence, and restore without it"
                    )


def _plan(backup: Reader, config: Config) -> dict[Place, list[Store]]:
    plan: dict[Place, list[Store]] = {place: [] for place in places(config)}
    for store in backup.manifest.stores:
        fitting = [place for place in plan if not set(store.settings).isdisjoint(place.settings)]
        if not fitting:
            raise InputError(f"the backup holds {store.settings[0]}, which the configuration does not have")
        if len(fitting) > 1:
            raise InputError(f"{', '.join(store.settings)} shared a database; give them one database again")
        for other in plan[fitting[0]]:
            if other.line == store.line and (store.line != _MERGES or other.revision != store.revision):
                raise InputError(f"{other.settings[0]} and {store.settings[0]} need a database each")
        plan[fitting[0]].append(store)
    return plan


def _name(store: Store) -> str:
    return f"{store.line} ({store.settings[0]})" if len(store.settings) == 1 else store.line


def _lines_at(place: Place) -> dict[str, str]:
    if place.file and not place.file.exists():
        journal = _side_files(place.file)[0]
        if journal.exists() and journal.stat().st_size:
            raise InputError("this belongs to a database that is gone; move it away too", path=journal)
        return {}
    with (
        closing(Database(place.url, place.name, read_only=True)) as database,
        database.connection() as connection,
    ):
        return lines.found_in(connection)


def _side_files(file: Path) -> list[Path]:
    return [file.with_name(file.name + ending) for ending in ("-wal", "-shm")]


@contextmanager
def _target(place: Place) -> Iterator[_Target]:
    made = [place.file, *_side_files(place.file)] if place.file and not place.file.exists() else []
    try:
        with closing(_Target(place)) as target, target.whole():
            yield target
    except BaseException:
        for path in made:
            with suppress(OSError):
                path.unlink()
        raise


class _Rows:
    def __init__(self, backup: Reader, total: int, progress: Callable[[int, int], None] | None) -> None:
        self._backup, self._total, self._progress, self._done = backup, total, progress, 0

    def load(self, target: Database, stores: list[Store]) -> None:
        """Into the tables as they were then, which the migrations since bring up to date."""
        with target.connection() as connection:
            for store in {store.line: store for store in stores}.values():
                lines.advance(connection, store.line, store.revision)
                for table in store.tables:  # A migration can put in a first row.
                    connection.execute(sa.table(table.name).delete())
            for store in stores:
                for table in store.tables:
                    insert = target.insert(
                        sa.Table(table.name, sa.MetaData(), *map(sa.Column, table.columns))
                    )
                    statement = insert.on_conflict_do_nothing() if store.line == _MERGES else insert
                    for rows in self._backup.batches(table):
                        connection.execute(statement, rows)
                        self._done += len(rows)
                        if self._progress:
                            self._progress(self._done, self._total)
            for store in stores:
                lines.advance(connection, store.line)
