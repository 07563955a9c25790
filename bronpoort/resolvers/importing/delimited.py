"""The reader of delimited text: CSV and its tab-separated kin."""

import csv
import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import TextIO

from bronpoort.errors import InputError
from bronpoort.resolvers.importing.records import (
    HEADING_SEARCH_ROWS,
    MAX_COLUMNS,
    MAX_ROW_CHARACTERS,
    PROGRESS_ROWS,
    CountHeadings,
    Record,
    reading,
)

_SEPARATORS = ";,\t|"
_SEPARATOR_LINE = re.compile(r'"?sep=([^"\r\n])"?[;,\t ]*', re.IGNORECASE)


class DelimitedFile:
    """Its separator is the one under which `count_headings` recognises most cells of an early row."""

    cells_can_shift = True

    def __init__(self, path: Path, encoding: str, count_headings: CountHeadings) -> None:
        self.path, self._encoding = path, encoding
        self.notes: list[str] = []
        with reading(path), path.open(encoding=encoding) as file:
            self._size = path.stat().st_size
            declared = _SEPARATOR_LINE.fullmatch(file.readline(MAX_COLUMNS).strip("\ufeff\n"))
        candidates = (declared[1] if declared else "") + _SEPARATORS
        self._separator = max(candidates, key=lambda each: self._most_headings(each, count_headings))

    def records(self, on_progress: Callable[[float], None] | None = None) -> Iterator[Record]:
        return self._records(self._separator, on_progress)

    def _most_headings(self, separator: str, count_headings: CountHeadings) -> int:
        most = 0
        # The wrong separator makes good quoting look broken. A real fault returns when the rows are read.
        with suppress(InputError):
            for record in islice(self._records(separator, None), HEADING_SEARCH_ROWS):
                most = max(most, count_headings(record.cells))
        return most

    def _records(self, separator: str, on_progress: Callable[[float], None] | None) -> Iterator[Record]:
        line, row_characters = 1, 0

        def lines(file: TextIO) -> Iterator[str]:
            nonlocal row_characters
            while text := file.readline(MAX_ROW_CHARACTERS + 1):
                row_characters += len(text)
                if row_characters > MAX_ROW_CHARACTERS:
                    raise self._fault(f"the row is past the limit of {MAX_ROW_CHARACTERS:,} characters", line)
                # Files that were joined end to end have a byte-order mark at each seam.
                yield text.lstrip("\ufeff")

        with reading(self.path), self.path.open(encoding=self._encoding) as file:
            rows = csv.reader(lines(file), delimiter=separator, skipinitialspace=True, strict=True)
            try:
                for count, row in enumerate(rows):
                    if len(row) > MAX_COLUMNS:
                        raise self._fault(f"the row is past the limit of {MAX_COLUMNS:,} columns", line)
                    cells = list(map(str.strip, row))
                    if any(cells):
                        yield Record(line, cells)
                    line, row_characters = rows.line_num + 1, 0
                    if on_progress and count % PROGRESS_ROWS == 0:
                        on_progress(os.lseek(file.fileno(), 0, os.SEEK_CUR) / max(self._size, 1))
            except csv.Error as error:
                raise self._fault(_explain(error), line) from None

    def _fault(self, problem: str, line: int | None = None) -> InputError:
        return InputError(problem, path=self.path, line=line)


def _explain(error: csv.Error) -> str:
    if "field limit" in str(error):
        return f"a cell is past the limit of {csv.field_size_limit():,} characters, or a quote is not closed"
    return 'a quoted cell is not closed just before a separator; write a quote inside it as ""'
