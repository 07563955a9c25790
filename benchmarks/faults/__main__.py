"""`scripts/faults`."""

import asyncio
import json
import signal
import sys
import tempfile
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from benchmarks.faults import plans
from bronpoort.errors import BronpoortError

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command()
def faults(
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    short: Annotated[bool, typer.Option("--short", help="A few faults, once each.")] = False,
    sqlite: Annotated[bool, typer.Option("--sqlite", help="SQLite in place of PostgreSQL.")] = False,
    seed: Annotated[int, typer.Option(help="Sets the order of the faults and the mix of requests.")] = 1,
    rate: Annotated[int, typer.Option(min=10, max=100, help="Requests a second, at most.")] = 30,
    only: Annotated[
        list[str] | None, typer.Option(metavar="FAULT", help=f"Repeats. Of: {', '.join(plans.FULL)}.")
    ] = None,
    mount: Annotated[
        bool, typer.Option(help="Put the logbook on a small tmpfs if allowed, else limit file size.")
    ] = True,
    keep: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="A new folder for the account and the servers' output."),
    ] = None,
) -> None:
    """Cause faults around two replicas under load, on loopback. Exits with 1 if a check fails."""
    from benchmarks.faults.report import table
    from benchmarks.faults.run import run

    if unknown := set(only or ()) - set(plans.possible(sqlite=sqlite)):
        raise typer.BadParameter(f"this run has no fault '{min(unknown)}'", param_hint="--only")
    if keep:
        try:
            keep.mkdir(mode=0o700, parents=True)
        except OSError as error:
            raise typer.BadParameter(f"{keep}: {error.strerror}", param_hint="--keep") from None
    kinds = only or plans.plan(seed, short=short, sqlite=sqlite)
    # Leave as on Ctrl+C, so that the servers are stopped and the disk is unmounted.
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    try:
        with (
            nullcontext(str(keep))
            if keep
            else tempfile.TemporaryDirectory(prefix="bronpoort-faults-") as name
        ):
            folder = Path(name).absolute()
            report = asyncio.run(
                run(folder, kinds, seed=seed, rate=rate, short=short, sqlite=sqlite, mount=mount)
            )
    except BronpoortError as error:
        sys.exit(f"The run could not be made: {error}")
    print(json.dumps(report, indent=2) if as_json else table(report))
    raise typer.Exit(0 if report["passed"] else 1)


if __name__ == "__main__":
    app(prog_name="scripts/faults")
