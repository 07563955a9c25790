"""From a reader's records to rows of values, whatever the file format."""

from collections.abc import Callable, Iterator, Mapping, Set
from dataclasses import replace
from functools import cached_property, partial

from bronpoort.resolvers.importing.faults import Faults
from bronpoort.resolvers.importing.headings import Layout
from bronpoort.resolvers.importing.notation import BadValue, Notation
from bronpoort.resolvers.importing.records import Progress, Reader, Record
from bronpoort.resolvers.importing.target import Target
from bronpoort.resolvers.importing.values import converter, witness


class Rows:
    def __init__(
        self, reader: Reader, layout: Layout, target: Target, stated: Notation, progress: Progress
    ) -> None:
        self._reader, self._layout, self._target, self._progress = reader, layout, target, progress
        self._columns = [
            (
                name,
                position,
                converter(target, name, replace(stated, evidence=partial(self._evidence_in, name))),
                target.may_be_null(name),
            )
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
                    if not (text or may_be_null):
                        raise BadValue("empty, but required")
                    values.append(convert(text) if text else None)
                except BadValue as bad:
                    faults.add(line, name, str(bad))
            if len(values) == len(self._columns):
                yield line, values

    def _data(self, on_progress: Callable[[float], None]) -> Iterator[Record]:
        heading = self._layout.heading
        for record in self._reader.records(on_progress):
            # Files that were joined end to end repeat their headings.
            if record.line > heading.line and record.cells != heading.cells:
                yield record

    def _evidence_in(self, column: str) -> Set[str]:
        return self._evidence[column]

    @cached_property
    def _evidence(self) -> Mapping[str, Set[str]]:
        """One more pass over the file, made only when a value is ambiguous."""
        evidence: dict[str, set[str]] = {name: set() for name in self._layout.positions}
        witnesses = [
            (position, prove, evidence[name])
            for name, position in self._layout.positions.items()
            if (prove := witness(self._target, name))
        ]
        for _, cells in self._data(partial(self._progress, "Comparing dates and numbers")):
            if not self._layout.misfit(cells):
                for position, prove, proofs in witnesses:
                    if proof := prove(cells[position]):
                        proofs.add(proof)
        return evidence
