"""`bronpoort source import`."""

import json
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import asdict
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from bronpoort.cli.options import DEFAULT_CONFIG, AsJson, ConfigFile, print_json

if TYPE_CHECKING:
    from bronpoort.resolvers.importing.load import ImportReport


def import_data(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help="The source's name in the configuration.")],
    table: Annotated[str, typer.Argument(metavar="TABLE", help="A table that has a primary key.")],
    data: Annotated[Path, typer.Argument(metavar="DATA", help="A CSV, TSV, xlsx or JSON Lines file.")],
    config: ConfigFile = DEFAULT_CONFIG,
    skip_invalid: Annotated[
        bool,
        typer.Option("--skip-invalid", help="Take the valid rows, the first for each key; list the rest."),
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the rows as read, one JSON object a line; write nothing.")
    ] = False,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="The file's encoding, such as cp850, if not found.")
    ] = None,
    sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="The workbook's sheet, if not the one that fits best.")
    ] = None,
    date_order: Annotated[
        Literal["dmy", "mdy"] | None, typer.Option(help="Whether 01/02/2024 starts with the day or month.")
    ] = None,
    decimal: Annotated[
        Literal["comma", "point"] | None, typer.Option(help="The decimal mark, which settles 1.234.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Load a data file, all or nothing, replacing rows with the same key."""
    from bronpoort.identifiers import redact
    from bronpoort.resolvers.importing.load import RowsRefused, count_rows, import_file
    from bronpoort.server.config import load_config
    from bronpoort.server.parts import record_command
    from bronpoort.server.sources import open_for_import

    settings = load_config(config)
    database, hints = open_for_import(settings, source, table)
    if not dry_run:
        # Before it runs: a register is never changed while the logbook is down.
        record_command(
            settings, "source import", {"source": source, "table": table, "file": redact(data.name)}
        )
    # A dry run keeps standard output for its rows.
    json_report = as_json and not dry_run
    try:
        with closing(database), progress_bar(hidden=dry_run and sys.stdout.isatty()) as progress:
            report = import_file(
                database,
                table,
                data,
                hints,
                skip_invalid=skip_invalid,
                dry_run=_print_row if dry_run else None,
                encoding=encoding,
                sheet=sheet,
                date_order=date_order,
                decimal=decimal,
                progress=progress,
            )
    except RowsRefused as refusal:
        _print_notes(refusal.report, json_report)
        raise
    _print_notes(report, json_report)
    for fault in report.faults:
        print(f"skipped: {fault.describe()}", file=sys.stderr)
    outcome = f"{count_rows(report.imported)} into {table}"
    if report.skipped:
        outcome += f", skipping {report.skipped:,}"
    if dry_run:
        print(f"Would import {outcome}.", file=sys.stderr)
    elif not as_json:
        print(f"Imported {outcome}.")


def _print_notes(report: "ImportReport", with_json: bool) -> None:
    for note in report.notes:
        print(f"note: {note}", file=sys.stderr)
    if with_json:
        print_json(asdict(report))


def _print_row(row: Mapping[str, object]) -> None:
    members = (f"{_as_json(name)}: {_as_json(value)}" for name, value in row.items())
    print(f"{{{', '.join(members)}}}")


_encode = json.JSONEncoder(
    ensure_ascii=False, default=lambda value: value.isoformat() if hasattr(value, "isoformat") else str(value)
).encode


def _as_json(value: object) -> str:
    # A decimal stays a number with all its digits, which the json module cannot write.
    return f"{value:f}" if isinstance(value, Decimal) else _encode(value)


@contextmanager
def progress_bar(*, hidden: bool) -> Iterator[Callable[[str, float | None], None]]:
    if hidden or not sys.stderr.isatty():
        yield lambda _step, _share: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:

        def show(step: str, share: float | None) -> None:
            if not bar.tasks or bar.tasks[0].description != step:
                for task in bar.task_ids:
                    bar.remove_task(task)
                bar.add_task(step, total=None if share is None else 1)
            bar.update(bar.task_ids[0], completed=share)

        yield show
