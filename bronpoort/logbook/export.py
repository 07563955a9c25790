"""Handing records over in batches, each at least once, from where a cursor says the last run ended."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path

from bronpoort.errors import InputError
from bronpoort.keys.secret import SecretKey
from bronpoort.logbook.reader import chain_records, heads
from bronpoort.logbook.sealing import Head, LogKeys
from bronpoort.logbook.standards import Json, Producer, decision_record, processing_records
from bronpoort.logbook.tables import records
from bronpoort.store.database import Database
from bronpoort.textfiles import read_text, write_file

# Given processing records and decision records. It returns once they are safe, or raises.
Sink = Callable[[Sequence[Json], Sequence[Json]], None]

BATCH = 500

_FORMAT = "bronpoort-export-cursor"
_VERSION = 1
_ANOTHER = "the logbook no longer has what this cursor says was exported; run 'bronpoort log verify'"


class Cursor:
    """For each chain, the last record that was handed over. Without a path it is kept nowhere."""

    def __init__(self, path: Path | None, key: SecretKey) -> None:
        self._path, self._key_id = path, LogKeys(key).id
        self.places: dict[int, tuple[str, int]] = {}
        if path is None or not path.exists():
            return
        try:
            stored = json.loads(read_text(path))
            if stored["format"] != _FORMAT:
                raise ValueError
            if stored["version"] != _VERSION:
                raise InputError("a newer Bronpoort wrote this cursor; upgrade", path=path)
            if stored["key_id"] != self._key_id:
                raise InputError("this cursor belongs to another logbook", path=path)
            self.places = {int(chain): (salt, int(last)) for chain, salt, last in stored["chains"]}
        except (ValueError, KeyError, TypeError):
            raise InputError("this is not a cursor that 'log export' wrote", path=path) from None

    def check(self, chains: Sequence[Head]) -> None:
        """After a rollback, going on would skip the records that took the lost ones' places."""
        ends = {head.chain: head for head in chains}
        for chain, (salt, last) in self.places.items():
            if chain not in ends or not ends[chain].salt.startswith(str(salt)) or ends[chain].length < last:
                raise InputError(_ANOTHER, path=self._path)

    def move(self, head: Head, sequence: int) -> None:
        self.places[head.chain] = head.salt[:8], sequence

    def save(self) -> None:
        if self._path:
            chains = [(chain, *place) for chain, place in self.places.items()]
            stored = {"format": _FORMAT, "version": _VERSION, "key_id": self._key_id, "chains": chains}
            write_file(self._path, json.dumps(stored, separators=(",", ":")) + "\n")


def export(
    database: Database,
    key: SecretKey,
    producer: Producer,
    sink: Sink,
    cursor: Cursor,
    progress: Callable[[int], None] | None = None,
) -> tuple[int, int]:
    """How many processing records and decision records were handed over."""
    keys = LogKeys(key)
    chains = list(heads(database, keys))
    cursor.check(chains)
    cursor.save()  # A cursor that cannot be kept shows before anything is sent.
    processings: list[Json] = []
    decisions: list[Json] = []
    totals = 0, 0

    def hand_over() -> None:
        nonlocal totals
        if processings or decisions:
            sink(processings, decisions)
        cursor.save()
        totals = totals[0] + len(processings), totals[1] + len(decisions)
        processings.clear()
        decisions.clear()
        if progress:
            progress(sum(totals))

    for head in chains:
        _, last = cursor.places.get(head.chain, ("", 0))
        if last == head.length:
            continue
        for stored in chain_records(database, keys, head, records.c.sequence > last):
            processings += processing_records(stored.record, producer)
            if decision := decision_record(stored.record, producer):
                decisions.append(decision)
            cursor.move(head, stored.sequence)
            if len(processings) + len(decisions) >= BATCH:
                hand_over()
        cursor.move(head, head.length)
    hand_over()
    return totals
