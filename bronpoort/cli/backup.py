"""`bronpoort backup`."""

import signal
import sys
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bronpoort.cli.log_shared import count, moment, progress_bar
from bronpoort.cli.options import DEFAULT_CONFIG, AsJson, ConfigFile, group, print_json
from bronpoort.errors import InputError

if TYPE_CHECKING:
    from bronpoort.server.backup.archive import Manifest

app = group("Back the installation's stores up, and restore them.")

Backup = Annotated[Path, typer.Argument(metavar="FILE", help="A backup.")]


@app.command()
def create(
    out: Annotated[Path, typer.Argument(metavar="FILE", help="A file that does not exist yet.")],
    config_file: ConfigFile = DEFAULT_CONFIG,
    settle: Annotated[
        int,
        typer.Option(min=0, max=600, metavar="SECONDS", help="The pause before the logbook is copied, last."),
    ] = 2,
    as_json: AsJson = False,
) -> None:
    """Copy every store to one file, also beside a running server. It holds no key and no register."""
    from bronpoort.server.backup import creating
    from bronpoort.server.config import load_config
    from bronpoort.server.parts import record_command

    config = load_config(config_file)
    _clean_up_when_stopped()
    with progress_bar("Copying rows") as progress:
        manifest, warnings = creating.create(
            config,
            out,
            settle_seconds=settle,
            on_record=lambda: record_command(config, "backup create", {"out": str(out)}),
            progress=progress,
        )
    _describe(manifest, f"Wrote {out}", as_json, warnings=warnings)
    _warn(warnings)


@app.command()
def verify(
    file: Backup,
    config_file: ConfigFile = DEFAULT_CONFIG,
    without_keys: Annotated[
        bool, typer.Option("--without-keys", help="Check the digests only. This takes no installation.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Check that a backup is whole and unaltered, and that the keys at hand fit it."""
    from bronpoort.server.backup.archive import Reader
    from bronpoort.server.backup.checking import check
    from bronpoort.server.config import load_config

    with closing(Reader(file)) as backup, progress_bar("Checking bytes") as progress:
        check(backup, None if without_keys else load_config(config_file), progress)
    opening = "The digests hold" if without_keys else "The backup is intact, and the keys fit"
    _describe(backup.manifest, opening, as_json, keys_checked=not without_keys)


@app.command()
def restore(
    file: Backup,
    config_file: ConfigFile = DEFAULT_CONFIG,
    keep_existing: Annotated[
        bool, typer.Option("--keep-existing", help="Leave the stores that exist, and restore the others.")
    ] = False,
    newer_logbook: Annotated[
        str | None,
        typer.Option(
            metavar="DATABASE", help="A logbook outside the configuration, to read withdrawals from."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Fill the configured databases from a backup. Stop the servers first. Nothing is overwritten."""
    from bronpoort.server.backup import restoring
    from bronpoort.server.backup.archive import Reader
    from bronpoort.server.backup.checking import check
    from bronpoort.server.config import load_config
    from bronpoort.server.parts import record_command
    from bronpoort.store.database import resolve_url

    config = load_config(config_file)
    try:
        newer = None if newer_logbook is None else resolve_url(newer_logbook, Path.cwd())
    except InputError as error:
        raise InputError(f"--newer-logbook: {error}") from None
    _clean_up_when_stopped()
    with closing(Reader(file)) as backup:
        with progress_bar("Checking bytes") as progress:
            check(backup, config, progress)
        with progress_bar("Restoring rows") as progress:
            result = restoring.restore(
                backup, config, keep_existing=keep_existing, newer_logbook=newer, progress=progress
            )
    time = moment(backup.manifest.started_ms)
    if as_json:
        print_json({"time": time, **asdict(result)})
    else:
        print(f"Restored as of {time}: {', '.join(result.restored) or 'no store'}.")
        if result.kept:
            print(f"Kept: {', '.join(result.kept)}.")
        for what, number in result.ended_again.items():
            print(f"Ended again, by the logbook: {what.replace('_', ' ')}: {number:,}.")
    _warn(result.warnings)
    record_command(config, "backup restore", {"backup_time": time, **asdict(result)})
    raise typer.Exit(0 if result.logbook_intact else 1)


def _clean_up_when_stopped() -> None:
    """A service manager stops a timer's job with SIGTERM, which by default leaves the drafts behind."""
    signal.signal(signal.SIGTERM, lambda number, _frame: sys.exit(128 + number))


def _describe(manifest: "Manifest", opening: str, as_json: bool, **more: object) -> None:
    time, rows = moment(manifest.started_ms), [sum(t.rows for t in one.tables) for one in manifest.stores]
    if as_json:
        stores = [
            {"store": store.line, "settings": store.settings, "rows": number}
            for store, number in zip(manifest.stores, rows, strict=True)
        ]
        history = len(manifest.history)
        print_json({"time": time, "stores": stores, "history": history, "keys": list(manifest.keys), **more})
    else:
        files = count(len(manifest.history), "policy file")
        print(
            f"{opening}: {count(sum(rows), 'row')} in {count(len(rows), 'store')} and {files}, as of {time}."
        )


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
