"""`bronpoort policy`."""

from pathlib import Path
from typing import Annotated

import typer

from bronpoort.cli.options import DEFAULT_CONFIG, AsJson, ConfigFile, group, print_json
from bronpoort.errors import InputError, InputErrors

app = group("Check and build the policy.")


@app.command()
def check(config_file: ConfigFile = DEFAULT_CONFIG, as_json: AsJson = False) -> None:
    """Check the catalog against the sources' schemas. Exits with 1 on a fault."""
    from bronpoort.server.config import load_config
    from bronpoort.server.policy import checked_catalog, read_schemas

    config = load_config(config_file)
    try:
        catalog = checked_catalog(config, read_schemas(config))
    except (InputError, InputErrors) as error:
        if not as_json:
            raise
        faults = error.faults if isinstance(error, InputErrors) else [error]
        listed = [{"file": f.path and str(f.path), "line": f.line, "problem": f.problem} for f in faults]
        print_json({"ok": False, "faults": listed})
        raise typer.Exit(1) from None
    if as_json:
        print_json({"ok": True, "faults": []})
        return
    print(f"The catalog fits the schemas. Services: {len(catalog.services)}.")
    named = {scope.source for service in catalog.services.values() for scope in service.scopes.values()}
    if elsewhere := sorted(named - config.sources.keys()):
        print(f"Not checked, because this installation does not have them: {', '.join(elsewhere)}.")


@app.command()
def build(
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write the bundle.")] = Path(
        "bundle.tar.gz"
    ),
    config_file: ConfigFile = DEFAULT_CONFIG,
) -> None:
    """Write the Rego and the catalog as a bundle for an OPA server."""
    from bronpoort.pdp.bundle import Bundle
    from bronpoort.server.config import load_config
    from bronpoort.server.policy import checked_catalog, read_schemas
    from bronpoort.textfiles import write_file

    config = load_config(config_file)
    bundle = Bundle.of(checked_catalog(config, read_schemas(config)))
    write_file(out, bundle.archive())
    print(f"Wrote {out}, revision {bundle.revision}.")
