"""Finding the encoding of a text file of any size."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from bronpoort.errors import InputError
from bronpoort.textfiles import marked_encoding

WINDOWS = "cp1252"

_CHUNK_BYTES = 1 << 16
_ADVICE = "save it as UTF-8, or name its encoding with --encoding"
# What DOS, Macintosh and non-Western text looks like when it is read as Windows-1252.
_GARBLED = re.compile(
    "[\xc0-\xff]{4}|[\x80-\xff]{5}"
    "|[A-Za-z][\u201a\u0192\u2020\u2021\u02c6\u2030\u2039\u02dc\xa4\xa2]"
    "|[a-z][\u017d\u0160\u0152\u0178\u2018\u201e\u2022\u203a\xa1\xa3\xb1\xb3\xb6\xb9\xbf][a-z]"
)


def find_encoding(path: Path, stated: str | None) -> str:
    """An encoding in which the whole file can be read. A byte-order mark outranks the stated one."""
    with path.open("rb") as file:
        start = file.read(8)
    known = marked_encoding(start) or (stated and _checked_name(stated))
    line = _unreadable_line(path, known or "utf-8")
    if line is None:
        return known or "utf-8"
    if known:
        raise InputError(f"this is not readable as {known}; {_ADVICE}", path=path, line=line)
    if not all(text.isascii() for text in _decoded(path, "utf-8", "ignore")):
        raise InputError(f"the file is UTF-8 in part, but not here; {_ADVICE}", path=path, line=line)
    if line := _unreadable_line(path, WINDOWS, _GARBLED):
        raise InputError(f"this looks like neither UTF-8 nor Windows-1252; {_ADVICE}", path=path, line=line)
    return WINDOWS


def _checked_name(encoding: str) -> str:
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise InputError(f"{encoding!r} is not an encoding such as utf-8, cp1252 or cp850") from None
    return encoding


def _unreadable_line(path: Path, encoding: str, suspect: re.Pattern[str] | None = None) -> int | None:
    line = 1
    try:
        for text in _decoded(path, encoding, "strict"):
            if suspect and not text.isascii() and (found := suspect.search(text)):
                return line + text.count("\n", 0, found.start())
            line += text.count("\n")
    except UnicodeDecodeError as error:
        return line + error.object.count(b"\n", 0, error.start)
    except UnicodeError:
        return line
    return None


def _decoded(path: Path, encoding: str, errors: str) -> Iterator[str]:
    decoder = codecs.getincrementaldecoder(encoding)(errors)
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            yield decoder.decode(chunk)
    yield decoder.decode(b"", final=True)
