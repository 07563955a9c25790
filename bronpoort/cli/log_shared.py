"""What the `log` commands share."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from bronpoort.clock import utc_text

if TYPE_CHECKING:
    from bronpoort.keys.secret import SecretKey
    from bronpoort.logbook.reader import StoredRecord
    from bronpoort.server.config import Config
    from bronpoort.store.database import Database


@contextmanager
def opened(config_file: Path) -> Iterator[tuple["Config", "Database", "SecretKey"]]:
    from bronpoort.logbook.verify import read_broken_text
    from bronpoort.server.config import load_config
    from bronpoort.server.parts import open_logbook_store

    config = load_config(config_file)
    database, key = open_logbook_store(config)
    with closing(database):
        read_broken_text(database)
        yield config, database, key


def check_present(database: "Database", key: "SecretKey") -> None:
    """Before a command goes on record, which would make a new logbook where one has gone."""
    from bronpoort.logbook.chains import count_chains
    from bronpoort.logbook.sealing import LogKeys

    with database.connection() as connection:
        count_chains(connection, LogKeys(key))


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[..., None] | None]:
    """Told how much is done and, if that is known, how much there is."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total=None: bar.update(task, completed=done, total=total)


def print_record(stored: "StoredRecord", as_json: bool) -> None:
    record, details = stored.record, stored.record.details
    if as_json:
        # As ASCII: a caller's text may hold a lone surrogate, which UTF-8 cannot carry.
        print(json.dumps({"chain": stored.chain, "sequence": stored.sequence, **asdict(record)}))
        return
    words = [
        moment(record.started_ms),
        f"{stored.chain}:{stored.sequence}",
        record.kind,
        details.get("command"),
        details.get("user") and f"by {details['user']}",
        details.get("caller"),
        record.service,
        details.get("verdict"),
        details.get("code"),
        details.get("match") and f"match: {details['match']}",
        ", ".join(map(str, details.get("changes" if record.kind == "change" else "fields") or ())),
    ]
    line = "  ".join(str(word) for word in words if word)
    # A caller's text must not start a line of its own or steer the terminal.
    print("".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in line))


def moment(time_ms: int) -> str:
    return utc_text(time_ms // 1000)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
