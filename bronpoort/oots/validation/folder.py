"""The operator's folder of rules. Nothing outside it is read, whatever its files point to."""

import os
import re
from pathlib import Path
from urllib.parse import unquote

from lxml import etree

from bronpoort.errors import InputError
from bronpoort.xmldoc.document import Element, parse
from bronpoort.xmldoc.files import faults_in, read_file

MAX_FILES = 20_000
MAX_FILE_BYTES = 4 * 1024 * 1024

_WORD = re.compile(r"[A-Za-z][A-Za-z0-9]*")


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.files = _files_in(path)
        self.words: set[str] = set()
        """Every word in the attributes of the files read so far."""

    def ending_in(self, suffix: str) -> list[Path]:
        return [file for file in self.files if file.suffix.lower() == suffix]

    def read(self, file: Path) -> Element:
        with faults_in(file):
            root = parse(read_file(file), MAX_FILE_BYTES)
        for element in root.iter(etree.Element):
            self.words.update(_WORD.findall(" ".join(element.values())))
        return root

    def named_by(self, reference: str, file: Path, line: int | None) -> Path:
        """Where the reference leads; or else, as in a flat folder, the one file of that name."""
        reference = unquote(reference).replace("\\", "/")
        meant = os.path.normpath(file.parent / reference)
        name = reference.rpartition("/")[2]
        found = [each for each in self.files if os.path.normpath(each) == meant] or [
            each for each in self.files if each.name.lower() == name.lower()
        ]
        if len(found) != 1:
            count = "more than one" if found else "no"
            raise InputError(
                f"this needs '{name}', and {self.path} has {count} such file", path=file, line=line
            )
        return found[0]


def _files_in(folder: Path) -> list[Path]:
    def unreadable(error: OSError) -> None:
        if isinstance(error, NotADirectoryError):
            raise InputError("give the folder that holds the rules, and unpack an archive first", path=folder)
        raise InputError(f"cannot be read: {error.strerror}", path=Path(error.filename))

    found: list[Path] = []
    seen = 0
    for parent, folders, names in os.walk(folder, onerror=unreadable, followlinks=True):
        if (seen := seen + len(folders) + len(names)) > MAX_FILES:
            raise InputError(
                f"holds more than {MAX_FILES} files; give the folder of one profile", path=folder
            )
        # Hidden names are what Git, macOS and Kubernetes keep beside the real files.
        folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        found += [Path(parent, name) for name in names if not name.startswith(".")]
    return sorted(found)


def written_at(root: Element, written: bytes, line: int) -> Element:
    """The element that a compiler means by a line of `written`, which is `root` serialised."""
    pairs = zip(root.iter(etree.Element), etree.fromstring(written).iter(etree.Element), strict=True)
    return next((element for element, copy in pairs if (copy.sourceline or 0) >= line), root)
