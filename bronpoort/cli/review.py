"""`bronpoort review`: the report for the regulator."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from bronpoort.cli.options import DEFAULT_CONFIG, AsJson, ConfigFile, print_json


def review(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write it. Other files there are kept.")],
    config: ConfigFile = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Write a report for the regulator: who may ask what and why, and what was asked."""
    from rich.console import Console
    from rich.progress import Progress

    from bronpoort.review.folder import START, write_site
    from bronpoort.review.site import site_of
    from bronpoort.server.config import load_config
    from bronpoort.server.manager import directory_with_contracts
    from bronpoort.server.parts import record_command
    from bronpoort.server.policy import current_bundle
    from bronpoort.server.reviewing import gather_report

    settings = load_config(config)
    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task("Reading the policy", total=None)

        def progress(step: str, done: int, total: int) -> None:
            bar.update(task, description=step, completed=done, total=total)

        report = gather_report(
            settings, current_bundle(settings), directory_with_contracts(settings), progress
        )
        # Writing would start a new logbook where one has gone, and the next report would call that intact.
        if report.usage.state == "intact":
            record_command(settings, "review", {"revision": report.bundle.revision})
        site = site_of(report)
        write_site(site, out, progress)
    state = report.usage.state
    if as_json:
        revision = report.bundle.revision
        print_json({"start": str(out / START), "files": len(site), "revision": revision, "logbook": state})
        return
    print(f"Wrote the report. Open {out / START}")
    if state != "intact":
        print(f"The logbook is {state}, and the report says so. Run 'bronpoort log verify'.")
