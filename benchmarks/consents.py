"""Giving many consents as the portal does, and keeping them between runs because that is slow."""

import json
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path

from benchmarks.harness.processes import ROOT
from benchmarks.harness.rounds import progress
from benchmarks.mix import consented_years
from benchmarks.persons import bsn_of
from bronpoort.catalog.reader import read_catalog
from bronpoort.demo.federation import SERVICE
from bronpoort.pep.consents import OwnConsents
from bronpoort.pep.persons import Persons
from bronpoort.server.config import Config
from bronpoort.server.directory import party_name
from bronpoort.server.parts import open_register
from bronpoort.server.scheme import identity_readers, open_authority

PARTY = "hypotheekverlener"
CACHE = ROOT / ".tools" / "bench-consents"

_WORTH_KEEPING = 200
# Well within the thirty days of a consent.
_KEPT_SECONDS = 7 * 86_400
_DATABASE, _IDS = "data/consents.db", "consents.json"


class Giver:
    def __init__(self, config: Config) -> None:
        authority = open_authority(config)
        self.service = read_catalog(config.folder / "policy").services[SERVICE]
        self._party, self._name = config.parties[PARTY].oin, party_name(config, PARTY)
        self._register, self._persons = open_register(config), Persons(authority)
        self._consents = OwnConsents(self._register, authority, identity_readers(config))

    def give(self, serial: int, scopes: Sequence[str]) -> str:
        """With every field ticked."""
        fields = {
            name: [scope.full_path(field) for field in scope.fields]
            for pattern, scope in self.service.scopes.items()
            for name in scopes
            if name.startswith(pattern.partition("{")[0])
        }
        consent = self._register.give(
            party=self._party,
            service=self.service,
            scopes=scopes,
            person=self._persons.with_bsn(bsn_of(serial)),
            now=int(time.time()),
            fields=fields,
            party_name=self._name,
        )
        self._consents.prepare(consent)
        return consent.id

    def close(self) -> None:
        self._register.close()


def provide(config: Config, count: int, cache: Path = CACHE) -> list[str]:
    """For a new demo, whose keys are replaced by those of the kept consents. The ids are by serial number."""
    ids = _restore(cache, config.folder) if count >= _WORTH_KEEPING else []
    if len(ids) < count:
        with closing(Giver(config)) as giver:
            for serial in range(len(ids), count):
                if serial % 500 == 0:
                    progress(f"Giving consents: {serial:,} of {count:,}...")
                ids.append(giver.give(serial, [f"bd:ib:{year}" for year in consented_years(serial)]))
        if count >= _WORTH_KEEPING:
            _keep(config.folder, ids, cache)
    return ids[:count]


def _restore(cache: Path, folder: Path) -> list[str]:
    # The keys keep their time when they are copied, so this is the age of the oldest consent.
    keys = cache / "keys" / "scheme.json"
    if not keys.exists() or time.time() - keys.stat().st_mtime > _KEPT_SECONDS:
        return []
    shutil.copytree(cache / "keys", folder / "keys", dirs_exist_ok=True)
    shutil.copyfile(cache / _DATABASE, folder / _DATABASE)
    return list(json.loads((cache / _IDS).read_text()))


def _keep(folder: Path, ids: list[str], cache: Path) -> None:
    cache.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=cache.parent) as scratch:
        new = Path(scratch) / "new"
        shutil.copytree(folder / "keys", new / "keys")
        (new / _DATABASE).parent.mkdir()
        (new / _IDS).write_text(json.dumps(ids))
        with closing(sqlite3.connect(folder / _DATABASE)) as database:
            database.execute("VACUUM INTO ?", [str(new / _DATABASE)])
        shutil.rmtree(cache, ignore_errors=True)
        with suppress(OSError):  # Another run was first.
            new.rename(cache)
