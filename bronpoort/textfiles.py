"""Reading the small files that people edit, and writing files whole or not at all."""

import codecs
import os
import re
import tempfile
from pathlib import Path

from bronpoort.errors import InputError

MAX_BYTES = 16 * 1024 * 1024
NOT_XML = re.compile("[\\x00-\\x08\\x0b\\x0c\\x0e-\\x1f\\ud800-\\udfff\\ufffe\\uffff]")
"""Characters that no XML file can hold."""
_USUAL_BYTES = 64 * 1024

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes give away, by a byte-order mark or by UTF-16's zeros."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if len(start) >= 4 and start[1] == start[3] == 0 and start[0]:
        return "utf-16-le"
    if len(start) >= 4 and start[0] == start[2] == 0 and start[1]:
        return "utf-16-be"
    return None


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            # In two steps, because asking for the whole limit at once reserves that much memory.
            content = file.read(_USUAL_BYTES)
            content += file.read(MAX_BYTES) if len(content) == _USUAL_BYTES else b""
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path=path) from None
    if len(content) > MAX_BYTES:
        raise InputError(f"is larger than the limit of {MAX_BYTES >> 20} MiB", path=path)
    return content


def read_text(path: Path) -> str:
    """The file's text with plain newlines, however an editor saved it."""
    content = read_bytes(path)
    encoding = marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        text = _legacy_text(content) if encoding is None else ""
        if not text:
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError("this is not readable text; save it as UTF-8", path=path, line=line) from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _legacy_text(content: bytes) -> str:
    # A file that is partly UTF-8 is damaged, and Windows-1252 would garble it without a word.
    if not content.decode("utf-8", "ignore").isascii():
        return ""
    try:
        return content.decode("cp1252")
    except UnicodeDecodeError:
        return ""


def write_file(path: Path, content: str | bytes, *, secret: bool = False) -> None:
    """Replace the file in one step. A secret is readable by its owner alone, from the start."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
        draft = Path(name)
        try:
            with os.fdopen(descriptor, "wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            if not secret:
                draft.chmod(0o644)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path=path) from None
