"""The parties that an entity knows, from the metadata files that its operator keeps."""

import logging
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509

from bronpoort.catalog.attributes import Loa
from bronpoort.errors import InputError
from bronpoort.saml.algorithms import ETD
from bronpoort.saml.artifacts import source_id
from bronpoort.saml.document import Rejected, parse, serialise
from bronpoort.saml.etd.listings import BEFORE_ALL, Listing, Party, read_party
from bronpoort.saml.files import read_file
from bronpoort.saml.metadata import MAX_METADATA_BYTES, Role, read_trusted
from bronpoort.saml.peers import Peer, PeerKey
from bronpoort.saml.signatures import signed_content

LOOK_SECONDS = 1.0

_operator = logging.getLogger("bronpoort")


class Directory:
    """A folder stands for its .xml files. With `signers`, one of them must have signed each file.

    A faulty file stops the start. Later it is logged, and what it said before stays in force.
    """

    def __init__(self, paths: Sequence[Path], signers: Sequence[x509.Certificate] = ()) -> None:
        self._paths, self._signers = list(paths), [PeerKey(signer) for signer in signers]
        self._stamps: dict[Path, object] = {}
        self._files: dict[Path, dict[str, Party]] = {}
        self._parties: dict[str, Party] = {}
        self._sources: dict[bytes, str] = {}
        self._looked = 0.0
        if faults := self.refresh():
            raise faults[0]

    def listing(self, entity_id: str, role: Role) -> Listing:
        party = self._current().get(entity_id)
        if party is None or role not in party.roles:
            raise Rejected(f"no file under 'metadata' has an {role.upper()}Descriptor for {entity_id}")
        if not _in_force(party.roles[role]):
            raise Rejected(f"the metadata of {entity_id} has expired")
        return party.roles[role]

    def peer(self, entity_id: str, role: Role) -> Peer:
        """Raises `Rejected` for a party that is unknown, or whose metadata has expired."""
        return self.listing(entity_id, role).peer

    def peers(self, *roles: Role) -> Mapping[str, Peer]:
        """With the signing keys of all these roles."""
        return _Signers(self._current(), roles)

    def entity_ids(self, role: Role) -> list[str]:
        return list(self.peers(role))

    def name(self, entity_id: str, language: str) -> str | None:
        names = party.names if (party := self._current().get(entity_id)) else {}
        return names.get(language) or names.get("nl") or next(iter(names.values()), None)

    def highest_level(self, entity_id: str) -> Loa | None:
        return party.highest_level if (party := self._current().get(entity_id)) else None

    def issuer_of(self, source: bytes) -> str:
        """By an artifact's SourceID."""
        self._current()
        if source not in self._sources:
            raise Rejected("the artifact is not from a known party")
        return self._sources[source]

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
        self._sources = {source_id(name): name for name in self._parties}
        return faults

    def _current(self) -> Mapping[str, Party]:
        if time.monotonic() - self._looked >= LOOK_SECONDS:
            for fault in self.refresh():
                _operator.error("%s; this change to the metadata is not in force", fault)
        return self._parties

    def _read(self, file: Path, known: Mapping[Path, Mapping[str, Party]]) -> dict[str, Party]:
        content = read_file(file)
        if self._signers:
            root = parse(content, MAX_METADATA_BYTES)
            content = serialise(signed_content(root, self._signers, ETD, datetime.now(UTC)))
        parties = {name: read_party(entity) for name, entity in read_trusted(content, BEFORE_ALL).items()}
        for other, theirs in known.items():
            if other != file and (both := parties.keys() & theirs.keys()):
                raise InputError(f"{min(both)} is also described in {other}")
        for name, party in parties.items():
            if not all(map(_in_force, party.roles.values())):
                _operator.warning("%s: the metadata of %s has expired", file, name)
        return parties


class _Signers(Mapping[str, Peer]):
    def __init__(self, parties: Mapping[str, Party], roles: Sequence[Role]) -> None:
        self._parties, self._roles = parties, roles

    def __getitem__(self, entity_id: str) -> Peer:
        roles = self._parties[entity_id].roles
        peers = [roles[role].peer for role in self._roles if role in roles and _in_force(roles[role])]
        if not peers:
            raise KeyError(entity_id)
        keys = dict.fromkeys(key for peer in peers for key in peer.signing_keys)
        return replace(peers[0], signing_keys=list(keys))

    def __iter__(self) -> Iterator[str]:
        return (entity_id for entity_id in self._parties if entity_id in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)


def _in_force(listing: Listing) -> bool:
    return listing.until is None or datetime.now(UTC) < listing.until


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
