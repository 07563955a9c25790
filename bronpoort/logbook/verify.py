"""Checking that the logbook is as its writers left it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from typing import Any, Literal

import sqlalchemy as sa

from bronpoort.keys.secret import SecretKey
from bronpoort.logbook.chains import Damaged, authentic_head, count_chains, head_rows
from bronpoort.logbook.checkpoints import Checkpoint, Mark, short_link
from bronpoort.logbook.reader import chain_rows
from bronpoort.logbook.sealing import FIRST_LINK, ChainKeys, Head, LogKeys, content_digest, is_tombstone
from bronpoort.logbook.tables import Row, chains, records, root
from bronpoort.store.database import Database

Problem = Literal["altered", "removed", "reordered", "added"]
# Told the records checked so far, and about how many there are.
Progress = Callable[[int, int], None]

_PROGRESS_EVERY = 2000


@dataclass(frozen=True, slots=True)
class Fault:
    problem: Problem
    message: str
    chain: int | None = None
    sequence: int | None = None


@dataclass(slots=True)
class Verification:
    """The counts go on past a fault, over every chain whose head is sound. They include pruned records."""

    chains: int = 0
    records: int = 0
    requests: int = 0
    pruned: int = 0
    fault: Fault | None = None

    @property
    def intact(self) -> bool:
        return self.fault is None


def verify(
    database: Database,
    key: SecretKey,
    progress: Progress | None = None,
    *,
    checkpoints: Sequence[Checkpoint] = (),
) -> Verification:
    """Names the first fault, in the order of chain and sequence. Another key is an `InputError`."""
    read_broken_text(database)
    return _Verifier(database, LogKeys(key), progress, checkpoints).run()


def read_broken_text(database: Database) -> None:
    """SQLite stores text that is not UTF-8. Its driver fails on that, which would pass for an outage."""
    if database.is_sqlite and not sa.event.contains(database.engine, "checkout", _replace_broken_text):
        sa.event.listen(database.engine, "checkout", _replace_broken_text)


def _replace_broken_text(connection: Any, *_: object) -> None:
    connection.text_factory = lambda stored: stored.decode(errors="replace")


class _Verifier:
    def __init__(
        self, database: Database, keys: LogKeys, progress: Progress | None, checkpoints: Sequence[Checkpoint]
    ) -> None:
        self._checkpoints = checkpoints
        self._database, self._keys, self._progress = database, keys, progress
        self._result = Verification()
        self._total = 0

    def run(self) -> Verification:
        with self._database.connection() as connection:
            for table in (root, chains, records):
                if not sa.inspect(connection).has_table(table.name):
                    return Verification(fault=Fault("removed", f"the table {table.name} was removed"))
            try:
                count = count_chains(connection, self._keys)
            except Damaged as damage:
                return Verification(fault=Fault("altered", damage.problem))
        if self._progress:
            heads = (authentic_head(row, self._keys) for row in head_rows(self._database, count))
            self._total = sum(head.length for head in heads if head)
        self._check_chains(count)
        for chain in range(count + 1, max((len(one.marks) for one in self._checkpoints), default=0) + 1):
            if any(mark.length for mark in self._marks(chain)):
                self._found_against_checkpoint("removed", chain, 1)
        # One statement sees the root and the rows at one moment, also while a chain is being begun.
        begun = sa.select(sa.func.max(root.c.chains)).scalar_subquery()
        for table in (chains, records):
            if self._exists((table.c.chain < 1) | (table.c.chain > begun) | _not_whole(table.c.chain)):
                self._found(Fault("added", f"{table.name} holds a chain that no writer began"))
        if self._exists(records.c.sequence.is_(None)):
            self._found(Fault("added", f"{records.name} holds a record without a place in its chain"))
        return self._result

    def _check_chains(self, count: int) -> None:
        expected = 1
        for row in head_rows(self._database, count):
            head = authentic_head(row, self._keys)
            if row.chain > expected:
                self._found(Fault("removed", f"chain {expected} was removed", expected))
            if head is None:
                self._found(Fault("altered", f"the head of chain {expected} was altered", expected))
            else:
                self._check_chain(head)
            expected += 1
        if expected <= count:
            self._found(Fault("removed", f"chain {expected} was removed", expected))

    def _check_chain(self, head: Head) -> None:
        result, keys = self._result, ChainKeys(self._keys, head)
        result.chains += 1
        expected, link, agreed = 1, FIRST_LINK, 0
        marks = [mark for mark in self._marks(head.chain) if mark.length]
        if any(mark.salt != Mark.of(head).salt for mark in marks):
            self._found_against_checkpoint("altered", head.chain, 1)
        marked = {mark.length for mark in marks}
        for sequence, parts in groupby(chain_rows(self._database, head), itemgetter(1)):
            rows = [tuple(row) for row in parts]
            if result.fault is None:
                if sequence > expected:
                    self._found_record("removed", head, expected)
                elif sequence < expected:
                    self._found(Fault("added", f"chain {head.chain} holds a stray record", head.chain))
                elif not _follows(link, rows, keys) and not self._just_pruned(head, link, rows, keys):
                    opened = keys.decrypt(rows[0][-2])
                    moved = opened is not None and opened[0] != sequence
                    self._found_record("reordered" if moved else "altered", head, expected)
                elif sequence in marked:
                    if {mark.link for mark in marks if mark.length == sequence} != {short_link(rows[0][-1])}:
                        self._found_against_checkpoint("altered", head.chain, agreed + 1, sequence)
                    agreed = sequence
            expected, link = expected + 1, rows[0][-1]
            result.records += 1
            result.requests += rows[0][4] == "request"
            result.pruned += is_tombstone(rows[0][-2])
            if self._progress and result.records % _PROGRESS_EVERY == 0:
                self._progress(result.records, max(self._total, result.records))
        if expected <= head.length:
            self._found_record("removed", head, expected)
        elif link != head.link:
            self._found_record("altered", head, head.length)
        elif max(marked, default=0) > head.length:
            self._found_against_checkpoint("removed", head.chain, head.length + 1)
        length_now = sa.select(sa.func.max(chains.c.length)).where(chains.c.chain == head.chain)
        if self._exists(records.c.chain == head.chain, records.c.sequence > length_now.scalar_subquery()):
            self._found(Fault("added", f"chain {head.chain} holds records past its head", head.chain))

    def _marks(self, chain: int) -> list[Mark]:
        return [one.marks[chain - 1] for one in self._checkpoints if chain <= len(one.marks)]

    def _just_pruned(self, head: Head, link: bytes, rows: Sequence[Row], keys: ChainKeys) -> bool:
        """A record's rows can lie in two pages, with a pruning between the two reads."""
        one = sa.select(records).where(records.c.chain == head.chain, records.c.sequence == rows[0][1])
        with self._database.connection() as connection:
            again = [tuple(row) for row in connection.execute(one.order_by(records.c.part))]
        return bool(again) and again[0][-1] == rows[0][-1] and _follows(link, again, keys)

    def _found_against_checkpoint(self, problem: Problem, chain: int, first: int, last: int = 0) -> None:
        which = f"one of records {first} to {last}" if last > first else f"record {first}"
        how = (
            "is missing, though a checkpoint saw it"
            if problem == "removed"
            else "is not what a checkpoint saw"
        )
        self._found(Fault(problem, f"{which} of chain {chain} {how}", chain, first))

    def _exists(self, *conditions: sa.ColumnElement[bool]) -> bool:
        with self._database.connection() as connection:
            return connection.execute(sa.select(1).where(*conditions).limit(1)).first() is not None

    def _found_record(self, problem: Problem, head: Head, sequence: int) -> None:
        message = f"record {sequence} of chain {head.chain} was {problem}"
        self._found(Fault(problem, message, head.chain, sequence))

    def _found(self, fault: Fault) -> None:
        self._result.fault = self._result.fault or fault


def _not_whole(column: sa.ColumnElement[Any]) -> sa.ColumnElement[bool]:
    """Such a row lies between the chains, where no walk along one meets it."""
    return column.is_(None) | (column != sa.cast(column, sa.BigInteger))


def _follows(previous: bytes, rows: Sequence[Row], keys: ChainKeys) -> bool:
    """Whether these rows are the record that was written after the one with this link."""
    chain, sequence, part, time_ms, kind, trace_id, service, person, content, link = rows[0]
    pruned = is_tombstone(content)
    persons = [] if person is None else [person]
    for number, row in enumerate(rows[1:], 1):
        further = None if pruned else row[7]
        if row != (chain, sequence, number, None, None, None, None, further, None, None):
            return False
        persons.append(further)
    try:
        if not pruned:
            digest = (
                None if person is None and persons else content_digest(trace_id, service, persons, content)
            )
        elif (trace_id, service, person) == (None, None, None):
            digest = keys.buried_digest(sequence, len(rows), content)
        else:
            return False
        return bool(digest and part == 0 and link == keys.link(previous, sequence, time_ms, kind, digest))
    except TypeError:  # SQLite lets any column hold a value of any type.
        return False
