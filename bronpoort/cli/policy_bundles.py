"""`bronpoort policy`: the commands that make and move bundles."""

from pathlib import Path
from typing import Annotated

import typer

from bronpoort.cli.options import DEFAULT_CONFIG, ConfigFile

app = typer.Typer()


@app.command()
def build(
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write the bundle.")] = Path(
        "bundle.tar.gz"
    ),
    config_file: ConfigFile = DEFAULT_CONFIG,
) -> None:
    """Write the Rego and the catalog as a bundle for an OPA server."""
    from bronpoort.server.config import load_config
    from bronpoort.server.policy import checked_bundle, current_bundle, read_schemas
    from bronpoort.textfiles import write_file

    config = load_config(config_file)
    bundle = checked_bundle(current_bundle(config), read_schemas(config))
    write_file(out, bundle.archive())
    print(f"Wrote {out}, revision {bundle.revision}.")
