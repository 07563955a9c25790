"""`bronpoort log`: checking and reading the logbook."""

import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bronpoort.cli.options import DEFAULT_CONFIG, AsJson, ConfigFile, group, print_json

if TYPE_CHECKING:
    from bronpoort.keys.secret import SecretKey
    from bronpoort.logbook.reader import StoredRecord
    from bronpoort.store.database import Database

app = group("Check and read the logbook.")


@app.command()
def verify(config: ConfigFile = DEFAULT_CONFIG, as_json: AsJson = False) -> None:
    """Check that no record was altered, removed or reordered. Exits with 1 if one was."""
    from bronpoort.logbook.verify import verify as verify_logbook

    database, key = _open(config)
    with closing(database), _progress_bar() as progress:
        result = verify_logbook(database, key, progress)
    if as_json:
        print_json({"intact": result.intact, **asdict(result)})
    elif result.fault:
        print(f"The logbook is broken: {result.fault.message}.")
    else:
        records, chains = _count(result.records, "record"), _count(result.chains, "chain")
        print(f"The logbook is intact: {_count(result.requests, 'request')} among {records} in {chains}.")
    raise typer.Exit(0 if result.intact else 1)


@app.command()
def show(
    config: ConfigFile = DEFAULT_CONFIG,
    last: Annotated[int, typer.Option(metavar="N", min=1, max=10_000, help="How many records.")] = 20,
    as_json: AsJson = False,
) -> None:
    """Print the newest records, oldest first. With --json, one whole record a line."""
    import json

    from bronpoort.logbook.reader import last_records

    database, key = _open(config)
    with closing(database):
        newest = last_records(database, key, last)
    for stored in newest:
        if as_json:
            # As ASCII: a caller's text may hold a lone surrogate, which UTF-8 cannot carry.
            print(json.dumps({"chain": stored.chain, "sequence": stored.sequence, **asdict(stored.record)}))
        else:
            print(_line(stored))
    if not newest and not as_json:
        print("The logbook holds no records yet.")


def _open(config: Path) -> tuple["Database", "SecretKey"]:
    from bronpoort.server.config import load_config
    from bronpoort.server.parts import open_logbook_store

    return open_logbook_store(load_config(config))


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Checking the logbook", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _line(stored: "StoredRecord") -> str:
    record, details = stored.record, stored.record.details
    words = [
        f"{datetime.fromtimestamp(record.started_ms // 1000, UTC):%Y-%m-%dT%H:%M:%SZ}",
        f"{stored.chain}:{stored.sequence}",
        record.kind,
        details.get("command"),
        details.get("caller"),
        record.service,
        details.get("verdict"),
        details.get("code"),
        ", ".join(map(str, details.get("fields") or ())),
    ]
    line = "  ".join(str(word) for word in words if word)
    # A caller's text must not start a line of its own or steer the terminal.
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in line)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
