"""The table that fits a data file: its headings, types and key, from the whole file."""

import re
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

import sqlalchemy as sa

from bronpoort.documents import suggestion
from bronpoort.errors import InputError
from bronpoort.onboarding.names import claim, is_bsn_name, sql_name, squashed, subject_among, words
from bronpoort.onboarding.profile import Profile
from bronpoort.resolvers.importing.columns import ColumnHints
from bronpoort.resolvers.importing.formats import open_reader
from bronpoort.resolvers.importing.headings import loosely
from bronpoort.resolvers.importing.notation import DateOrder, DecimalMark
from bronpoort.resolvers.importing.records import HEADING_SEARCH_ROWS, Progress, Record, Unreadable

MAX_TABLE_COLUMNS = 1000

_VALUE = re.compile(r"\d{7}|^[-+€ ]*\d[\d.,:/ -]*$")
# Years, and the numbers of the BRP's elements.
_NUMERIC_HEADING = re.compile(r"(?:19|20)\d\d|\d\d\.\d\d\.\d0")
_PERIOD = re.compile(r"jaar|year|maand|month|period|tijdvak|volgn|^(?!geboorte|overlijden).*(?:datum|date)")
_IDENTIFIER = re.compile(r"^(?!huis|tel).*(?:nummer|nr|number|kenmerk|kenteken|sleutel|key|uuid)$")
_MAX_KEYS_TRIED = 8


@dataclass(frozen=True, slots=True)
class DataFile:
    path: Path
    table: str | None = None
    key: Sequence[str] = ()
    encoding: str | None = None
    sheet: str | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    skip_invalid: bool = False


def _count_headings(cells: Sequence[str]) -> int:
    """A row that holds a value is not the headings: no one's data may become a column's name."""
    if any(_VALUE.search(cell) and not _NUMERIC_HEADING.fullmatch(cell) for cell in cells):
        return 0
    return sum(map(bool, cells))


def _span(cells: Sequence[str]) -> int:
    """How many columns a row would head. A few may have no heading."""
    count = _count_headings(cells)
    span = max(position for position, cell in enumerate(cells, 1) if cell)
    return span if 2 * count > span else count


