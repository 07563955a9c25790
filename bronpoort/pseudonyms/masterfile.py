"""The file that holds all of a local scheme authority's secrets."""

import base64
import hashlib
import json
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bronpoort.errors import InputError
from bronpoort.pseudonyms.curve import ORDER, SIZE
from bronpoort.pseudonyms.derivation import Party, StoredMasterKey
from bronpoort.pseudonyms.scalars import random_number
from bronpoort.textfiles import read_text, write_file

_FORMAT = "bronpoort-scheme-authority"
_VERSION = 1
_SCALARS = ("y", "z", "u")
# DR serves direct pseudonyms. It is drawn now, so that issuing those will need no change to a stored file.
_MASTERS = ("AA", "IE", "PE", "PC", "PS", "IW", "DR")
_AUDIT_KEYS = ("activation_audit", "transformation_audit")
_SIZES = dict.fromkeys(_SCALARS, SIZE) | dict.fromkeys(_MASTERS, 48) | dict.fromkeys(_AUDIT_KEYS, 32)


@dataclass(frozen=True, slots=True)
class KeySet:
    version: int
    keys: Mapping[str, bytes] = field(repr=False)

    @classmethod
    def generate(cls, version: int) -> "KeySet":
        keys = {name: random_number().to_bytes(SIZE) for name in _SCALARS}
        keys |= {name: secrets.token_bytes(_SIZES[name]) for name in _MASTERS + _AUDIT_KEYS}
        return cls(version, keys)

    def number(self, name: str) -> int:
        return int.from_bytes(self.keys[name])

    def master(self, name: str) -> StoredMasterKey:
        return StoredMasterKey(self.keys[name])

    def checksum(self) -> str:
        """Any bytes make a valid master key, so without this a typing error would change every pseudonym."""
        return hashlib.sha256(
            b"".join([b"%d" % self.version, *map(self.keys.__getitem__, _SIZES)])
        ).hexdigest()


@dataclass(frozen=True, slots=True)
class MasterFile:
    oin: str
    key_sets: tuple[KeySet, ...]

    @classmethod
    def load(cls, path: Path) -> "MasterFile":
        try:
            stored = json.loads(read_text(path))
        except (ValueError, RecursionError):
            stored = None
        if not isinstance(stored, dict) or stored.get("format") != _FORMAT:
            raise InputError("this is not a Bronpoort scheme authority file, or not valid JSON", path=path)
        if type(version := stored.get("version")) is int and version > _VERSION:
            raise InputError(f"a newer Bronpoort wrote these keys (format {version}); upgrade", path=path)
        try:
            loaded = cls(stored["oin"], tuple(_read_key_set(entry) for entry in stored["key_sets"]))
            versions = {Party(loaded.oin, key_set.version) for key_set in loaded.key_sets}
            if version == _VERSION and 0 < len(versions) == len(loaded.key_sets):
                return loaded
        except (InputError, KeyError, TypeError, ValueError, OverflowError):
            pass
        raise InputError("the scheme authority's keys are damaged; restore the file from a backup", path=path)

    def save(self, path: Path) -> None:
        key_sets = [
            {
                "version": key_set.version,
                "keys": {name: base64.b64encode(key).decode() for name, key in key_set.keys.items()},
                "checksum": key_set.checksum(),
            }
            for key_set in self.key_sets
        ]
        stored = {"format": _FORMAT, "version": _VERSION, "oin": self.oin, "key_sets": key_sets}
        write_file(path, json.dumps(stored, indent=2) + "\n", secret=True)


def _read_key_set(entry: Any) -> KeySet:
    key_set = KeySet(
        entry["version"], {name: base64.b64decode(entry["keys"][name], validate=True) for name in _SIZES}
    )
    if (
        key_set.checksum() != entry["checksum"]
        or any(len(key_set.keys[name]) != size for name, size in _SIZES.items())
        or not all(0 < key_set.number(name) < ORDER for name in _SCALARS)
    ):
        raise ValueError("damaged key set")
    return key_set
