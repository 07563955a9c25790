"""Every policy that has been in force, by revision, so that a record can be read against its policy."""

import re
from pathlib import Path

from bronpoort.errors import InputError
from bronpoort.pdp.archive import load_bundle, read_archive
from bronpoort.pdp.bundle import Bundle
from bronpoort.server.config import Config
from bronpoort.server.shared_policies import SharedPolicies
from bronpoort.textfiles import write_file


def stored_bundle(config: Config, revision: str) -> Bundle | None:
    """Its edition is the last that this revision had; who signed it when is in the logbook."""
    if not re.fullmatch(r"[0-9a-f]{32}", revision):
        return None
    if not (path := _path(config, revision)).is_file():
        return _from_replicas(config, revision)
    bundle = load_bundle(path)
    if bundle.revision != revision:
        raise InputError(f"it was changed: it holds revision {bundle.revision}", path=path)
    return bundle


def keep_bundle(config: Config, bundle: Bundle, content: bytes | None = None) -> None:
    """`content` is the archive as it was published, with its signature."""
    archive = content or bundle.archive()
    write_file(_path(config, bundle.revision), archive)
    if shared := SharedPolicies.of(config):
        shared.keep(bundle.revision, archive)


def _from_replicas(config: Config, revision: str) -> Bundle | None:
    shared = SharedPolicies.of(config)
    if shared is None or (archive := shared.archive(revision)) is None:
        return None
    bundle = read_archive(archive)
    if bundle.revision != revision:
        raise InputError(f"revision {revision} was changed in the database: it holds {bundle.revision}")
    return bundle


def _path(config: Config, revision: str) -> Path:
    return config.policy.history / f"{revision}.tar.gz"
