"""Choosing the reader of a data file by its content."""

import re
from collections.abc import Sequence
from pathlib import Path

from bronpoort.errors import InputError
from bronpoort.resolvers.importing.delimited import DelimitedFile
from bronpoort.resolvers.importing.encoding import WINDOWS, find_encoding
from bronpoort.resolvers.importing.jsonlines import JsonLinesFile
from bronpoort.resolvers.importing.records import CountHeadings, Reader, reading

_START_LENGTH = 4096
_ZIP = b"PK\x03\x04"
# An .xls file and an encrypted .xlsx file are the same kind of container.
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_OTHER_FORMATS = (b"\x1f\x8b", b"%PDF-", b"SQLite format 3\0")
_JSON_LINES_SUFFIXES = (".jsonl", ".ndjson")
_JSON_OBJECT = re.compile(r'\{\s*["}]')
_JSON_DOCUMENT = re.compile(r"\[\s*(?:\{|\]\s*$)|\{[ \t]*\n")
_MARKUP = re.compile(r"<(?:\?xml|!doctype|html|table)\b", re.IGNORECASE)


def _count_filled(cells: Sequence[str]) -> int:
    return sum(map(bool, cells))


def open_reader(
    path: Path,
    encoding: str | None = None,
    count_headings: CountHeadings = _count_filled,
    *,
    sheet: str | None = None,
) -> Reader:
    """`count_headings` settles the separator, and the sheet if none is named."""
    with reading(path):
        path.stat()
        if not path.is_file():
            raise InputError("is a folder or a pipe; save the data as a file first", path=path)
        with path.open("rb") as file:
            signature = file.read(_START_LENGTH)
        if signature.startswith(_ZIP):
            from bronpoort.resolvers.importing.xlsx.sheet import SheetFile

            return SheetFile(path, sheet, count_headings)
        if signature.startswith(_COMPOUND_FILE):
            raise InputError(
                "this is an old .xls workbook, or one that is encrypted with a password; "
                "save it as .xlsx without a password, or as CSV",
                path=path,
            )
        if signature.startswith(_OTHER_FORMATS):
            raise InputError("this is an archive, document or database; save it as CSV", path=path)
        if sheet is not None:
            raise InputError("is not an .xlsx workbook, so it has no sheets; leave out --sheet", path=path)
        found = find_encoding(path, encoding)
        reader = _text_reader(path, found, count_headings)
    if found == WINDOWS and encoding is None:
        reader.notes.append("read as Windows-1252, since it is not UTF-8; --encoding names another")
    return reader


def _text_reader(path: Path, encoding: str, count_headings: CountHeadings) -> Reader:
    with path.open(encoding=encoding) as file:
        start = file.read(_START_LENGTH).lstrip("\ufeff").lstrip()
    if _JSON_DOCUMENT.match(start):
        raise InputError(
            "this is one JSON array or document, not JSON Lines; put each object on a line of its own, "
            "as jq -c '.[]' does for an array",
            path=path,
        )
    if _MARKUP.match(start):
        raise InputError("this is XML or HTML; save it as .xlsx or CSV", path=path)
    # The name counts only so that a bad first line is reported as one.
    if _JSON_OBJECT.match(start) or (path.suffix.lower() in _JSON_LINES_SUFFIXES and "{" in start):
        return JsonLinesFile(path, encoding)
    return DelimitedFile(path, encoding, count_headings)
