"""The databases and keys that a configuration names, found by their types."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import sqlalchemy as sa
from pydantic import BaseModel

from bronpoort.errors import InputError, InputErrors
from bronpoort.keys.secret import SecretKey
from bronpoort.pseudonyms.authority import SchemeAuthority
from bronpoort.server.changes import key_places
from bronpoort.server.config import Config
from bronpoort.server.source_settings import SourceSettings

LOGBOOK = "logbook.database"


@dataclass(eq=False)
class Place:
    url: sa.URL
    settings: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return f"the database of {self.settings[0]}"

    @property
    def file(self) -> Path | None:
        return Path(self.url.database or "") if self.url.get_backend_name() == "sqlite" else None


def places(config: Config) -> list[Place]:
    """Each database once, however many settings name it."""
    found: dict[object, Place] = {}
    for setting, url in _databases("", config):
        place = Place(url)
        same = place.file.resolve() if place.file else (url.host, url.port, url.database, str(url.query))
        found.setdefault(same, place).settings.append(setting)
    return list(found.values())


def _databases(name: str, value: object) -> Iterator[tuple[str, sa.URL]]:
    if isinstance(value, sa.URL):
        yield name.lstrip("."), value
    elif isinstance(value, BaseModel | Mapping | tuple):
        members: dict[object, object] = dict(enumerate(value, 1) if isinstance(value, tuple) else value)
        if isinstance(value, SourceSettings):
            del members["database"]  # The bronhouder's register.
        for member, inner in members.items():
            yield from _databases(f"{name}.{member}", inner)


def fingerprints(config: Config) -> dict[str, str]:
    """Of each key without which stored rows say nothing. They give no key away."""
    found = {
        name: SecretKey.load(place).derive("backup fingerprint 1")[:16].hex()
        for name, place in key_places(config)
        if name == "logbook.key" or name.endswith(".secret_key")
    }
    if config.scheme:
        authority = SchemeAuthority.load(config.scheme.master_keys, *config.scheme.other_roles)
        for version in authority.key_set_versions:
            public = " ".join(authority.scheme_keys(version)[name] for name in "YZ")
            found[f"scheme.master_keys, key set {version}"] = hashlib.sha256(public.encode()).hexdigest()[:32]
    return found


def check_keys(config: Config, needed: Mapping[str, str]) -> None:
    at_hand = fingerprints(config)
    faults = [
        InputError(
            f"{name} is not the key that this backup needs; put that one back first"
            if name in at_hand
            else f"this backup needs {name}, which the configuration does not have"
        )
        for name, fingerprint in needed.items()
        if at_hand.get(name) != fingerprint
    ]
    if faults:
        raise InputErrors(faults)