class Inference:
    def __init__(self, data: DataFile, progress: Progress) -> None:
        self._path, self._progress = data.path, progress
        self._reader = open_reader(data.path, data.encoding, _count_headings, sheet=data.sheet)
        self._heading = self._find_heading()
        self._positions = self._name_columns()
        self._profiles = {
            name: Profile(self._heading.cells[position], data.decimal)
            for name, position in self._positions.items()
        }
        self.notes: list[str] = []
        self._rows = self._profile()
        key = [self._column_named(name) for name in data.key] or self._find_key()
        self.table = sa.Table(
            data.table or sql_name(data.path.stem, "tabel"),
            sa.MetaData(),
            *(
                sa.Column(name, each.column_type(), autoincrement=False)
                for name, each in self._profiles.items()
            ),
            sa.PrimaryKeyConstraint(*dict.fromkeys(key)),
        )
        self.bsn_columns = [name for name, profile in self._profiles.items() if profile.kind == "bsn"]
        for name in (each for each in self.bsn_columns if each != key[0]):
            sa.Index(None, self.table.c[name])
        self.hints = {name: hints for name in self._profiles if (hints := self._hints(name)) != ColumnHints()}

    def _find_heading(self) -> Record:
        top = list(islice(self._reader.records(), HEADING_SEARCH_ROWS))
        if not top:
            raise InputError("is empty", path=self._path)
        if top[0].line == 0:  # The keys of JSON Lines.
            return top[0]
        heading = max(top, key=lambda row: _span(row.cells))
        below = sorted(sum(map(bool, row.cells)) for row in top if row.line >= heading.line)
        if 2 * _count_headings(heading.cells) <= below[len(below) // 2]:
            problem = (
                f"none of the first {HEADING_SEARCH_ROWS} rows has headings; add a row that names each column"
            )
            raise InputError(problem, path=self._path)
        return heading

    def _name_columns(self) -> dict[str, int]:
        named = [(position, cell) for position, cell in enumerate(self._heading.cells) if cell]
        if len(named) > MAX_TABLE_COLUMNS:
            raise InputError(f"has more than the limit of {MAX_TABLE_COLUMNS:,} columns", path=self._path)
        first_at: dict[str, int] = {}
        for position, cell in named:
            if (first := first_at.setdefault(loosely(cell), position)) != position:
                problem = f"columns {first + 1} and {position + 1} have the same heading; rename one"
                raise InputError(problem, path=self._path, line=self._heading.line)
        taken: set[str] = set()
        return {claim(sql_name(cell.lower() if " " in cell else cell), taken): at for at, cell in named}

    def _records(self, step: str) -> Iterator[Record]:
        """Without the rows that the import will refuse for their shape."""
        heading, least = self._heading, max(self._positions.values()) + 1
        width = len(heading.cells)
        for record in self._reader.records(partial(self._progress, step)):
            fits = len(record.cells) >= least and not any(record.cells[width:])
            if fits and record.line > heading.line and record.cells[:width] != heading.cells:
                yield record

    def _profile(self) -> int:
        columns = [(self._positions[name], profile) for name, profile in self._profiles.items()]
        unnamed = {position for position, cell in enumerate(self._heading.cells) if not cell}
        rows = 0
        for line, cells in self._records("Finding each column's type"):
            rows += 1
            for position, profile in columns:
                if cells[position] and not isinstance(cells[position], Unreadable):
                    profile.see(cells[position], line)
            for position in [each for each in unnamed if each < len(cells) and cells[each]]:
                self.notes.append(f"left out: column {position + 1}, which has no heading")
                unnamed.remove(position)
        if not rows:
            raise InputError("has no rows that fit its headings, so no types follow from it", path=self._path)
        for name, profile in self._profiles.items():
            if profile.kind == "text" and profile.demoted_at:
                self.notes.append(f"{name} is text, because line {profile.demoted_at} fits no other type")
            elif profile.kind == "bsn" and not is_bsn_name(name):
                self.notes.append(f"{name} is taken to hold BSNs")
        return rows

    def _column_named(self, given: str) -> str:
        for name, profile in self._profiles.items():
            if loosely(given) in (loosely(name), loosely(profile.heading)):
                return name
        hint = suggestion(given, self._profiles) or f" It has: {', '.join(self._profiles)}."
        raise InputError(f"has no column '{given}' to be the key.{hint}", path=self._path)

    def _find_key(self) -> list[str]:
        """Only columns that are named like a key count: an income can be unique by chance."""
        subjects = [name for name, profile in self._profiles.items() if profile.kind == "bsn"]
        subject = [chosen] if (chosen := subject_among(subjects)) else []
        if subjects and not subject:
            problem = f"has several BSN columns ({', '.join(subjects)}); name the key with --key"
            raise InputError(f"{problem}, so that it says whom a row is about", path=self._path)
        full = [
            name
            for name, each in self._profiles.items()
            if each.values == self._rows and name not in subjects
        ]
        periods = [name for name in full if _PERIOD.search(squashed(name))]
        ids = [name for name in full if words(name)[-1] == "id" or _IDENTIFIER.search(squashed(name))]
        if subject:
            keys = [subject, *([*subject, name] for name in periods), *([name] for name in ids)]
        else:
            keys = [[name] for name in dict.fromkeys([*ids, *full[:1]])]
        if key := next(filter(self._is_unique, keys[:_MAX_KEYS_TRIED]), None):
            return key
        advice = f" If a BSN should occur once, --key {subject[0]} lists the repeats." if subject else ""
        problem = f"no column tells all rows apart; name the key with --key, once for each column.{advice}"
        raise InputError(problem, path=self._path)

    def _is_unique(self, key: Sequence[str]) -> bool:
        positions = [self._positions[name] for name in key]
        rows = ([cells[position] for position in positions] for _, cells in self._records("Finding the key"))
        # A spreadsheet may have stripped the zeros of one of two equal numbers.
        texts = ((ascii([cell.lstrip("0") for cell in cells]),) for cells in rows if all(cells))
        # Without a name, SQLite spills to a file that no one else can open and that vanishes.
        with closing(sqlite3.connect("")) as seen:
            try:
                seen.execute("CREATE TABLE seen (key TEXT PRIMARY KEY) WITHOUT ROWID")
                seen.executemany("INSERT INTO seen VALUES (?)", texts)
            except sqlite3.IntegrityError:
                return False
            except sqlite3.OperationalError as error:
                raise InputError(f"no key can be looked for: {error}; name it with --key") from None
        return True

    def _hints(self, name: str) -> ColumnHints:
        profile = self._profiles[name]
        headings = () if loosely(profile.heading) == loosely(name) else (str(profile.heading),)
        format_ = profile.kind if profile.kind in ("bsn", "partial_date") else None
        return ColumnHints.model_validate({"headings": headings, "format": format_})
