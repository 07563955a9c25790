"""The XML parts of a workbook's zip file, read piece by piece and within limits."""

import posixpath
import zipfile
import zlib
from collections.abc import Callable, Iterator, Set
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote
from xml.parsers import expat

from bronpoort.errors import InputError
from bronpoort.resolvers.importing.records import reading

MAX_PART_BYTES = 4 << 30
MAX_PACKING_RATIO = 200
MAX_ENTRIES = 500_000
# A part this small may be packed as tightly as it likes.
_SMALL_PART_BYTES = 4 << 20
_MAX_ELEMENT_BYTES = 2 << 20
_MAX_DEPTH = 64
_CHUNK_BYTES = 1 << 16
_DAMAGE = (zipfile.BadZipFile, zlib.error, expat.ExpatError, EOFError, NotImplementedError)


class Element(NamedTuple):
    name: str
    attributes: dict[str, str]
    text: str
    parent: str


class Archive:
    def __init__(self, path: Path) -> None:
        self.path = path
        with self._opened() as archive:
            self._parts = {part.filename.replace("\\", "/").lower(): part for part in archive.infolist()}

    def has(self, name: str) -> bool:
        return name.lower() in self._parts

    def relations(self, name: str) -> dict[str, tuple[str, str]]:
        """By id, the kind and name of each part that this part refers to."""
        folder, file = posixpath.split(name)
        found = {}
        for element in self.entries(posixpath.join(folder, "_rels", f"{file}.rels"), {"Relationship"}):
            target = posixpath.normpath(posixpath.join(folder, unquote(element.attributes["Target"])))
            kind = element.attributes["Type"].rpartition("/")[2]
            found[element.attributes["Id"]] = kind, target.lstrip("/")
        return found

    def entries(self, name: str, wanted: Set[str]) -> Iterator[Element]:
        """The elements of a part that stays in memory."""
        for count, element in enumerate(self.elements(name, wanted), 1):
            if count > MAX_ENTRIES:
                raise self.fault(f"its styles or links are past the limit of {MAX_ENTRIES:,}; save it as CSV")
            yield element

    def elements(
        self, name: str, wanted: Set[str], on_progress: Callable[[float], None] | None = None
    ) -> Iterator[Element]:
        """Each wanted element as it ends, so children come before their parent. Prefixes are dropped."""
        part = self._checked_part(name)
        ended: list[Element] = []
        path: list[tuple[str, dict[str, str]]] = [("", {})]
        text, read, read_at_last_end = "", 0, 0

        def start(tag: str, attributes: dict[str, str]) -> None:
            nonlocal text
            if len(path) > _MAX_DEPTH:
                raise self.fault(f"its XML is past the limit of {_MAX_DEPTH} levels")
            path.append((tag.rpartition(":")[2], attributes))
            text = ""

        def characters(more: str) -> None:
            nonlocal text
            text += more

        def end(_tag: str) -> None:
            nonlocal read_at_last_end, text
            tag, attributes = path.pop()
            if tag in wanted:
                ended.append(Element(tag, attributes, text, path[-1][0]))
            text, read_at_last_end = "", read

        def refuse_doctype(*_declaration: object) -> None:
            # Entities can only be declared inside one.
            raise self.fault("its XML has a DTD, which no spreadsheet writes; save it again")

        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = refuse_doctype
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler = characters
        # zipfile stops at the size that the archive states, so a false size gains nothing.
        with self._opened() as archive, archive.open(part) as file:
            while chunk := file.read(_CHUNK_BYTES):
                read += len(chunk)
                parser.Parse(chunk)
                if read - read_at_last_end > _MAX_ELEMENT_BYTES:
                    raise self.fault(f"an XML element is past the limit of {_MAX_ELEMENT_BYTES >> 20} MiB")
                yield from ended
                ended.clear()
                if on_progress:
                    on_progress(read / part.file_size)
            parser.Parse(b"", True)
            yield from ended

    def fault(self, problem: str, line: int | None = None) -> InputError:
        return InputError(problem, path=self.path, line=line)

    @contextmanager
    def expecting_sense(self) -> Iterator[None]:
        """Around code that trusts numbers to be numbers, and references to lead somewhere."""
        try:
            yield
        except (*_DAMAGE, ValueError, LookupError, OverflowError):
            raise self.fault(
                "the workbook is damaged or incomplete; save it again, or save it as CSV"
            ) from None

    def _checked_part(self, name: str) -> zipfile.ZipInfo:
        part = self._parts[name.lower()]
        if part.flag_bits & 1:
            raise self.fault("is encrypted; save it without a password")
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise self.fault("is packed in a way that no spreadsheet uses; save it again")
        packed = min(part.compress_size, self.path.stat().st_size)
        if part.file_size > min(MAX_PART_BYTES, max(_SMALL_PART_BYTES, packed * MAX_PACKING_RATIO)):
            raise self.fault(
                f"a part unpacks past the limit of {MAX_PACKING_RATIO} times its size "
                f"or {MAX_PART_BYTES >> 30} GiB; save it as CSV"
            )
        return part

    @contextmanager
    def _opened(self) -> Iterator[zipfile.ZipFile]:
        with reading(self.path), self.expecting_sense(), zipfile.ZipFile(self.path) as archive:
            yield archive
