"""`bronpoort catalog`."""

from pathlib import Path
from typing import Annotated

import typer

from bronpoort.cli import catalog_etd
from bronpoort.cli.options import AsJson, group, print_json

app = group("Write the dienstencatalogus.")

_DRAFT = "Drafting"


@app.command()
def fields(
    query: Annotated[Path, typer.Argument(metavar="QUERY", help="A file with one or more GraphQL queries.")],
    schema: Annotated[Path | None, typer.Option(metavar="SDL", help="The source's schema.")] = None,
    config_file: Annotated[
        Path | None,
        typer.Option("--config", metavar="FILE", help="Take the schema and BSN marks of --source from here."),
    ] = None,
    operation: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this query of the file.")
    ] = None,
    as_json: AsJson = False,
    draft: Annotated[
        str | None,
        typer.Option(
            metavar="SERVICE", help="Print a service's file that allows the query.", rich_help_panel=_DRAFT
        ),
    ] = None,
    source: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The source; by default the SDL file's name.", rich_help_panel=_DRAFT
        ),
    ] = None,
    law: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Rest on this law, not on consent.", rich_help_panel=_DRAFT),
    ] = None,
    purpose: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="A first purpose for every field.", rich_help_panel=_DRAFT),
    ] = None,
    provider: Annotated[
        list[str] | None,
        typer.Option(metavar="OIN|SECTOR", help="Who may ask; repeats.", rich_help_panel=_DRAFT),
    ] = None,
) -> None:
    """Print the leaf paths that a query reads, or draft the catalog entry that allows it."""
    from bronpoort.schema.draft import Draft
    from bronpoort.schema.queryfile import read_query_file
    from bronpoort.schema.sdl import read_sdl

    if draft is None and (law or purpose or provider):
        raise typer.BadParameter("--law, --purpose and --provider go with --draft")
    if schema and not config_file:
        source, read = source or schema.stem.lower(), read_query_file(query, read_sdl(schema), operation)
    elif config_file and source and not schema:
        from bronpoort.server.config import load_config
        from bronpoort.server.sources import source_schema

        config = load_config(config_file)
        read = read_query_file(query, source_schema(config, source), operation, config.source(source).bsn)
    else:
        raise typer.BadParameter("give --schema, or --config with --source")
    if draft is not None:
        print(Draft(draft, source, law, purpose, tuple(provider or ())).write(read), end="")
    elif as_json:
        print_json(read.leaf_paths())
    else:
        print(*read.leaf_paths(), sep="\n")


app.add_typer(catalog_etd.app)
