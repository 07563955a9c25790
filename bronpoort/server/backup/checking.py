"""Checking a backup without touching a database."""

from collections.abc import Callable

from bronpoort.keys.secret import SecretKey
from bronpoort.server.backup import lines
from bronpoort.server.backup.archive import Reader
from bronpoort.server.backup.places import check_keys
from bronpoort.server.config import Config


def check(backup: Reader, config: Config | None, progress: Callable[[int, int], None] | None = None) -> None:
    """Without a configuration it finds damage, but not a deliberate change."""
    manifest = backup.manifest
    if config:
        check_keys(config, manifest.keys)
        backup.check_seal(SecretKey.load(config.logbook.key))
    for store in manifest.stores:
        lines.require_known(store.line, store.revision)
    done, total = 0, sum(member.size for member in manifest.members)
    for member in manifest.members:
        for chunk in backup.chunks(member):
            done += len(chunk)
            if progress:
                progress(done, total)
