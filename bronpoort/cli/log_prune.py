"""`bronpoort log prune`."""

import time
from dataclasses import asdict
from typing import Annotated

import typer

from bronpoort.cli.log_shared import check_present, count, opened, progress_bar
from bronpoort.cli.options import DEFAULT_CONFIG, AsJson, ConfigFile, print_json
from bronpoort.errors import Unavailable


def prune(
    config_file: ConfigFile = DEFAULT_CONFIG,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Count, and destroy nothing.")] = False,
    as_json: AsJson = False,
) -> None:
    """Destroy the records that are past their retention. The rest stays verifiable."""
    from bronpoort.logbook import pruning
    from bronpoort.logbook.records import Record
    from bronpoort.server.parts import open_logbook
    from bronpoort.server.policy import current_bundle

    with opened(config_file) as (config, database, key):
        services = current_bundle(config).catalog.services
        retention = pruning.Retention(
            config.logbook.retention_days,
            {name: days for name, service in services.items() if (days := service.log_retention_days)},
        )
        check_present(database, key)
        logbook, now_ms = open_logbook(config), time.time_ns() // 1_000_000
        terms = {"retention": asdict(retention), "as_of_ms": now_ms}
        # First, so that a run which is cut short is on record too.
        logbook.append_blocking(Record.command("log prune", terms | {"dry_run": dry_run}))
        try:
            with progress_bar("Pruning") as progress:
                counts = pruning.prune(
                    database, key, retention, now_ms=now_ms, dry_run=dry_run, progress=progress
                )
            outcome = {"records": counts.total(), "services": {name: n for name, n in counts.items() if name}}
            if counts and not dry_run:
                logbook.append_blocking(Record.administrative("pruning", terms | outcome))
        finally:
            emptied = dry_run or pruning.empty_journal(database)
    if as_json:
        print_json({"dry_run": dry_run, **outcome})
    elif retention == pruning.Retention():
        print("Nothing was destroyed: set [logbook] retention_days, or a service's log_retention_days.")
    else:
        print(f"{'Would destroy' if dry_run else 'Destroyed'} {count(counts.total(), 'record')}.")
        for name, number in counts.most_common():
            print(f"  {name or '(no service)'}: {number:,}")
    if not emptied:
        raise Unavailable(
            "the logbook's write-ahead file", "a reader holds it, so it keeps copies; run 'log prune' again"
        )
