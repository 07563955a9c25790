"""The files that hold a scheme authority's secrets: all of them, or those of some roles."""

import base64
import hashlib
import hmac
import json
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any

from bronpoort.errors import InputError
from bronpoort.pseudonyms.curve import ORDER, SIZE, Point
from bronpoort.pseudonyms.derivation import Party
from bronpoort.pseudonyms.scalars import random_number
from bronpoort.textfiles import read_text, write_file

# The first format holds all roles, in the file itself, without rotation. It is written wherever it suffices.
_PLAIN_FORMAT = "bronpoort-scheme-authority"
_FORMAT = "bronpoort-scheme-keys"
_VERSION = 1
_SCALARS = ("y", "z", "u")
_MASTERS = ("AA", "IE", "PE", "PC", "PS", "IW", "DR")
_AUDIT_KEYS = ("activation_audit", "transformation_audit")
_PLAIN_SIZES = dict.fromkeys(_SCALARS, SIZE) | dict.fromkeys(_MASTERS, 48) | dict.fromkeys(_AUDIT_KEYS, 32)
_SIZES = _PLAIN_SIZES | {"TR": 48, "RK": 48}

LASTING = frozenset({"y", "z", "IW", "PS", "PC", "TR"})
"""A key set made by rotation takes these from its origin, which is why pseudonyms stay the same."""


class Role(StrEnum):
    ACTIVATION = "activation"
    TRANSFORMATION = "transformation"
    KEY_ISSUE = "key-issue"
    TRACING = "tracing"


HOLDS = {
    Role.ACTIVATION: frozenset({"u", "AA", "IW", "activation_audit"}),
    Role.TRANSFORMATION: frozenset({"AA", "IE", "PE", "PS", "DR", "RK", "transformation_audit"}),
    Role.KEY_ISSUE: frozenset({"y", "z", "IE", "PE", "PC", "PS", "DR", "RK"}),
    Role.TRACING: frozenset({"TR", "PC", "PS"}),
}
_PUBLIC_POINTS = ("Y", "Z", "U")
DERIVED = dict.fromkeys(Role, frozenset(_PUBLIC_POINTS)) | {
    Role.ACTIVATION: frozenset({*_PUBLIC_POINTS, "T", "own", "register"})
}
"""What a role needs and cannot compute from its own keys: public keys, and two blinded factors."""


def key_names(*, rotated: bool) -> list[str]:
    return [name for name in _SIZES if (name not in LASTING if rotated else name != "RK")]


@dataclass(frozen=True, slots=True)
class KeySet:
    """A key is its bytes, or the PKCS#11 URI of a key on a token."""

    version: int
    keys: Mapping[str, bytes | str] = field(repr=False)
    origin: int | None = None
    derived: Mapping[str, bytes] = field(default_factory=dict, repr=False)

    @classmethod
    def generate(cls, version: int, origin: int | None = None) -> "KeySet":
        keys = {
            name: random_number().to_bytes(SIZE) if name in _SCALARS else secrets.token_bytes(_SIZES[name])
            for name in key_names(rotated=origin is not None)
        }
        return cls(version, keys if origin else _with_tracing_key(keys), origin)


@dataclass(frozen=True, slots=True)
class MasterFile:
    oin: str
    key_sets: tuple[KeySet, ...]
    roles: frozenset[Role] = frozenset(Role)

    @classmethod
    def load(cls, path: Path) -> "MasterFile":
        try:
            stored = json.loads(read_text(path))
        except (ValueError, RecursionError):
            stored = None
        if not isinstance(stored, dict) or stored.get("format") not in (_PLAIN_FORMAT, _FORMAT):
            raise InputError("this is not a Bronpoort scheme authority file, or not valid JSON", path=path)
        if type(version := stored.get("version")) is int and version > _VERSION:
            raise InputError(f"a newer Bronpoort wrote these keys (format {version}); upgrade", path=path)
        try:
            loaded = _read_plain(stored) if stored["format"] == _PLAIN_FORMAT else _read(stored)
            if version == _VERSION and _is_whole(loaded):
                return loaded
        except (InputError, AttributeError, KeyError, TypeError, ValueError, OverflowError):
            pass
        raise InputError("the scheme authority's keys are damaged; restore the file from a backup", path=path)

    def save(self, path: Path) -> None:
        plain = self.roles == set(Role) and all(map(_is_plain, self.key_sets))
        stored = _write_plain(self) if plain else _write(self)
        write_file(path, json.dumps(stored, indent=2) + "\n", secret=True)

    def merged_with(self, other: "MasterFile") -> "MasterFile":
        """The roles of both files, which must come from one split."""
        theirs = {key_set.version: key_set for key_set in other.key_sets}
        if other.oin != self.oin:
            raise InputError(f"these keys are of scheme authority {other.oin}, the others of {self.oin}")
        if theirs.keys() != {key_set.version for key_set in self.key_sets}:
            raise InputError("the key files have different key set versions; split again after a rotation")
        merged = []
        for one in self.key_sets:
            two = theirs[one.version]
            keys, derived = {**two.keys, **one.keys}, {**two.derived, **one.derived}
            if not (two.keys.items() <= keys.items() and two.derived.items() <= derived.items()):
                raise InputError("these keys are of another scheme authority than the other key files")
            merged.append(KeySet(one.version, keys, one.origin, derived))
        return MasterFile(self.oin, tuple(merged), self.roles | other.roles)


