"""XML as operators hand it to a command: saved by any editor, or piped in."""

import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm

from bronpoort.errors import InputError
from bronpoort.keys.certificates import load_certificates
from bronpoort.textfiles import marked_encoding

MAX_FILE_BYTES = 64 * 1024 * 1024
STDIN = Path("-")

_DECLARED = re.compile(rb"""<\?xml[^>]{0,80}?(\sencoding\s*=\s*["']([\w.-]+)["'])""")


def read_file(path: Path) -> bytes:
    try:
        if path == STDIN:
            content = sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
        else:
            with path.open("rb") as file:
                content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path=path) from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"is larger than the limit of {MAX_FILE_BYTES >> 20} MiB", path=path)
    with faults_in(path):
        return as_utf8(content)


def as_utf8(content: bytes) -> bytes:
    """An editor that changes the encoding leaves the declaration as it was, so a byte-order mark wins."""
    encoding = marked_encoding(content)
    if encoding is None and (declared := _DECLARED.match(content.lstrip())):
        name = declared[2].decode().lower()
        encoding = name if name.startswith(("iso-8859-", "windows-125", "latin")) else None
    try:
        content = content.decode(encoding or "utf-8").lstrip("\ufeff").strip().encode()
    except (UnicodeDecodeError, LookupError) as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError("this is not readable text; save it as UTF-8", line=line) from None
    if not content:
        raise InputError("this is empty")
    content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")  # As XML does, but lxml counts only LF.
    if declared := _DECLARED.match(content):
        return content[: declared.start(1)] + content[declared.end(1) :]
    return content


def read_signer(path: Path) -> x509.Certificate:
    if (own := own_of_chain(load_certificates(path))) is None:
        raise InputError("the certificate's names or key cannot be read", path=path)
    return own


def own_of_chain(chain: Sequence[x509.Certificate]) -> x509.Certificate | None:
    """The one that issued none of the others: its authorities must not be able to sign in its place."""
    try:
        issuers = {each.issuer for each in chain if each.issuer != each.subject}
        return next((each for each in chain if each.subject not in issuers and each.public_key()), None)
    except (ValueError, UnsupportedAlgorithm):
        return None


@contextmanager
def faults_in(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as fault:
        raise InputError(fault.problem, path=fault.path or path, line=fault.line) from None
