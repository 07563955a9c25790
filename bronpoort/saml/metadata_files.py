"""The metadata files that an operator keeps, read again when they change."""

import logging
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Generic, TypeVar

from bronpoort.errors import InputError
from bronpoort.xmldoc.files import read_file

Party = TypeVar("Party")

LOOK_SECONDS = 1.0

_operator = logging.getLogger("bronpoort")


class MetadataFiles(ABC, Generic[Party]):
    """A folder stands for its .xml files.

    A faulty file stops the start. Later it is logged, and what it said before stays in force.
    """

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths = list(paths)
        self._stamps: dict[Path, object] = {}
        self._files: dict[Path, dict[str, Party]] = {}
        self._parties: dict[str, Party] = {}
        self._looked = 0.0
        if faults := self.refresh():
            raise faults[0]

    @abstractmethod
    def _parties_in(self, content: bytes) -> dict[str, Party]:
        """By entityID."""

    @abstractmethod
    def _has_expired(self, party: Party) -> bool: ...

    def refresh(self) -> list[InputError]:
        """Reads the files that have changed."""
        self._looked = time.monotonic()
        stamps = {file: _stamp(file) for path in self._paths for file in _files_in(path)}
        if stamps == self._stamps:
            return []
        # A file that was refused may have clashed with one that has changed since, so it is read again.
        files = {file: self._files[file] for file in stamps if file in self._files and stamps[file]}
        faults = []
        for file, stamp in stamps.items():
            if file not in files or stamp != self._stamps.get(file):
                try:
                    files[file] = self._read(file, files)
                except InputError as fault:
                    faults.append(InputError(fault.problem, path=file, line=fault.line))
        self._stamps, self._files = stamps, files
        self._parties = {name: party for parties in files.values() for name, party in parties.items()}
        return faults

    def _current(self) -> Mapping[str, Party]:
        if time.monotonic() - self._looked >= LOOK_SECONDS:
            for fault in self.refresh():
                _operator.error("%s; this change to the metadata is not in force", fault)
        return self._parties

    def _read(self, file: Path, known: Mapping[Path, Mapping[str, Party]]) -> dict[str, Party]:
        parties = self._parties_in(read_file(file))
        for other, theirs in known.items():
            if other != file and (both := parties.keys() & theirs.keys()):
                raise InputError(f"{min(both)} is also described in {other}")
        for name, party in parties.items():
            if self._has_expired(party):
                _operator.warning("%s: the metadata of %s has expired", file, name)
        return parties


def _files_in(path: Path) -> list[Path]:
    try:
        return sorted(
            each for each in path.iterdir() if each.suffix.lower() == ".xml" and each.name[0] != "."
        )
    except OSError:  # A file, or something of which reading it tells what is wrong.
        return [path]


def _stamp(file: Path) -> object:
    try:
        status = file.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
