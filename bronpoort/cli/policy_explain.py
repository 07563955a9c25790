"""`bronpoort policy explain`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from bronpoort.cli.options import AsJson, AuthorConfig, PolicyFolder, print_json
from bronpoort.cli.policy_workspace import find_workspace
from bronpoort.errors import InputError


def explain(
    query: Annotated[
        Path | None, typer.Argument(metavar="[QUERY]", help="A file with the GraphQL query.")
    ] = None,
    party: Annotated[
        str | None, typer.Option(metavar="NAME", help="Who asks, by its name in the configuration.")
    ] = None,
    service: Annotated[str | None, typer.Option(metavar="NAME", help="For which service.")] = None,
    source: Annotated[
        str | None, typer.Option(metavar="NAME", help="Needed if the service has several.")
    ] = None,
    variables: Annotated[str, typer.Option(metavar="JSON", help="The query's variables.")] = "{}",
    operation: Annotated[
        str | None, typer.Option(metavar="NAME", help="Needed if the file has several.")
    ] = None,
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME", help="Explain this scenario instead.")
    ] = None,
    config_file: AuthorConfig = None,
    folder: PolicyFolder = None,
    as_json: AsJson = False,
) -> None:
    """Show each of the five concerns for one request, and what would make it pass."""
    import asyncio

    from bronpoort.pep.explain import CONCERNS
    from bronpoort.schema.selection import Request
    from bronpoort.server.explaining import explain_request, explain_scenario
    from bronpoort.textfiles import read_text

    if scenario is not None and not (query or party or service):
        explanation = asyncio.run(explain_scenario(find_workspace(config_file, folder), scenario))
    elif scenario is None and query and party and service:
        try:
            values = json.loads(variables)
        except (ValueError, RecursionError):
            values = None
        if not isinstance(values, dict):
            raise InputError("--variables takes a JSON object, such as '{\"j\": [2025]}'")
        request = Request(read_text(query), values, operation)
        explanation = asyncio.run(
            explain_request(find_workspace(config_file, folder), party, service, source, request)
        )
    else:
        raise typer.BadParameter("give QUERY with --party and --service, or --scenario alone")
    if as_json:
        print_json(explanation.as_json())
        return
    for number, (concern, asks) in enumerate(CONCERNS.items(), 1):
        print(f"{number}. {concern:<11}{explanation.statuses[concern]:<12}{asks}")
        for reason in explanation.reasons[concern]:
            print(f"   {reason.code}: {reason.message}")
    verdict = f"Refused with {explanation.code}" if explanation.code else "Allowed"
    print(f"\n{verdict}, by revision {explanation.revision}.")
