"""`bronpoort etd`."""

import sys

import typer

from bronpoort.cli.options import DEFAULT_CONFIG, ConfigFile

app = typer.Typer(no_args_is_help=True, help="The broker for eHerkenning's SAML interface.")


@app.command()
def metadata(config_file: ConfigFile = DEFAULT_CONFIG) -> None:
    """Print the broker's signed metadata, for dienstverleners and authentication services."""
    from bronpoort.server.config import load_config
    from bronpoort.server.etd import broker_metadata

    sys.stdout.buffer.write(broker_metadata(load_config(config_file)) + b"\n")
