"""The reader of one sheet. A record's line is its row number."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path

from openpyxl.utils.cell import column_index_from_string, get_column_letter

from bronpoort.identifiers import redact
from bronpoort.resolvers.importing.notation import BadValue
from bronpoort.resolvers.importing.records import (
    HEADING_SEARCH_ROWS,
    MAX_COLUMNS,
    MAX_ROW_CHARACTERS,
    CountHeadings,
    Record,
    Unreadable,
)
from bronpoort.resolvers.importing.xlsx.cells import plain_text
from bronpoort.resolvers.importing.xlsx.workbook import Workbook

# Many cells can point at one long text, which is a zip bomb by other means.
_MAX_CHARACTERS_PER_BYTE = 1000
_ELEMENTS = {"row", "c", "v", "f", "t", "mergeCell"}
_MERGED = re.compile(r"[A-Z]+(\d+):[A-Z]+(\d+)")
_MERGED_NOTE = "some cells are merged across rows; only the top row has their value"


class SheetFile:
    cells_can_shift = False

    def __init__(self, path: Path, sheet: str | None, count_headings: CountHeadings) -> None:
        self.path = path
        self.notes: list[str] = []
        self._book = Workbook(path)
        self._fault = self._book.archive.fault
        self._most_characters = 16 * MAX_ROW_CHARACTERS + path.stat().st_size * _MAX_CHARACTERS_PER_BYTE
        self._sheet = self._likeliest(count_headings) if sheet is None else self._named(sheet)

    def records(self, on_progress: Callable[[float], None] | None = None) -> Iterator[Record]:
        return self._records(self._sheet, on_progress)

    def _named(self, sheet: str) -> str:
        alike = [name for name in self._book.sheets if name.strip().casefold() == sheet.strip().casefold()]
        if not alike:
            raise self._fault(f"has no sheet {_listed([sheet])}; it has {_listed(self._book.sheets)}")
        return sheet if sheet in alike else alike[0]

    def _likeliest(self, count_headings: CountHeadings) -> str:
        names = [name for name in self._book.sheets if name not in self._book.hidden] or [*self._book.sheets]
        if len(names) == 1:
            return names[0]
        counts = {}
        for name in names:
            top = islice(self._records(name, None), HEADING_SEARCH_ROWS)
            counts[name] = max((count_headings(record.cells) for record in top), default=0)
        most = max(counts.values())
        best = [name for name in names if counts[name] == most]
        if most and len(best) > 1:
            raise self._fault(f"the sheets {_listed(best)} fit equally well; name one with --sheet")
        self.notes = [f"read the sheet {_listed(best[:1])} only; --sheet names another"]
        return best[0]

    def _records(self, sheet: str, on_progress: Callable[[float], None] | None) -> Iterator[Record]:
        archive = self._book.archive
        line = column = width = row_characters = characters = 0
        cells: list[str] = []
        stored, is_formula = "", False
        with archive.expecting_sense():
            for name, attributes, text, parent in archive.elements(
                self._book.sheets[sheet], _ELEMENTS, on_progress
            ):
                if name == "v" or (name == "t" and parent in ("is", "r")):
                    stored += text
                    row_characters += len(text)
                elif name == "c":
                    place = attributes.get("r", "").rstrip("0123456789")
                    column = column_index_from_string(place) if place else column + 1
                    if column > MAX_COLUMNS:
                        raise self._fault(f"a row is past the limit of {MAX_COLUMNS:,} columns")
                    if cell := self._cell(attributes, stored, is_formula, column):
                        cells += [""] * (column - len(cells))
                        cells[column - 1] = cell
                        row_characters += len(cell) - len(stored)
                    stored, is_formula = "", False
                elif name == "f":
                    is_formula = True
                elif name == "row":
                    previous, line = line, int(attributes.get("r", line + 1))
                    if line <= previous:
                        raise ValueError("rows out of order")
                    if cells:
                        width = max(width, len(cells))
                        yield Record(line, cells + [""] * (width - len(cells)))
                    characters += row_characters
                    cells, column, row_characters = [], 0, 0
                    if characters > self._most_characters:
                        limit = f"{_MAX_CHARACTERS_PER_BYTE:,} times the file's size"
                        raise self._fault(f"the cells are past the limit of {limit}; save it as CSV", line)
                elif name == "mergeCell":
                    rows = _MERGED.fullmatch(attributes.get("ref", ""))
                    if rows and rows[1] != rows[2] and _MERGED_NOTE not in self.notes:
                        self.notes.append(_MERGED_NOTE)
                if row_characters > MAX_ROW_CHARACTERS:
                    problem = (
                        f"the row after row {line} is past the limit of {MAX_ROW_CHARACTERS:,} characters"
                    )
                    raise self._fault(problem)

    def _cell(self, attributes: dict[str, str], stored: str, is_formula: bool, column: int) -> str:
        try:
            return self._value(attributes.get("t", "n"), int(attributes.get("s", 0)), stored, is_formula)
        except BadValue as bad:
            return Unreadable(f"the cell in column {get_column_letter(column)} {bad}")

    def _value(self, kind: str, style: int, stored: str, is_formula: bool) -> str:
        # Programs that write formulas without calculating them leave no result, or a zero.
        if is_formula and (stored == "0" and self._book.awaits_calculation if stored else kind != "str"):
            raise BadValue("is a formula without a saved result; recalculate the workbook and save it")
        if not stored:
            return ""
        match kind:
            case "s":
                return self._book.shared_text(int(stored))
            case "n":
                return self._book.number_readers[style](stored)
            case "b":
                return "true" if stored in ("1", "true") else "false"
            case "e":
                raise BadValue("shows an error, such as #N/A or #DIV/0!")
            case "d":
                return stored.removesuffix("T00:00:00")
        return plain_text(stored)


def _listed(names: Iterable[str]) -> str:
    return ", ".join(repr(redact(name)[:40]) for name in islice(names, 20))
