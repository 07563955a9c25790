"""The backup file: a ZIP of rows and files, with a sealed manifest that holds their digests."""

import base64
import hashlib
import hmac
import os
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import orjson
from pydantic import BaseModel, Field, ValidationError

from bronpoort.errors import InputError
from bronpoort.keys.secret import SecretKey

FORMAT = "bronpoort-backup"
VERSION = 1
MAX_MANIFEST_BYTES = 16 << 20

_MANIFEST, _SEAL = "manifest.json", "manifest.seal"
_CHUNK = 1 << 18
# What zipfile raises for damage, by the place that is damaged.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError, OSError)


class Member(BaseModel):
    path: str
    size: int
    sha256: str


class Table(BaseModel):
    name: str
    columns: list[str]
    rows: int
    member: Member


class Store(BaseModel):
    """The tables of one line of migrations, at one moment."""

    line: str
    revision: str
    settings: Annotated[list[str], Field(min_length=1)]
    """All that named its database."""
    tables: list[Table]


class Manifest(BaseModel):
    format: str = FORMAT
    version: int = VERSION
    release: str
    started_ms: int
    keys: dict[str, str]
    stores: list[Store]
    history: dict[Annotated[str, Field(pattern=r"^[^./\\][^/\\]*$")], Member]

    @property
    def members(self) -> list[Member]:
        return [*(table.member for store in self.stores for table in store.tables), *self.history.values()]


def encode_row(row: Sequence[Any]) -> bytes:
    """Bytes are base64 in a list of one, which sets them apart from text."""
    values = [[base64.b64encode(one).decode()] if isinstance(one, bytes) else one for one in row]
    return orjson.dumps(values, option=orjson.OPT_APPEND_NEWLINE)


def _decode_row(line: bytes) -> list[Any]:
    return [base64.b64decode(one[0]) if isinstance(one, list) else one for one in orjson.loads(line)]


def _seal(key: SecretKey, manifest: bytes) -> bytes:
    return hmac.digest(key.derive("backup seal 1"), manifest, "sha256").hex().encode()


class Writer:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive

    def add(self, path: str, chunks: Iterable[bytes]) -> Member:
        digest, size = hashlib.sha256(), 0
        with self._archive.open(path, "w", force_zip64=True) as member:
            for chunk in chunks:
                digest.update(chunk)
                size += member.write(chunk)
        return Member(path=path, size=size, sha256=digest.hexdigest())

    def finish(self, manifest: Manifest, key: SecretKey) -> None:
        content = manifest.model_dump_json(indent=1).encode()
        self.add(_MANIFEST, [content])
        self.add(_SEAL, [_seal(key, content)])


@contextmanager
def writing(path: Path) -> Iterator[Writer]:
    """The file gets its name once it is whole and on disk, and never takes another's place."""
    taken = InputError("this exists, and a backup replaces nothing; name a new file", path=path)
    if os.path.lexists(path):
        raise taken
    if not path.parent.is_dir():  # Making it would hide a disk that is not mounted.
        raise InputError("this folder does not exist", path=path.parent)
    try:
        with tempfile.NamedTemporaryFile(dir=path.parent, prefix=f".{path.name}.", suffix=".part") as draft:
            with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                yield Writer(archive)
            draft.flush()
            os.fsync(draft.fileno())
            try:
                os.link(draft.name, path)
            except OSError:  # Taken meanwhile, or a network share that has no hard links.
                if os.path.lexists(path):
                    raise taken from None
                Path(draft.name).rename(path)
                Path(draft.name).touch()  # For its owner to remove.
        if os.name == "posix":
            folder = os.open(path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path=path) from None


class Reader:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._file = path.open("rb")
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}", path=path) from None
        try:
            self._read_manifest()
        except InputError:
            self.close()
            raise

    def check_seal(self, key: SecretKey) -> None:
        if not hmac.compare_digest(self._sealed, _seal(key, self._content)):
            raise InputError("this backup was altered: its seal does not hold", path=self.path)

    def chunks(self, member: Member) -> Iterator[bytes]:
        """Raises after the last one if they are not what the manifest says."""
        digest, size = hashlib.sha256(), 0
        try:
            with self._archive.open(member.path) as content:
                while size <= member.size and (chunk := content.read(_CHUNK)):
                    digest.update(chunk)
                    size += len(chunk)
                    yield chunk
        except _DAMAGE:
            size = -1
        if (size, digest.hexdigest()) != (member.size, member.sha256):
            raise self._damaged(member)

    def batches(self, table: Table) -> Iterator[list[dict[str, Any]]]:
        pending = bytearray()
        for chunk in self.chunks(table.member):
            pending += chunk
            if b"\n" not in chunk:
                continue
            *lines, rest = bytes(pending).split(b"\n")
            pending = bytearray(rest)
            try:
                rows = [dict(zip(table.columns, _decode_row(line), strict=True)) for line in lines]
            except (ValueError, TypeError, IndexError):
                raise self._damaged(table.member) from None
            yield rows

    def close(self) -> None:
        self._file.close()

    def _damaged(self, member: Member) -> InputError:
        return InputError(f"this backup is damaged: {member.path!r} is not as it was written", path=self.path)

    def _read_manifest(self) -> None:
        foreign = InputError("this is not a Bronpoort backup, or it is damaged or cut short", path=self.path)
        try:
            self._archive = zipfile.ZipFile(self._file)
            with self._archive.open(_MANIFEST) as manifest, self._archive.open(_SEAL) as seal:
                self._content, self._sealed = manifest.read(MAX_MANIFEST_BYTES), seal.read(100)
            stated = orjson.loads(self._content)
        except _DAMAGE:
            raise foreign from None
        if not isinstance(stated, dict) or stated.get("format") != FORMAT:
            raise foreign
        if stated.get("version") != VERSION:
            raise InputError("a newer Bronpoort wrote this backup; upgrade", path=self.path)
        try:
            self.manifest = Manifest.model_validate(stated)
        except ValidationError:
            raise foreign from None
