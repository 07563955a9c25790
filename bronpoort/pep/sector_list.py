"""A sector register that is a file: a list or table of OINs or KvK numbers."""

import asyncio
import re
import time
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Literal

from bronpoort.errors import InputError, Unavailable
from bronpoort.fsc.sectors import comparable, kvk_number, register_part
from bronpoort.resolvers.importing.formats import open_reader
from bronpoort.resolvers.importing.records import HEADING_SEARCH_ROWS, Record, UnreadableRow, reading

MAX_ROWS = 1_000_000

_DAY = 86_400
_HEADINGS = {
    "oin": ("oin", "oinnummer", "organisatieidentificatienummer"),
    "kvk": ("kvk", "kvknummer", "kvknr"),
}
_WORDS = {"oin": "an OIN of 20 digits", "kvk": "a KvK number of 8 digits"}
_DIGITS = {"oin": 20, "kvk": 8}
# A spreadsheet drops leading zeros, and keeps up to 15 digits exactly.
_NUMBER = {"oin": re.compile(r"[0-9]{20}|[1-9][0-9]{12,14}"), "kvk": re.compile(r"[0-9]{8}|[1-9][0-9]{6}")}
_NUMBER_LIKE = re.compile(r"[0-9]{6,}|[0-9][.,0-9]*[eE]\+?[0-9]+")
_MISTYPED = re.compile(r"(?=.{7})[0-9]*[A-Za-z]?[0-9]*[A-Za-z]?[0-9]*")
_DRESSING = re.compile(r"""[\s'"=]""")


@dataclass(kw_only=True)
class SectorList:
    sector: str
    path: Path
    by: Literal["oin", "kvk"] = "oin"
    column: str | None = None
    status_column: str | None = None
    values: Collection[object] = ()
    max_age_days: int | None = None

    def __post_init__(self) -> None:
        self._headings = [_plain(self.column)] if self.column else _HEADINGS[self.by]
        self._reading = asyncio.Lock()
        self._stamp: object = None
        self._content: frozenset[str] | str = frozenset()

    async def lists(self, oin: str) -> bool:
        try:
            return (oin if self.by == "oin" else kvk_number(oin)) in await self.members()
        except InputError as error:
            raise Unavailable(register_part(self.sector), str(error)) from None

    async def members(self) -> frozenset[str]:
        """As the file has them now. The list before a broken one may hold a party that is struck off."""
        async with self._reading:
            return await asyncio.to_thread(self._current)

    async def close(self) -> None:
        """No file stays open."""

    def _current(self) -> frozenset[str]:
        with reading(self.path):
            status = self.path.stat()
        if self.max_age_days and time.time() - status.st_mtime > self.max_age_days * _DAY:
            raise self._fault(f"it is older than its max_age_days of {self.max_age_days}; refresh it")
        stamp = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
        if stamp != self._stamp:
            try:
                self._content = frozenset(self._read())
            except InputError as error:
                self._content = str(error).removesuffix(", or name its encoding with --encoding")
            self._stamp = stamp
        if isinstance(self._content, str):
            raise InputError(self._content)
        return self._content

    def _read(self) -> Iterator[str]:
        rows = open_reader(self.path, count_headings=self._recognised).records()
        rows = (row for row in rows if not self._is_comment(row.cells))
        top = list(islice(rows, HEADING_SEARCH_ROWS))
        first, column, status = self._layout(top)
        accepted = set(map(_status, self.values))
        seen: dict[str, bool] = {}
        for count, row in enumerate(chain(top[first:], rows)):
            if count == MAX_ROWS:
                raise self._fault(f"it is past the limit of {MAX_ROWS:,} rows")
            if isinstance(row.cells, UnreadableRow):
                raise self._fault(row.cells.cause, row.line)
            cell = _cell(row, column)
            if _plain(cell) in self._headings:
                raise self._fault("a second table starts here, and may list others than members", row.line)
            if not cell:
                continue
            if (number := self._number(cell)) is None:
                problem = f"column {column + 1} does not hold {_WORDS[self.by]}; keep that column as text"
                raise self._fault(problem, row.line)
            member = status is None or _status(_cell(row, status)) in accepted
            if seen.setdefault(number, member) != member:
                raise self._fault("an earlier row says the opposite about this party; keep one", row.line)
            if member:
                yield number

    def _layout(self, top: Sequence[Record]) -> tuple[int, int, int | None]:
        """The first row of members, the column of their numbers, and that of their status."""
        for index, row in enumerate(top):
            headings = [_plain(cell) for cell in row.cells]
            if columns := [place for place, heading in enumerate(headings) if heading in self._headings]:
                if len(columns) > 1:
                    raise self._fault("two columns could hold the numbers; name one in 'column'", row.line)
                if self.status_column and _plain(self.status_column) not in headings:
                    raise self._fault(f"there is no column '{self.status_column}'", row.line)
                if self.status_column and headings.count(_plain(self.status_column)) > 1:
                    raise self._fault(f"two columns are called '{self.status_column}'", row.line)
                status = headings.index(_plain(self.status_column)) if self.status_column else None
                return index + 1, columns[0], status
        for index, row in enumerate(() if self.column or self.status_column else top):
            numbers = [bool(_NUMBER_LIKE.fullmatch(_DRESSING.sub("", cell))) for cell in row.cells]
            # Eight digits under another heading can be a licence or a date, so they have to stand alone.
            if sum(numbers) > 1 or (any(numbers) and self.by == "kvk" and (index or len(numbers) > 1)):
                raise self._fault("it is not clear which column is meant; name it in 'column'", row.line)
            if any(numbers):
                return index, numbers.index(True), None
            if any(_MISTYPED.fullmatch(_DRESSING.sub("", cell)) for cell in row.cells):
                raise self._fault(f"this is neither a title nor {_WORDS[self.by]}", row.line)
        raise self._fault(
            f"it has no column '{self.column or self.by}'; a list without members needs one too"
        )

    def _is_comment(self, cells: Sequence[str]) -> bool:
        """A table's first heading can be `#` too."""
        marked = bool(cells) and cells[0].startswith("#")
        return marked and not (cells[0] == "#" and any(_plain(cell) in self._headings for cell in cells))

    def _recognised(self, cells: Sequence[str]) -> int:
        return len(cells) * any(_plain(cell) in self._headings or self._number(cell) for cell in cells)

    def _number(self, cell: str) -> str | None:
        digits = _DRESSING.sub("", cell)
        return digits.zfill(_DIGITS[self.by]) if _NUMBER[self.by].fullmatch(digits) else None

    def _fault(self, problem: str, line: int | None = None) -> InputError:
        return InputError(problem, path=self.path, line=line)


def _plain(heading: str) -> str:
    return "".join(filter(str.isalnum, heading.casefold()))


def _status(value: object) -> str:
    return unicodedata.normalize("NFKC", comparable(value)).rstrip(".")


def _cell(row: Record, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""
