"""The `bronpoort` program. Commands import what they need when they run, to keep `--help` quick."""

import atexit
import gc
import io
import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from bronpoort.cli import (
    backup,
    catalog,
    consent,
    contract,
    demo,
    doctor,
    eidas,
    etd,
    grant,
    init,
    keys,
    koppelpunt,
    log,
    mandate,
    oots,
    policy,
    pseudonym,
    query,
    review,
    saml,
    scheme,
    serve,
    source,
    verification,
    wallet,
)
from bronpoort.errors import BronpoortError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(demo.demo)
app.command()(init.init)
app.command()(doctor.doctor)
app.command()(serve.serve)
app.command()(query.query)
app.command()(review.review)
app.add_typer(source.app, name="source")
app.add_typer(catalog.app, name="catalog")
app.add_typer(policy.app, name="policy")
app.add_typer(grant.app, name="grant")
app.add_typer(contract.app, name="contract")
app.add_typer(consent.app, name="consent")
app.add_typer(mandate.app, name="mandate")
app.add_typer(etd.app, name="etd")
app.add_typer(eidas.app, name="eidas")
app.add_typer(koppelpunt.app, name="koppelpunt")
app.add_typer(wallet.app, name="wallet")
app.add_typer(verification.app, name="verification")
app.add_typer(oots.app, name="oots")
app.add_typer(log.app, name="log")
app.add_typer(backup.app, name="backup")
app.add_typer(keys.app, name="keys")
app.add_typer(pseudonym.app, name="pseudonym")
app.add_typer(scheme.app, name="scheme")
app.add_typer(saml.app, name="saml")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"bronpoort {version('bronpoort')}")
        raise typer.Exit


@app.callback()
def _program(
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """The gate in front of Dutch government registers. Start with: bronpoort demo"""


def _leave_quickly() -> None:
    """Closes what is garbage. Python would then take a third of a second to unpick the loaded modules."""
    gc.collect()
    gc.freeze()


def main() -> None:
    atexit.register(_leave_quickly)
    # By default the collector walks a large catalog again and again while it is being read.
    gc.set_threshold(20_000)
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        # Programs read this, whatever the locale says.
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        app(prog_name="bronpoort")
    except BronpoortError as error:
        for line in str(error).splitlines():
            print(f"error: {line}", file=sys.stderr)
        sys.exit(1)
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Keep Python from complaining at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
