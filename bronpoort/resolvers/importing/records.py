"""What a reader of a file format hands to the rest of the import."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, Protocol

from bronpoort.errors import InputError

HEADING_SEARCH_ROWS = 50
MAX_COLUMNS = 16_384
MAX_ROW_CHARACTERS = 1_048_576
PROGRESS_ROWS = 2000

# Told what is being done and which share of it is finished, if that is known.
Progress = Callable[[str, float | None], None]
# How many cells of a row are known headings.
CountHeadings = Callable[[Sequence[str]], int]


class Number(str):
    """A cell that the file itself types as a number. It is spelled as in JSON, whatever the locale."""

    __slots__ = ()


class Unreadable(str):
    """In place of a cell that has no usable value: the reason."""

    __slots__ = ()


class UnreadableRow(list[str]):
    """In place of the cells of a line that cannot be taken apart."""

    def __init__(self, width: int, cause: str) -> None:
        super().__init__([""] * width)
        self.cause = cause


class Record(NamedTuple):
    line: int
    cells: Sequence[str]
    """Cells that the file types as dates or times are in ISO 8601, and booleans are `true` or `false`."""


class Reader(Protocol):
    path: Path
    notes: list[str]
    cells_can_shift: bool
    """Whether a stray separator moves cells. If not, no row is shorter than one above it."""

    def records(self, on_progress: Callable[[float], None] | None = None) -> Iterator[Record]:
        """The rows that are not empty, with trimmed cells. Each call starts at the top."""


@contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path=path) from None
    except UnicodeError:
        raise InputError("changed while it was being read", path=path) from None
