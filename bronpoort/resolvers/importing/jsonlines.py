"""The reader of JSON Lines: one object a line, whose keys are the headings."""

import json
import os
from collections.abc import Callable, Iterator
from pathlib import Path

from bronpoort.errors import InputError
from bronpoort.resolvers.importing.headings import loosely
from bronpoort.resolvers.importing.records import (
    MAX_COLUMNS,
    MAX_ROW_CHARACTERS,
    PROGRESS_ROWS,
    Number,
    Record,
    Unreadable,
    UnreadableRow,
    reading,
)

# An object becomes a tuple of pairs, so that a repeated key shows. Numbers keep all their digits.
_Members = tuple[tuple[str, object], ...]
_decode = json.JSONDecoder(
    object_pairs_hook=tuple,
    parse_int=Number,
    parse_float=Number,
    parse_constant=lambda _name: Unreadable("NaN or Infinity, which is not JSON; write null or a number"),
).decode


class JsonLinesFile:
    """Its first record, on line 0, holds every key that occurs in the file."""

    cells_can_shift = False

    def __init__(self, path: Path, encoding: str) -> None:
        self.path, self._encoding = path, encoding
        self.notes: list[str] = []
        self._headings: list[str] = []
        self._positions: dict[str, int] = {}
        self._find_keys()

    def records(self, on_progress: Callable[[float], None] | None = None) -> Iterator[Record]:
        yield Record(0, self._headings)
        for line, members in self._objects(on_progress):
            cells = self._cells(members)
            if any(cells) or isinstance(cells, UnreadableRow):
                yield Record(line, cells)

    def _find_keys(self) -> None:
        by_loose_key: dict[str, int] = {}
        first_fault, characters = None, 0
        for line, members in self._objects(None):
            if isinstance(members, str):
                first_fault = first_fault or InputError(members, path=self.path, line=line)
                continue
            for key, _ in members:
                if key in self._positions:
                    continue
                characters += len(key)
                if len(self._positions) == MAX_COLUMNS or characters > MAX_ROW_CHARACTERS:
                    limit = f"{MAX_COLUMNS:,} different keys or {MAX_ROW_CHARACTERS:,} characters of keys"
                    raise InputError(f"the file is past the limit of {limit}", path=self.path, line=line)
                self._positions[key] = by_loose_key.setdefault(loosely(key), len(self._headings))
                if self._positions[key] == len(self._headings):
                    self._headings.append(key.strip())
        if not self._headings:
            raise first_fault or InputError("is empty", path=self.path)

    def _cells(self, members: _Members | str) -> list[str]:
        if isinstance(members, str):
            return UnreadableRow(len(self._headings), members)
        cells, filled = [""] * len(self._headings), set()
        for key, value in members:
            if (position := self._positions.get(key)) is None:
                raise InputError("changed while it was being read", path=self.path)
            cells[position] = Unreadable("the key occurs twice") if position in filled else _cell(value)
            filled.add(position)
        return cells

    def _objects(self, on_progress: Callable[[float], None] | None) -> Iterator[tuple[int, _Members | str]]:
        """For each line that is not empty, its members or why it has none."""
        with reading(self.path), self.path.open(encoding=self._encoding) as file:
            size = max(self.path.stat().st_size, 1)
            for line, text in enumerate(iter(lambda: file.readline(MAX_ROW_CHARACTERS + 1), ""), 1):
                if len(text) > MAX_ROW_CHARACTERS:
                    problem = f"the line is past the limit of {MAX_ROW_CHARACTERS:,} characters"
                    raise InputError(problem, path=self.path, line=line)
                if text := text.lstrip("\ufeff").strip():
                    yield line, _members(text)
                if on_progress and line % PROGRESS_ROWS == 0:
                    on_progress(os.lseek(file.fileno(), 0, os.SEEK_CUR) / size)


def _members(text: str) -> _Members | str:
    try:
        value = _decode(text)
    except ValueError:
        return "not valid JSON; each line must hold one whole object"
    except RecursionError:
        return "nested too deeply"
    return value if isinstance(value, tuple) else "not a JSON object"


def _cell(value: object) -> str:
    if isinstance(value, Number | Unreadable):
        return value
    if isinstance(value, str):
        return value.strip()
    try:
        return "" if value is None else _as_json(value)
    except (ValueError, RecursionError):
        return Unreadable("holds NaN or Infinity, or is nested too deeply")


def _as_json(value: object) -> str:
    match value:
        case Unreadable():
            raise ValueError
        case Number():
            return value
        case tuple():
            return "{" + ", ".join(f"{_as_json(key)}: {_as_json(member)}" for key, member in value) + "}"
        case list():
            return "[" + ", ".join(map(_as_json, value)) + "]"
    return json.dumps(value, ensure_ascii=False)
