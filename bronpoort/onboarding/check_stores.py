"""Examining Bronpoort's own databases, without making or migrating anything."""

import os
from contextlib import closing
from pathlib import Path

import sqlalchemy as sa
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from bronpoort.errors import InputError
from bronpoort.keys.secret import SecretKey
from bronpoort.logbook.chains import Damaged
from bronpoort.logbook.reader import last_records
from bronpoort.onboarding.findings import Check, Examination
from bronpoort.server.config import Config
from bronpoort.store.database import Database
from bronpoort.store.migrate import LINES, LOGBOOK, STATE, VERSION_TABLE

_REMEDY = "Start the database, or correct `database` in [{}]."
_MADE_AT_START = "`bronpoort serve` makes it. If it held data, restore it from your backup first."


def check_stores(config: Config, examination: Examination) -> None:
    with examination.check("logbook", _REMEDY.format("logbook")) as check:
        if _is_current(check, config.logbook.database, LOGBOOK):
            _check_newest_record(check, config)
    if config.consent and config.consent.database:
        with examination.check("consent register", _REMEDY.format("consent")) as check:
            if _is_current(check, config.consent.database, STATE) and config.oots:
                _is_current(check, config.consent.database, LINES / "oots")
    for table, settings, line in (
        ("mandates", config.mandates, "mandates"),
        ("etd", config.etd, "once"),
        ("eidas", config.eidas, "eidas"),
        ("koppelpunt", config.koppelpunt, "once"),
    ):
        if settings:
            with examination.check(f"database of [{table}]", _REMEDY.format(table)) as check:
                _is_current(check, settings.database, LINES / line)


def _is_current(check: Check, url: sa.URL, line: Path) -> bool:
    if url.get_backend_name() == "sqlite":
        file = Path(url.database or "").absolute()
        # SQLite keeps its write-ahead log beside the file.
        folder = next(each for each in file.parents if each.exists())
        for path in (each for each in (folder, file) if each.exists() and not os.access(each, os.W_OK)):
            check.fail(f"{path} cannot be written", "Give it to the user that runs the server.")
        if not file.exists():
            check.warn(f"{file} does not exist", _MADE_AT_START)
            return False
    with (
        closing(Database(url, "the database", read_only=True)) as database,
        database.connection() as connection,
    ):
        options = {"version_table": VERSION_TABLE + line.name}
        found = MigrationContext.configure(connection, opts=options).get_current_revision()
    known = [each.revision for each in ScriptDirectory(line, version_locations=[line]).walk_revisions()]
    if found is None:
        check.warn("the database does not hold it yet", _MADE_AT_START)
    elif found not in known:
        check.fail(f"a newer Bronpoort wrote it (format {found})", "Upgrade Bronpoort.")
    elif found != known[0]:
        check.warn(f"it has the older format {found}", "Make a backup; `bronpoort serve` then migrates it.")
    return found == known[0]


def _check_newest_record(check: Check, config: Config) -> None:
    try:
        key = SecretKey.load(config.logbook.key)
    except InputError:
        return  # The key's own check says so.
    with closing(Database(config.logbook.database, "the logbook", read_only=True)) as database:
        try:
            last_records(database, key, 1)
        except (Damaged, InputError) as error:
            check.fail(str(error), "Name the key that it was written with, and run `bronpoort log verify`.")
