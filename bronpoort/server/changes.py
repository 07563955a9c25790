"""Putting on record how an installation differs from its last start."""

import asyncio
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from pydantic import BaseModel, SecretStr

from bronpoort.errors import InputError
from bronpoort.keys.certificates import certificate_thumbprint, load_certificates
from bronpoort.keys.uri import Location, TokenUri
from bronpoort.logbook.reader import last_change
from bronpoort.logbook.records import Record
from bronpoort.logbook.sealing import LogKeys
from bronpoort.pep.gate import Gate
from bronpoort.server.config import Config
from bronpoort.server.parts import open_logbook_store
from bronpoort.textfiles import read_bytes

# By area and name: a keyed digest, or a certificate's public thumbprint.
State = dict[str, dict[str, str]]


async def record_changes(config: Config, gate: Gate) -> None:
    """Writes nothing if nothing differs. A record holds the whole state, for the next start to compare."""
    if record := await asyncio.to_thread(_changes, config, gate):
        await gate.logbook.append(record)


def _changes(config: Config, gate: Gate) -> Record | None:
    database, key = open_logbook_store(config)
    with closing(database):
        last = last_change(database, key)
    before: State = last.details.get("state", {}) if last else {}
    now = _state(config, gate, LogKeys(key))
    changes = {
        area: found for area, names in now.items() if (found := _differences(before.get(area, {}), names))
    }
    if not changes:
        return None
    details = {"changes": changes, "policy_revision": gate.policy.bundle.revision, "state": now}
    return Record.administrative("change", details)


def _differences(before: Mapping[str, str], now: Mapping[str, str]) -> dict[str, list[str]]:
    found = {
        "added": sorted(now.keys() - before.keys()),
        "removed": sorted(before.keys() - now.keys()),
        "changed": sorted(name for name in now.keys() & before.keys() if now[name] != before[name]),
    }
    return {how: names for how, names in found.items() if names}


def _state(config: Config, gate: Gate, keys: LogKeys) -> State:
    def digest(value: object) -> str:
        return keys.reference("setting", json.dumps(value, sort_keys=True, default=str))

    state: State = {"configuration": {}, "catalog": {}, "grants": {}, "keys": {}}
    for name, value in _settings("", {name: value for name, value in config if name != "grants"}):
        if isinstance(value, Path):
            inside = value.is_relative_to(config.folder)
            content = _fingerprint(value, keys)
            if content and _names_a_key(name):
                state["keys"][name], content = content, None
            value = [value.relative_to(config.folder) if inside else value, content]
        elif isinstance(value, TokenUri):
            value = str(replace(value, module_path=None, pin_source=None))
            state["keys"][name] = digest(value)
        elif isinstance(value, sa.URL):
            value = _address(value, config.folder)
        elif isinstance(value, SecretStr):
            value = value.get_secret_value()
        state["configuration"][name] = digest(value)

    bundle = gate.policy.bundle
    for name, service in bundle.catalog.services.items():
        state["catalog"][name] = digest(service.model_dump(exclude_defaults=True))
    state["catalog"]["(vocabulary)"] = digest(bundle.catalog.vocabulary.model_dump(exclude_defaults=True))
    state["catalog"] |= {name: digest(text) for name, text in bundle.rego.items()}

    for settings, grant in zip(config.grants, gate.directory.grants.values(), strict=False):
        name = "/".join(
            map(
                str,
                filter(
                    None,
                    (
                        settings.party,
                        settings.integrator,
                        settings.sector,
                        grant.source,
                        grant.service,
                        settings.id,
                    ),
                ),
            )
        )
        state["grants"][name] = digest(asdict(grant))
    return state


def _settings(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Each setting that has a value, by its dotted name."""
    members: Any
    if isinstance(value, BaseModel):
        members = iter(value)
    elif isinstance(value, Mapping):
        members = value.items()
    elif type(value) in (list, tuple):
        members = enumerate(value, 1)
    else:
        if value is not None:
            yield name, value
        return
    for member, inner in members:
        yield from _settings(f"{name}.{str(member).removesuffix('_')}".lstrip("."), inner)


def key_places(config: Config) -> Iterator[tuple[str, Location]]:
    """Each setting that names a private or secret key."""
    for name, value in _settings("", dict(config)):
        last = re.sub(r"\.\d+$", "", name)
        if (
            isinstance(value, Path | TokenUri)
            and re.search(r"[._]keys?$", last)
            and "trusted_keys" not in name
        ):
            yield name, value


def _names_a_key(setting: str) -> bool:
    words = setting.replace("_", ".").split(".")
    return not {"key", "keys", "certificate", "ca"}.isdisjoint(words)


def _fingerprint(path: Path, keys: LogKeys) -> str | None:
    """None for a folder, and for a file that this process cannot read and so does not use."""
    try:
        return " ".join(f"x5t#S256:{certificate_thumbprint(one)}" for one in load_certificates(path))
    except InputError:
        pass
    try:
        return keys.reference("file", read_bytes(path).hex())
    except InputError:
        return None


def _address(url: sa.URL, folder: Path) -> str:
    """The same wherever the installation's folder lies."""
    if url.get_backend_name() == "sqlite" and (file := Path(url.database or "")).is_relative_to(folder):
        return str(file.relative_to(folder))
    return url.render_as_string(hide_password=False)
