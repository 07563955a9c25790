"""`bronpoort koppelpunt`."""

import sys
from contextlib import AbstractContextManager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bronpoort.cli.options import DEFAULT_CONFIG, AsJson, ConfigFile, group, print_json, read_bsn
from bronpoort.clock import utc_text
from bronpoort.errors import InputError

if TYPE_CHECKING:
    from bronpoort.resolvers.koppelpunt.cases import Case
    from bronpoort.server.koppelpunt_office import Office

app = group("The BRP koppelpunt: settle the links between foreign identities and BSNs.")

Reference = Annotated[str, typer.Argument(metavar="CASE", help="The case's reference.")]
ReferenceOrBsn = Annotated[
    str | None,
    typer.Argument(metavar="[CASE]", help="Without it, all links to the BSN on standard input."),
]


class Reason(StrEnum):
    WRONG = "WrongBSN"
    NEW = "NewBSN"


@app.command()
def queue(
    limit: Annotated[int, typer.Option(min=1, max=10_000, help="The most to list.")] = 100,
    config_file: ConfigFile = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """List the cases that wait for an officer, the oldest first."""
    with _office(config_file) as office:
        cases = office.cases.waiting(limit)
        office.record("queue", [])
    _print([_summary(one) for one in cases], as_json)
    if not (cases or as_json):
        print("No case is waiting.")


@app.command()
def show(
    reference: ReferenceOrBsn = None, config_file: ConfigFile = DEFAULT_CONFIG, as_json: AsJson = False
) -> None:
    """Show a case, with what the member state said about the person while it is pending."""
    with _office(config_file) as office:
        cases = _chosen(office, reference)
        office.record("show", cases)
    stated = [{"uniqueness_id": one.uniqueness_id, "attributes": one.attributes} for one in cases]
    if as_json:
        print_json([_summary(case) | more for case, more in zip(cases, stated, strict=True)])
        return
    for case in cases:
        _print([_summary(case)], as_json=False)
        for name, value in {"UniquenessID": case.uniqueness_id, **case.attributes}.items():
            # Quoted, so that a name from abroad cannot steer the terminal.
            print(f"  {name.rpartition(':attribute:')[2]}: {value!r}")


@app.command()
def link(reference: Reference, config_file: ConfigFile = DEFAULT_CONFIG, as_json: AsJson = False) -> None:
    """Link a case to the BSN on standard input. The person gets it at the next login."""
    with _office(config_file) as office:
        _print([_summary(office.link(office.cases.named(reference), read_bsn()))], as_json)


@app.command()
def reject(reference: Reference, config_file: ConfigFile = DEFAULT_CONFIG, as_json: AsJson = False) -> None:
    """Close a pending case without a link, and erase its attributes."""
    with _office(config_file) as office:
        _print([_summary(office.reject(office.cases.named(reference)))], as_json)


@app.command()
def unlink(
    reason: Annotated[Reason, typer.Option(case_sensitive=False, help="Why the link must go.")],
    reference: ReferenceOrBsn = None,
    config_file: ConfigFile = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Remove a link, here and at the berichtenservice. Matching will not make it again."""
    with _office(config_file) as office:
        done = office.unlink(_chosen(office, reference), "WrongBSN" if reason is Reason.WRONG else "NewBSN")
    _print([_summary(case) | {"confirmation": code} for case, code in done], as_json)


@app.command()
def metadata(config_file: ConfigFile = DEFAULT_CONFIG) -> None:
    """Print the koppelpunt's signed metadata, for the berichtenservice."""
    from bronpoort.server.config import load_config
    from bronpoort.server.koppelpunt import koppelpunt_metadata

    sys.stdout.buffer.write(koppelpunt_metadata(load_config(config_file)) + b"\n")


def _office(config_file: Path) -> AbstractContextManager["Office"]:
    from bronpoort.server.config import load_config
    from bronpoort.server.koppelpunt_office import open_office

    return open_office(load_config(config_file))


def _chosen(office: "Office", reference: str | None) -> list["Case"]:
    cases = office.cases.linked_to(read_bsn()) if reference is None else [office.cases.named(reference)]
    if not cases:
        raise InputError("no foreign identity is linked to this BSN")
    return cases


def _summary(case: "Case") -> dict[str, Any]:
    since = utc_text(case.since)
    return {"case": case.reference, "state": case.stage, "since": since, "why": case.why}


def _print(summaries: list[dict[str, Any]], as_json: bool) -> None:
    if as_json:
        print_json(summaries)
    else:
        for summary in summaries:
            print(*summary.values(), sep="  ")
