"""Finding the row of headings, and which column of the table each heading means."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from bronpoort.errors import InputError, InputErrors
from bronpoort.identifiers import redact
from bronpoort.resolvers.importing.records import HEADING_SEARCH_ROWS, Reader, Record, UnreadableRow
from bronpoort.resolvers.importing.target import Target

_SPACING = re.compile(r"[\s_\-\u200b\ufeff]+")
_NAMES_IN_A_NOTE = 5


@dataclass(frozen=True, slots=True)
class Layout:
    heading: Record
    positions: Mapping[str, int]
    """Where each of the table's columns stands in a row, if the file has it."""
    least_cells: int
    usual_cells: int
    cells_can_shift: bool
    notes: Sequence[str]

    def misfit(self, cells: Sequence[str]) -> str | None:
        """Why these cells cannot be trusted to stand under their headings."""
        if not self.cells_can_shift:
            return cells.cause if isinstance(cells, UnreadableRow) else None
        width = len(self.heading.cells)
        if len(cells) < self.least_cells:
            return "fewer cells than there are headings; keep the separators of empty cells"
        # Empty cells past the headings are harmless only if they are the file's habit.
        if len(cells) > width and (len(cells) != self.usual_cells or any(cells[width:])):
            return "more cells than there are headings; put quotes round a value that holds the separator"
        return None


class Headings:
    """The names by which a file may head the columns of one table."""

    def __init__(self, target: Target) -> None:
        self._target = target
        self._exact = {other: name for name, hints in target.hints.items() for other in hints.headings}
        self._exact |= {name: name for name in target.columns}
        self._loose = {loosely(heading): name for heading, name in self._exact.items()}

    def count(self, cells: Sequence[str]) -> int:
        return len({self._column(cell) for cell in cells} - {None})

    def layout(self, reader: Reader) -> Layout:
        top = list(islice(reader.records(), HEADING_SEARCH_ROWS))
        if not top:
            raise InputError("is empty", path=reader.path)
        heading = max(top, key=lambda record: self.count(record.cells))
        positions = self._positions(heading, reader)
        named = [position for position, cell in enumerate(heading.cells) if cell]
        widths = Counter(len(record.cells) for record in top if record.line > heading.line)
        usual = min(widths, key=lambda width: (-widths[width], width), default=0)

        notes = []
        if unknown := [repr(redact(cell)[:40]) for cell in heading.cells if cell and not self._column(cell)]:
            notes.append(f"ignored, as the table has no such column: {_some(unknown)}")
        if absent := [name for name in self._target.columns if name not in positions]:
            notes.append(f"not in the file, so left empty in the imported rows: {_some(absent)}")
        return Layout(heading, positions, named[-1] + 1, usual, reader.cells_can_shift, notes)

    def _positions(self, heading: Record, reader: Reader) -> dict[str, int]:
        path = reader.path
        positions: dict[str, int] = {}
        problems: dict[str, str] = {}
        for position, cell in enumerate(heading.cells):
            name = self._column(cell)
            if name and (first := positions.setdefault(name, position)) != position:
                problems[name] = f"columns {first + 1} and {position + 1} are both {name}; remove one"
        if not positions:
            kind = "that commas, semicolons or tabs separate" if reader.cells_can_shift else "of this table"
            problem = f"none of the first {HEADING_SEARCH_ROWS} rows has headings {kind}"
            expected = ", ".join(map(self._names, self._target.columns))
            raise InputError(f"{problem}; expected {expected}", path=path)
        for name in self._target.required:
            if name not in positions:
                problems[name] = f"the required column {self._names(name)} is missing"
        if problems:
            raise InputErrors([InputError(text, path=path, line=heading.line) for text in problems.values()])
        return positions

    def _column(self, cell: str) -> str | None:
        return self._exact.get(cell) or self._loose.get(loosely(cell)) if cell else None

    def _names(self, column: str) -> str:
        others = self._target.hints[column].headings
        return f"{column} (or {', '.join(others)})" if others else column


def loosely(heading: str) -> str:
    # Some programs write the headings as a comment.
    return _SPACING.sub("", unicodedata.normalize("NFKC", heading).casefold().removeprefix("#"))


def _some(names: Sequence[str]) -> str:
    more = len(names) - _NAMES_IN_A_NOTE
    return ", ".join(names[:_NAMES_IN_A_NOTE]) + (f" and {more} more" if more > 0 else "")
