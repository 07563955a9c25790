"""What a reader of a file format hands to the rest of the import."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

HEADING_SEARCH_ROWS = 50

# Told what is being done and which share of it is finished, if that is known.
Progress = Callable[[str, float | None], None]


class Record(NamedTuple):
    line: int
    cells: Sequence[str]


class Reader(Protocol):
    path: Path
    notes: list[str]

    def records(self, on_progress: Callable[[float], None] | None = None) -> Iterator[Record]:
        """The rows that are not empty, with trimmed cells. Each call starts at the top."""
