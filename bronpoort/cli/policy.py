"""`bronpoort policy`: starting, checking and testing a policy."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from bronpoort.cli import policy_bundles, policy_compare, policy_explain
from bronpoort.cli.options import AsJson, AuthorConfig, PolicyFolder, group, print_json
from bronpoort.cli.policy_workspace import DEFAULT_FOLDER, find_workspace, not_checked, unchecked_sources
from bronpoort.errors import InputError, InputErrors

app = group("Write, test, compare and publish the policy.")


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")] = DEFAULT_FOLDER,
) -> None:
    """Start a policy folder: a catalog, scenarios, and a place for house rules."""
    from bronpoort.authoring.starter import write_starter

    for file in write_starter(folder):
        print(f"Wrote {file}")
    print(f"Next: bronpoort policy test --policy {folder}")


@app.command()
def check(config_file: AuthorConfig = None, folder: PolicyFolder = None, as_json: AsJson = False) -> None:
    """Check the catalog against the sources' schemas, and the house rules. Exits with 1 on a fault."""
    import asyncio

    from bronpoort.authoring.own_queries import refused_queries
    from bronpoort.server.sources import check_sql_sources

    try:
        workspace = find_workspace(config_file, folder)
        if refused := asyncio.run(refused_queries(workspace.bundle, workspace.schemas)):
            raise InputErrors(refused)
        away = check_sql_sources(workspace.config, workspace.bundle.catalog) if workspace.config else []
    except (InputError, InputErrors) as error:
        if not as_json:
            raise
        print_json(
            {"ok": False, "faults": _listed(error.faults if isinstance(error, InputErrors) else [error])}
        )
        raise typer.Exit(1) from None
    unchecked = unchecked_sources(workspace)
    if as_json:
        print_json({"ok": True, "faults": [], "unchecked_sources": unchecked, "unchecked_mappings": away})
        return
    print(f"The catalog fits the schemas. Services: {len(workspace.bundle.catalog.services)}.")
    if unchecked:
        print(not_checked(unchecked))
    if away:
        print(f"Mappings not checked, because their databases cannot be reached: {', '.join(away)}.")


@app.command()
def test(
    config_file: AuthorConfig = None,
    folder: PolicyFolder = None,
    least: Annotated[
        float,
        typer.Option(
            "--min-coverage", min=0, max=100, metavar="PERCENT", help="Fail a house rule's file below it."
        ),
    ] = 0,
    as_json: AsJson = False,
) -> None:
    """Run the scenarios, and the Rego tests with coverage. Exits with 1 on a failure."""
    import asyncio

    from bronpoort.authoring.suite import run_suite

    workspace = find_workspace(config_file, folder)
    if workspace.folder is None:
        raise InputError(
            "this installation takes a bundle, which holds no tests; name their folder with --policy"
        )
    outcome = asyncio.run(run_suite(workspace.bundle, workspace.schemas, workspace.folder, least))
    if as_json:
        summary = {"passed": outcome.passed, "coverage": outcome.coverage, "notes": outcome.notes}
        print_json({"ok": not outcome.failures, "failures": _listed(outcome.failures)} | summary)
    else:
        print(*outcome.notes, *(f"FAILED {failure}" for failure in outcome.failures), sep="\n")
        print(f"Passed: {outcome.passed}. Failed: {len(outcome.failures)}.")
    raise typer.Exit(1 if outcome.failures else 0)


@app.command()
def schema(
    name: Annotated[Literal["catalog", "input", "decision"], typer.Argument(help="Which one to print.")],
) -> None:
    """Print the JSON Schema of a service's file, of the policy's input, or of its decision."""
    from bronpoort.authoring.json_schemas import SCHEMAS

    print(json.dumps(SCHEMAS[name], indent=2))


def _listed(faults: list[InputError]) -> list[dict[str, Any]]:
    return [
        {"file": fault.path and str(fault.path), "line": fault.line, "problem": fault.problem}
        for fault in faults
    ]


app.command()(policy_explain.explain)
app.add_typer(policy_compare.app)
app.add_typer(policy_bundles.app)
