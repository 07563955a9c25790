"""`bronpoort demo`."""

from pathlib import Path
from typing import Annotated

import typer

from bronpoort.errors import InputError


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
    hsm: Annotated[
        bool,
        typer.Option("--hsm", help="Keep the installation's keys in a token: URI, or a new one of SoftHSM."),
    ] = False,
    uri: Annotated[str | None, typer.Argument(metavar="[URI]", help="With --hsm: a PKCS#11 token.")] = None,
) -> None:
    """Build a fictitious federation, start it, and make a few real calls."""
    from bronpoort.demo.federation import choose_token
    from bronpoort.demo.run import run_demo
    from bronpoort.server.listeners import run

    if uri and not hsm:
        raise InputError(
            "the demo takes no argument but a token's URI after --hsm; a folder goes after --dir"
        )
    if hsm:
        print(choose_token(folder, uri), end="\n\n")
    run(run_demo(folder, port, stay=serve))
