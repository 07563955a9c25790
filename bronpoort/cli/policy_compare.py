"""`bronpoort policy`: the commands that compare two policies."""

import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from bronpoort.cli.options import DEFAULT_CONFIG, AsJson, ConfigFile, print_json
from bronpoort.clock import utc_text
from bronpoort.errors import InputError

if TYPE_CHECKING:
    from collections.abc import Iterator

    from bronpoort.logbook.records import Record

app = typer.Typer()

_EFFECTS = {True: "wider", False: "not wider", None: "to be judged"}
_MARKS = {True: "+", False: "-", None: "?"}


@app.command()
def diff(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="A policy folder or a bundle.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="A policy folder or a bundle.")],
    fail: Annotated[
        bool,
        typer.Option("--fail-on-widening", help="Exit with 1 if access widens, or if it cannot be told."),
    ] = False,
    language: Annotated[Literal["en", "nl"], typer.Option(help="Of the sentences.")] = "en",
    as_json: AsJson = False,
) -> None:
    """Say who gains or loses which field, for which purpose, and flag changed Rego."""
    from bronpoort.authoring.sides import compare_sides

    changes = compare_sides(old, new)
    counts = {
        effect: sum(change.widens is widens for change in changes) for widens, effect in _EFFECTS.items()
    }
    if as_json:
        listed = [
            {"service": c.service, "kind": c.kind, "widens": c.widens, "text": c.sentence(language)}
            for c in changes
        ]
        print_json(
            {"widens": counts["wider"] > 0, "to_be_judged": counts["to be judged"] > 0, "changes": listed}
        )
    else:
        heading = None
        for change in changes:
            if heading != (
                heading := change.service or ("Vocabulary" if change.kind == "vocabulary" else "Rego")
            ):
                print(heading)
            print(f"  {_MARKS[change.widens]} {change.sentence(language)}")
        summary = ", ".join(
            f"{counts[effect]} {effect} ({_MARKS[widens]})" for widens, effect in _EFFECTS.items()
        )
        print(f"\nChanges: {summary}." if changes else "No service or Rego differs.")
    raise typer.Exit(int(fail and any(change.widens is not False for change in changes)))


@app.command()
def replay(
    candidate: Annotated[Path, typer.Argument(metavar="CANDIDATE", help="A policy folder or a bundle.")],
    config_file: ConfigFile = DEFAULT_CONFIG,
    since: Annotated[
        datetime.datetime | None, typer.Option(help="Only decisions from this time on, in UTC.")
    ] = None,
    service: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this service's decisions.")
    ] = None,
    most: Annotated[
        int, typer.Option(min=0, metavar="N", help="How many flips to list; all are counted.")
    ] = 50,
    fail: Annotated[
        bool, typer.Option("--fail-on-flip", help="Exit with 1 if a decision would or may flip.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Put recorded decisions to a candidate, at their recorded time, and list those that would flip."""
    import asyncio

    from rich.console import Console
    from rich.progress import track

    from bronpoort.authoring import replay as replaying
    from bronpoort.documents import suggestion
    from bronpoort.identifiers import redact
    from bronpoort.logbook.reader import read_records
    from bronpoort.pdp.archive import load_bundle
    from bronpoort.pdp.wasm import WasmEngine
    from bronpoort.server.config import load_config
    from bronpoort.server.history import stored_bundle
    from bronpoort.server.parts import open_logbook_store, record_command

    config, bundle = load_config(config_file), load_bundle(candidate)
    store, console = open_logbook_store(config), Console(stderr=True)
    record_command(config, "policy replay", {"revision": bundle.revision})
    start = since.replace(tzinfo=datetime.UTC).timestamp() * 1000 if since else 0
    stored = track(
        read_records(*store), "Replaying", console=console, transient=True, disable=not console.is_terminal
    )
    service = None if service is None else service.strip().lower()
    known = set(bundle.catalog.services)

    def chosen() -> "Iterator[Record]":
        for record in (each.record for each in stored):
            # A service that the candidate drops is known from its records.
            if record.service and "processing_activity" in record.details:
                known.add(record.service)
            if record.started_ms >= start and service in (None, record.service):
                yield record

    in_force = partial(stored_bundle, config)
    result = asyncio.run(replaying.replay(chosen(), bundle, WasmEngine(bundle), in_force, most))
    if service is not None and service not in known:
        raise InputError(
            f"neither the candidate nor the logbook has a service '{redact(service)}'."
            + suggestion(service, known)
        )
    examples = [
        flip._asdict()
        | {
            "time": utc_text(at / 1000),
            "trace_id": trace,
        }
        for flip, at, trace in result.examples
    ]
    if as_json:
        groups = [flip._asdict() | {"count": count} for flip, count in result.counts.most_common()]
        print_json(
            {
                "replayed": result.replayed,
                "flipped": result.counts.total(),
                "groups": groups,
                "flips": examples,
            }
        )
    else:
        for flip, count in result.counts.most_common():
            verb = (
                "would become"
                if flip.certain
                else "may become (the logbook does not keep all that decides it)"
            )
            print(
                f"{count} of {flip.service} by {flip.caller}: {flip.was} {verb}", flip.becomes, *flip.fields
            )
        for example in examples:
            print("  {time} trace {trace_id} {service}: {was} -> {becomes}".format(**example))
        print(f"Decisions replayed: {result.replayed}. Flipped: {result.counts.total()}.")
    raise typer.Exit(int(fail and bool(result.counts)))
