"""`bronpoort source`."""

from typing import Annotated

import typer

from bronpoort.cli.options import DEFAULT_CONFIG, AsJson, ConfigFile, group, print_json
from bronpoort.cli.source_import import import_data

app = group("Work with the registers behind the gate.")
app.command("import")(import_data)

SourceName = Annotated[str, typer.Argument(metavar="SOURCE", help="Its name in the configuration.")]


@app.command()
def schema(
    source: SourceName,
    service: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Cut to what this service may ask, as its callers see it."),
    ] = None,
    config_file: ConfigFile = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Print a source's schema as SDL, or with --json as an introspection result."""
    from graphql import introspection_from_schema, print_schema

    from bronpoort.schema.cut import cut
    from bronpoort.server.config import load_config
    from bronpoort.server.policy import checked_catalog, read_schemas
    from bronpoort.server.sources import source_schema

    config = load_config(config_file)
    shown = source_schema(config, source)
    if service is not None:
        schemas = read_schemas(config)
        entry = checked_catalog(config, schemas).service(service)
        shown = cut(schemas.for_service(source, entry), entry, source)
    if as_json:
        print_json(introspection_from_schema(shown))
    else:
        print(print_schema(shown))


@app.command()
def dcat(source: SourceName, config_file: ConfigFile = DEFAULT_CONFIG) -> None:
    """Print a DCAT description of a source and its services, as JSON-LD."""
    from bronpoort.server import description
    from bronpoort.server.config import load_config
    from bronpoort.server.policy import current_bundle

    config = load_config(config_file)
    print_json(description.dcat(config, current_bundle(config).catalog, source))
