"""Choosing the reader of a data file by its content, whatever its name."""

from collections.abc import Callable, Sequence
from pathlib import Path

from bronpoort.resolvers.importing.delimited import DelimitedFile
from bronpoort.resolvers.importing.records import Reader


def _count_filled(cells: Sequence[str]) -> int:
    return sum(map(bool, cells))


def open_reader(
    path: Path,
    encoding: str | None = None,
    count_headings: Callable[[Sequence[str]], int] = _count_filled,
    *,
    sheet: str | None = None,
) -> Reader:
    """`count_headings` says how many cells of a row are known headings, which settles the separator."""
    return DelimitedFile(path, encoding, count_headings)
