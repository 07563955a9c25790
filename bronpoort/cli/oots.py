"""`bronpoort oots`."""

from pathlib import Path
from typing import Annotated

import typer

from bronpoort.cli import oots_rules, oots_smp
from bronpoort.cli.options import PolicyFolder, group, print_json

app = group("Look into, check and publish for the Once-Only Technical System.")


@app.command()
def inspect(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="An OOTS-EDM message, an ebMS header or a Domibus envelope; - for stdin."
        ),
    ],
    config_file: Annotated[
        Path | None,
        typer.Option("--config", metavar="FILE", help="An installation, whose catalog gives the query."),
    ] = None,
    folder: PolicyFolder = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the JSON on one line.")] = False,
) -> None:
    """Print as JSON what a message says. It checks no trust. Exits with 1 if the message cannot be read."""
    from bronpoort.cli.catalog_etd import open_services
    from bronpoort.oots import inspection
    from bronpoort.xmldoc.files import faults_in, read_file

    catalog = open_services(config_file, folder) if config_file or folder else None
    with faults_in(file):
        found = inspection.inspect(read_file(file), catalog)
        print_json(found, indent=None if as_json else 2)
        if problem := inspection.problem_in(found):
            raise problem


app.command()(oots_rules.validate)
app.command()(oots_smp.smp)
