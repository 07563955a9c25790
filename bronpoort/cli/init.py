"""`bronpoort init`."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from bronpoort.cli.source_import import progress_bar

if TYPE_CHECKING:
    from bronpoort.onboarding.scaffold import Plan


def _start(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="What you have")


def _reading(text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel="With --data")


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the installation goes.")],
    data: Annotated[Path | None, _start("FILE", "A CSV, TSV, xlsx or JSON Lines file to import.")] = None,
    database: Annotated[
        str | None, _start("URL|FILE", "PostgreSQL or SQLite: your tables, or where --data goes.")
    ] = None,
    schema: Annotated[Path | None, _start("SDL", "A GraphQL schema. Alone, it gets empty tables.")] = None,
    url: Annotated[str | None, _start("ADDRESS", "The GraphQL API that has that schema.")] = None,
    source: Annotated[str, typer.Option(metavar="NAME", help="The source's name.")] = "register",
    service: Annotated[str, typer.Option(metavar="NAME", help="The first service's name.")] = "voorbeeld",
    law: Annotated[
        str | None, typer.Option(metavar="NAME", help="Rest that service on this law, not on consent.")
    ] = None,
    port: Annotated[int, typer.Option(metavar="N", min=1, max=65_535, help="Where the gate listens.")] = 8443,
    table: Annotated[
        str | None, _reading("The new table; by default the file's name.", metavar="NAME")
    ] = None,
    key: Annotated[list[str] | None, _reading("A column of the key; repeats.", metavar="COLUMN")] = None,
    encoding: Annotated[str | None, _reading("The file's encoding, if not found.", metavar="NAME")] = None,
    sheet: Annotated[str | None, _reading("The workbook's sheet.", metavar="NAME")] = None,
    date_order: Annotated[
        Literal["dmy", "mdy"] | None, _reading("Whether 01/02/2024 starts with the day or month.")
    ] = None,
    decimal: Annotated[
        Literal["comma", "point"] | None, _reading("The decimal mark, which settles 1.234.")
    ] = None,
    skip_invalid: Annotated[bool, _reading("Take the valid rows; list the rest.", "--skip-invalid")] = False,
) -> None:
    """Write a new installation for a data file, a database or a schema, with development keys."""
    if not (data or database or schema):
        raise typer.BadParameter("say what you have: --data, --database or --schema")
    if data and schema:
        raise typer.BadParameter("give --schema alone, and then load the file with `source import`")
    if url and (database or not schema):
        raise typer.BadParameter("--url goes with --schema, and without --database")
    if not data and (table or key or encoding or sheet or date_order or decimal or skip_invalid):
        raise typer.BadParameter("the options for reading a file go with --data")

    from bronpoort.onboarding.inference import DataFile
    from bronpoort.onboarding.names import sql_name
    from bronpoort.onboarding.scaffold import Plan, create

    if table and table != sql_name(table, "tabel"):
        raise typer.BadParameter(f"give --table a plain name, such as {sql_name(table, 'tabel')}")
    file = (
        DataFile(data, table, key or (), encoding, sheet, date_order, decimal, skip_invalid) if data else None
    )
    plan = Plan(folder, source, service, port, law, schema, url, database, file)
    with progress_bar(hidden=False) as progress:
        register = create(plan, progress)
    for note in register.description.notes:
        print(f"note: {note}", file=sys.stderr)
    print(register.summary)
    print(f"Wrote {folder / 'bronpoort.toml'}, with development keys. It allows nothing yet.")
    mapping = folder / plan.mapping_file
    for heading, lines in (
        (f"Not mapped, so it cannot be asked until you add it to {mapping}:", register.description.to_add),
        (f"The gate does not start until this is mended in {mapping}:", register.description.faults),
    ):
        if lines:
            print(f"\n{heading}", *(f"  {line}" for line in lines), sep="\n")
    print(_next_steps(plan))


def _next_steps(plan: "Plan") -> str:
    from bronpoort.onboarding.templates import PARTY, SECTOR

    law = f" --law {shlex.quote(plan.law)}" if plan.law else ""
    consent = f"""
  4. Record a person's consent; the command reads the BSN from standard input:
       bronpoort consent record {PARTY} {plan.service} --reference TEXT"""
    return f"""
Next, in {plan.folder}:
  1. Read {plan.sdl_file}, and save a query against it as query.graphql.
  2. Allow that query, and check the result:
       bronpoort catalog fields --config bronpoort.toml --source {plan.source} query.graphql \\
         --draft {plan.service}{law} --provider {SECTOR} --purpose TEXT \\
         > draft.yaml && mv draft.yaml policy/catalog/{plan.service}.yaml
       bronpoort doctor
  3. Start the gate. Call it as pki/{PARTY}.pem, with the hash from `bronpoort grant list`:
       bronpoort serve{"" if plan.law else consent}"""