def _is_whole(loaded: MasterFile) -> bool:
    versions = {Party(loaded.oin, key_set.version) for key_set in loaded.key_sets}
    origins = {None, *(key_set.version for key_set in loaded.key_sets if key_set.origin is None)}
    held = {name for role in loaded.roles for name in HOLDS[role]}
    needed = set() if loaded.roles == set(Role) else {name for role in loaded.roles for name in DERIVED[role]}
    for key_set in loaded.key_sets:
        in_file = {name: key for name, key in key_set.keys.items() if isinstance(key, bytes)}
        if (
            key_set.origin not in origins
            or key_set.keys.keys() != held.intersection(key_names(rotated=key_set.origin is not None))
            or not needed <= key_set.derived.keys()
            or any(len(key) != _SIZES[name] for name, key in in_file.items())
            or not all(0 < int.from_bytes(in_file[name]) < ORDER for name in _SCALARS if name in in_file)
        ):
            return False
        for name in key_set.derived.keys() & _PUBLIC_POINTS:
            Point.decode(key_set.derived[name])
    return bool(loaded.roles) and 0 < len(versions) == len(loaded.key_sets)


def _with_tracing_key(keys: Mapping[str, bytes]) -> dict[str, bytes]:
    """The first format has no tracing key, so it follows from keys that no single role holds together."""
    return {**keys, "TR": hmac.digest(keys["IW"], b"TR" + keys["y"] + keys["u"], "sha384")}


def _plain_keys(key_set: KeySet) -> dict[str, bytes]:
    return {name: key for name in _PLAIN_SIZES if isinstance(key := key_set.keys.get(name), bytes)}


def _is_plain(key_set: KeySet) -> bool:
    keys = _plain_keys(key_set)
    return keys.keys() == _PLAIN_SIZES.keys() and _with_tracing_key(keys) == key_set.keys


def _plain_checksum(key_set: KeySet) -> str:
    """Any bytes make a valid master key, so without this a typing error would change every pseudonym."""
    return hashlib.sha256(b"".join([b"%d" % key_set.version, *_plain_keys(key_set).values()])).hexdigest()


def _write_plain(stored: MasterFile) -> dict[str, Any]:
    key_sets = [
        {"version": one.version, "keys": _encode(_plain_keys(one)), "checksum": _plain_checksum(one)}
        for one in stored.key_sets
    ]
    return {"format": _PLAIN_FORMAT, "version": _VERSION, "oin": stored.oin, "key_sets": key_sets}


def _read_plain(stored: Any) -> MasterFile:
    key_sets = []
    for entry in stored["key_sets"]:
        keys = {name: _decode(entry["keys"][name]) for name in _PLAIN_SIZES}
        key_sets.append(KeySet(entry["version"], _with_tracing_key(keys)))
        if _plain_checksum(key_sets[-1]) != entry["checksum"]:
            raise ValueError("damaged key set")
    return MasterFile(stored["oin"], tuple(key_sets))


def _checksum(oin: str, key_set: KeySet) -> str:
    """It leaves out URIs, whose module and PIN file differ between machines."""
    keys = {name: key for name, key in key_set.keys.items() if isinstance(key, bytes)}
    covered = [oin, key_set.version, key_set.origin, _encode(keys), _encode(key_set.derived)]
    return hashlib.sha256(json.dumps(covered, sort_keys=True).encode()).hexdigest()


def _write(stored: MasterFile) -> dict[str, Any]:
    key_sets = [
        {
            "version": one.version,
            "origin": one.origin,
            "keys": _encode(one.keys),
            "derived": _encode(one.derived),
            "checksum": _checksum(stored.oin, one),
        }
        for one in stored.key_sets
    ]
    roles = sorted(stored.roles)
    return {"format": _FORMAT, "version": _VERSION, "oin": stored.oin, "roles": roles, "key_sets": key_sets}


def _read(stored: Any) -> MasterFile:
    key_sets = []
    for entry in stored["key_sets"]:
        keys = {
            name: key if key.startswith("pkcs11:") else _decode(key) for name, key in entry["keys"].items()
        }
        derived = {name: _decode(value) for name, value in entry["derived"].items()}
        key_sets.append(KeySet(entry["version"], keys, entry["origin"], derived))
        if _checksum(stored["oin"], key_sets[-1]) != entry["checksum"]:
            raise ValueError("damaged key set")
    return MasterFile(stored["oin"], tuple(key_sets), frozenset(map(Role, stored["roles"])))


def _encode(keys: Mapping[str, bytes | str]) -> dict[str, str]:
    return {
        name: key if isinstance(key, str) else base64.b64encode(key).decode() for name, key in keys.items()
    }


def _decode(text: str) -> bytes:
    return base64.b64decode(text, validate=True)
