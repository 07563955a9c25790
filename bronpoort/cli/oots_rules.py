"""`bronpoort oots validate`."""

import sys
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bronpoort.cli.options import AsJson, print_json
from bronpoort.errors import InputError

if TYPE_CHECKING:
    from bronpoort.oots.validation.findings import Finding
    from bronpoort.oots.validation.rules import Rules


def validate(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Requests, responses or exceptions; - for stdin.")
    ],
    folder: Annotated[
        Path, typer.Option("--rules", metavar="DIR", help="The XSD and Schematron files of one profile.")
    ],
    as_json: AsJson = False,
) -> None:
    """Check messages against the Commission's rules. Exits with 1 if any fails; advice is no failure."""
    from bronpoort.oots.validation.rules import Rules

    reports = []
    with closing(Rules.load(folder)) as rules:
        if not rules.schematron_files:
            print(f"note: {folder} holds no .sch files, so only the XSD is checked", file=sys.stderr)
        for file in files:
            findings = _check(rules, file)
            valid = not any(finding.fails for finding in findings)
            listed = [asdict(finding) | {"fails": finding.fails} for finding in findings]
            reports.append({"file": _shown(file), "valid": valid, "findings": listed})
            if not as_json:
                print(f"{_shown(file)}: {'valid' if valid else 'NOT valid'}", flush=True)
                for finding in findings:
                    print(f"  {finding.role}{f', line {finding.line}' if finding.line else ''}: {finding}")
    if as_json:
        print_json({"schematron": [file.name for file in rules.schematron_files], "files": reports})
    raise typer.Exit(0 if all(report["valid"] for report in reports) else 1)


def _check(rules: "Rules", file: Path) -> "list[Finding]":
    from bronpoort.oots.validation.findings import Finding
    from bronpoort.xmldoc.files import read_file

    try:
        return rules.check(read_file(file))
    except InputError as fault:
        return [Finding("XML", "error", fault.problem, line=fault.line)]


def _shown(file: Path) -> str:
    return str(file).encode(errors="backslashreplace").decode()
