"""`bronpoort demo`."""

from pathlib import Path
from typing import Annotated

import typer


def demo(
    folder: Annotated[
        Path, typer.Option("--dir", metavar="DIR", help="Where the federation is built, or found again.")
    ] = Path("bronpoort-demo"),
    port: Annotated[
        int,
        typer.Option(
            min=1, max=65_526, metavar="N", help="The first loopback port; it uses N to N+9 at most."
        ),
    ] = 8443,
    serve: Annotated[
        bool, typer.Option("--serve", help="Stay up after the tour, until interrupted.")
    ] = False,
) -> None:
    """Build a fictitious federation, start it, and make a few real calls."""
    from bronpoort.demo.run import run_demo
    from bronpoort.server.listeners import run

    run(run_demo(folder, port, stay=serve))
