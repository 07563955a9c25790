"""`bronpoort eidas`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from bronpoort.cli.options import DEFAULT_CONFIG, ConfigFile
from bronpoort.errors import InputError

app = typer.Typer(no_args_is_help=True, help="The berichtenservice, for logins across borders.")


class Face(StrEnum):
    INBOUND = "inbound"
    CONNECTOR = "connector"
    OUTBOUND = "outbound"
    PROXY = "proxy"


@app.command()
def metadata(
    face: Annotated[
        Face,
        typer.Argument(help="inbound and outbound are for eTD parties; connector and proxy for eIDAS nodes."),
    ],
    config_file: ConfigFile = DEFAULT_CONFIG,
) -> None:
    """Print signed metadata."""
    from bronpoort.server.config import load_config
    from bronpoort.server.eidas import eidas_metadata

    if (content := eidas_metadata(load_config(config_file), face.value)) is None:
        raise InputError(
            f"there is no '{face}' metadata: [eidas] lacks that direction, or uses the light protocol"
        )
    sys.stdout.buffer.write(content + b"\n")


@app.command()
def services(
    folder: Annotated[Path, typer.Argument(help="Where the files come, such as a broker's policy/catalog.")],
    activity: Annotated[
        str,
        typer.Option(
            "--processing-activity", metavar="URI", help="Its entry in your register of processing."
        ),
    ],
    source: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The broker's source of logins; by default this installation's, else login."
        ),
    ] = None,
    config_file: ConfigFile = DEFAULT_CONFIG,
) -> None:
    """Write the eight generic services that outbound logins need in a broker's catalog."""
    from bronpoort.server.config import load_config
    from bronpoort.server.eidas_services import write_generic_services

    config = load_config(config_file)
    own = (name for name, one in config.sources.items() if one.kind == "login")
    for path in write_generic_services(config, folder, source or next(own, "login"), activity):
        print(f"Wrote {path}")
