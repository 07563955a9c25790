"""Rewriting a file of many pseudonyms, a line at a time."""

import csv
import io
import itertools
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TextIO

from bronpoort.errors import InputError
from bronpoort.textfiles import marked_encoding

MAX_LINE_LENGTH = 128 * 1024

_TITLE_LINES = 20
_SEPARATORS = ",;\t"


def convert_file(
    source: Path,
    target: Path,
    convert: Callable[[str], str],
    *,
    column: str | None = None,
    progress: Callable[[int], None] | None = None,
) -> int:
    """Write `target` whole or not at all, and count the values. All else in the file stays as it is.

    Each line is one value, or with `column` the file is CSV. `progress` is told the bytes read so far.
    """
    if target.exists():
        raise InputError("exists already, and is never overwritten", path=target)
    try:
        raw = source.open("rb")
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path=source) from None
    with raw:
        encoding = marked_encoding(raw.peek(4)[:4]) or "utf-8"
        # Bytes of another encoding, in other columns, pass through unchanged.
        errors = "surrogateescape" if encoding.startswith("utf-8") else "strict"
        text = io.TextIOWrapper(raw, encoding, errors, newline="")
        job = _Job(text, convert, (lambda: progress(raw.tell())) if progress and raw.seekable() else None)
        try:
            with tempfile.TemporaryDirectory(dir=target.parent, prefix=f".{target.name}.") as folder:
                draft = Path(folder, target.name)
                draft.touch(0o600)
                with draft.open("w", encoding=encoding, errors=errors, newline="") as out:
                    job.run(out, column)
                    out.flush()
                    os.fsync(out.fileno())
                draft.replace(target)
        except InputError as error:
            raise InputError(error.problem, path=source, line=job.line) from None
        except UnicodeError:
            raise InputError("this is not readable text; save it as UTF-8", path=source) from None
        except csv.Error as error:
            raise InputError(f"this is not valid CSV: {error}", path=source, line=job.line) from None
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}", path=target) from None
    return job.count


class _Job:
    def __init__(self, text: TextIO, convert: Callable[[str], str], tick: Callable[[], None] | None) -> None:
        self._text, self._convert, self._tick = text, convert, tick
        self.line = self.count = 0

    def run(self, out: TextIO, column: str | None) -> None:
        if column is None:
            for line in self._lines():
                if any(separator in line.strip() for separator in _SEPARATORS):
                    raise InputError("this looks like a table; name the column that holds the values")
                out.write(self._cell(line))
        else:
            self._table(out, column)

    def _table(self, out: TextIO, column: str) -> None:
        lines = self._lines()
        for line in itertools.islice(lines, _TITLE_LINES):
            out.write(line)
            if header := _find(line, column):
                break
        else:
            self.line = 0
            raise InputError(f"none of the first {_TITLE_LINES} lines is a header with the column '{column}'")
        separator, place = header
        # Both line ends count as needing quotes only when the writer's own is CRLF.
        row_text, ending = io.StringIO(), line[len(line.rstrip("\r\n")) :]
        writer = csv.writer(row_text, delimiter=separator)
        for row in csv.reader(lines, delimiter=separator, strict=True):
            if place < len(row):
                row[place] = self._cell(row[place])
            elif any(cell.strip() for cell in row):
                raise InputError(f"the row ends before the column '{column}'")
            writer.writerow(row)
            out.write(row_text.getvalue().removesuffix("\r\n") + ending)
            row_text.seek(0)
            row_text.truncate()

    def _lines(self) -> Iterator[str]:
        while line := self._text.readline(MAX_LINE_LENGTH + 1):
            self.line += 1
            if len(line) > MAX_LINE_LENGTH:
                raise InputError(f"the line is longer than the limit of {MAX_LINE_LENGTH >> 10} KiB")
            if self._tick:
                self._tick()
            yield line

    def _cell(self, cell: str) -> str:
        value = cell.strip().strip('"')
        if not value:
            return cell
        self.count += 1
        return cell.replace(value, self._convert(value), 1)


def _find(line: str, column: str) -> tuple[str, int] | None:
    """The separator and the column's place, if this line is the header."""
    wanted = column.strip().casefold()
    for separator in _SEPARATORS:
        names = [name.strip().casefold() for name in next(csv.reader([line], delimiter=separator), [])]
        if names.count(wanted) > 1:
            raise InputError(f"the column '{column}' occurs more than once")
        if wanted in names:
            return separator, names.index(wanted)
    return None
