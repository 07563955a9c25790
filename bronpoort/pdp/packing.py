"""The files of an OPA bundle, and the gzipped tar that holds them. Nothing is unpacked to disk."""

import gzip
import io
import json
import tarfile
import zlib
from collections.abc import Mapping
from typing import Any, NoReturn

from bronpoort.errors import InputError

MAX_PACKED_BYTES = 64 << 20
MAX_UNPACKED_BYTES = 256 << 20
MAX_FILES = 2000
MAX_HEADER_BYTES = 4 << 10
MAX_JSON_MARKS = 10_000_000
"""Commas and opening brackets, which bound the values: parsed, each takes up to a hundred bytes."""
TOO_LARGE = f"the bundle is larger than the limit of {MAX_PACKED_BYTES >> 20} MiB"

MANIFEST = ".manifest"
DATA = "data.json"
MODULE = "policy.wasm"


def pack(files: Mapping[str, bytes]) -> bytes:
    """The same files give the same bytes."""
    packed = io.BytesIO()
    with (
        gzip.GzipFile(fileobj=packed, mode="wb", compresslevel=6, mtime=0) as zipped,
        tarfile.open(fileobj=zipped, mode="w") as archive,
    ):
        for name, content in sorted(files.items()):
            member = tarfile.TarInfo(f"/{name}")
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


def unpack(content: bytes) -> dict[str, bytes]:
    if len(content) > MAX_PACKED_BYTES:
        raise InputError(TOO_LARGE)
    files: dict[str, bytes] = {}
    try:
        with tarfile.open(fileobj=_unzipped(content), mode="r:", tarinfo=_Member) as archive:
            for count, member in enumerate(archive, 1):
                if count > MAX_FILES:
                    raise InputError(f"the bundle holds more than the limit of {MAX_FILES} files")
                if member.isdir():
                    continue
                name = _checked_name(member)
                if name in files:
                    raise InputError(f"the bundle holds {shown(name)} twice")
                file = archive.extractfile(member)
                assert file is not None
                files[name] = file.read()
    except (tarfile.TarError, OSError, EOFError, zlib.error, ValueError, OverflowError, RecursionError):
        raise InputError("this is not a bundle: it is no gzipped tar, or a damaged one") from None
    if any(name.rpartition("/")[2] == "patch.json" for name in files):
        raise InputError("this is a delta bundle, which no signature covers; publish a whole one")
    return files


class _Member(tarfile.TarInfo):
    """Refuses what tarfile would work through before it yields a member, and so before any signature."""

    _LONG_HEADERS = (b"x", b"X", b"g", b"L", b"K")

    # tarfile's own hook for subclasses.
    def _proc_member(self, archive: tarfile.TarFile) -> Any:
        if self.type in self._LONG_HEADERS and not 0 <= self.size <= MAX_HEADER_BYTES:
            raise InputError(f"a header in the bundle is past the limit of {MAX_HEADER_BYTES >> 10} KiB")
        if self.type == tarfile.GNUTYPE_SPARSE:
            self._proc_gnusparse_10()
        return super()._proc_member(archive)  # type: ignore[misc]

    def _proc_gnusparse_10(self, *_: object) -> NoReturn:
        raise InputError("a sparse file in the bundle is not a plain file")


def _unzipped(content: bytes) -> io.BytesIO:
    tar = io.BytesIO()
    with gzip.GzipFile(fileobj=io.BytesIO(content)) as zipped:
        while chunk := zipped.read(1 << 20):
            if tar.tell() + len(chunk) > MAX_UNPACKED_BYTES:
                raise InputError(f"the bundle unpacks to more than {MAX_UNPACKED_BYTES >> 20} MiB")
            tar.write(chunk)
    tar.seek(0)
    return tar


def _checked_name(member: tarfile.TarInfo) -> str:
    name = plain_name(member.name)
    if not member.isreg() or member.issparse() or member.size < 0:
        raise InputError(f"{shown(name)} in the bundle is not a plain file")
    if {"", ".", ".."} & set(name.split("/")) or {"\\", ":"} & set(name) or not name.isprintable():
        raise InputError(f"{shown(name)} is not a name that a file in a bundle may have")
    return name


def plain_name(name: str) -> str:
    return name.lstrip("/").removeprefix("./")


def shown(text: object) -> str:
    """Someone else's text, fit for one line of a log."""
    return repr(str(text)[:100])


def read_json(name: str, content: bytes | str) -> Any:
    try:
        text = content if isinstance(content, str) else content.decode()
        if sum(map(text.count, ",[{")) > MAX_JSON_MARKS:
            raise InputError(f"{name} in the bundle is past the limit of {MAX_JSON_MARKS:,} values")
        return json.loads(text, parse_constant=_refuse)
    except (ValueError, RecursionError):
        raise InputError(f"{name} in the bundle is not valid JSON") from None


def _refuse(constant: str) -> NoReturn:
    raise ValueError(constant)


def canonical_json(value: Any) -> bytes:
    """As OPA writes JSON before it hashes it: Go escapes the two Unicode line breaks, and Python does not."""
    try:
        text = json.dumps(value, sort_keys=True, separators=(",", ":"), ensure_ascii=False, allow_nan=False)
        return text.replace("\u2028", "\\u2028").replace("\u2029", "\\u2029").encode()
    except (ValueError, RecursionError):
        raise InputError("the bundle holds JSON that nests too deep or that OPA reads otherwise") from None
