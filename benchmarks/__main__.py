"""`scripts/bench`."""

import json
import signal
import sys
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from benchmarks import income_query
from benchmarks.harness.rounds import Method, table
from bronpoort.errors import BronpoortError


def bench(
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    connections: Annotated[int, typer.Option(min=1, max=256, help="Requests under way at once.")] = 16,
    rounds: Annotated[int, typer.Option(min=1, max=25, help="Turns that each server gets.")] = 5,
    requests: Annotated[int, typer.Option(min=1, max=10_000, help="Most requests in one turn.")] = 2500,
    seconds: Annotated[float, typer.Option(min=0.1, max=15, help="When a turn ends at the latest.")] = 1.5,
) -> None:
    """Measure the CPU time that a request costs Bronpoort and its baselines."""
    if requests < connections:
        raise typer.BadParameter(f"{requests} cannot fill {connections} connections", param_hint="--requests")
    # Leave as on Ctrl+C, so that the servers are stopped.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with tempfile.TemporaryDirectory(prefix="bronpoort-bench-") as folder:
            report = income_query.run(Path(folder), Method(connections, rounds, requests, seconds))
    except BronpoortError as error:
        sys.exit(f"Nothing was measured: {error}")
    print(json.dumps(report, indent=2) if as_json else table(report))


if __name__ == "__main__":
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.command()(bench)
    app(prog_name="scripts/bench")
