"""From a reader's records to rows of values, whatever the file format."""

from collections.abc import Callable, Iterator, Mapping, Set
from dataclasses import replace
from functools import lru_cache, partial

from bronpoort.resolvers.importing.faults import Faults
from bronpoort.resolvers.importing.headings import Layout
from bronpoort.resolvers.importing.notation import BadValue, Notation
from bronpoort.resolvers.importing.records import Progress, Reader, Record, Unreadable
from bronpoort.resolvers.importing.target import Target
from bronpoort.resolvers.importing.values import Converter, Witness, converter, holds_dates, witness

# A century has only 36,525 days, so most dates of a large file were read before.
_REMEMBERED_DATES = 1 << 17


class Rows:
    def __init__(
        self, reader: Reader, layout: Layout, target: Target, stated: Notation, progress: Progress
    ) -> None:
        self._reader, self._layout, self._target, self._progress = reader, layout, target, progress
        self._proofs: dict[str, Set[str]] = {}
        self._columns = [
            (name, position, self._converter(name, stated), target.may_be_null(name))
            for name, position in layout.positions.items()
        ]

    def valid(self, faults: Faults) -> Iterator[tuple[int, list[object]]]:
        """The line and values of each valid row, in the layout's order. The others go to `faults`."""
        for line, cells in self._data(partial(self._progress, "Checking rows")):
            if misfit := self._layout.misfit(cells):
                faults.add(line, None, misfit)
                continue
            values = []
            for name, position, convert, may_be_null in self._columns:
                text = cells[position]
                try:
                    if type(text) is Unreadable:
                        raise BadValue(text)
                    if not (text or may_be_null):
                        raise BadValue("empty, but required")
                    values.append(convert(text) if text else None)
                except BadValue as bad:
                    faults.add(line, name, str(bad))
            if len(values) == len(self._columns):
                yield line, values

    def _converter(self, name: str, stated: Notation) -> Converter:
        convert = converter(self._target, name, replace(stated, evidence=partial(self._evidence_in, name)))
        if not holds_dates(self._target, name):
            return convert
        date_columns = sum(holds_dates(self._target, each) for each in self._layout.positions)
        return lru_cache(_REMEMBERED_DATES // date_columns)(convert)

    def _data(self, on_progress: Callable[[float], None]) -> Iterator[Record]:
        heading, width = self._layout.heading, len(self._layout.heading.cells)
        for record in self._reader.records(on_progress):
            # Files that were joined end to end repeat their headings.
            if record.line > heading.line and record.cells[:width] != heading.cells:
                yield record

    def _evidence_in(self, column: str) -> Set[str]:
        if column not in self._proofs and (prove := witness(self._target, column)):
            self._proofs |= self._evidence(prove)
        return self._proofs[column]

    def _evidence(self, prove: Witness) -> Mapping[str, Set[str]]:
        """One more pass over the file, for all columns of one kind, made only when a value is ambiguous."""
        positions = self._layout.positions
        evidence: dict[str, set[str]] = {
            name: set() for name in positions if witness(self._target, name) is prove
        }
        columns = [(positions[name], proofs) for name, proofs in evidence.items()]
        for _, cells in self._data(partial(self._progress, "Comparing dates and numbers")):
            if not self._layout.misfit(cells):
                for position, proofs in columns:
                    if proof := prove(cells[position]):
                        proofs.add(proof)
        return evidence
