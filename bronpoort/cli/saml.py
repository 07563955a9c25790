"""`bronpoort saml`."""

import os
import re
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from bronpoort.cli.options import PolicyFolder, group, print_json
from bronpoort.errors import InputError

app = group("Look into eTD and eIDAS messages.")

_PASTED = re.compile(r"\s*<|.*SAML(Request|Response|art)=|[^.]{56,}$", re.DOTALL)


@app.command()
def inspect(
    given: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="A file, - for stdin, or a pasted URL, base64 value or artifact."
        ),
    ],
    metadata: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Verify with its issuer's keys in this metadata; repeats."),
    ] = None,
    certificates: Annotated[
        list[Path] | None,
        typer.Option("--certificate", metavar="FILE", help="Verify with this one; repeats."),
    ] = None,
    keys: Annotated[
        list[str] | None, typer.Option("--key", metavar="FILE|URI", help="Decrypt with this key; repeats.")
    ] = None,
    config_file: Annotated[
        Path | None,
        typer.Option("--config", metavar="FILE", help="An installation, whose catalog completes the query."),
    ] = None,
    folder: PolicyFolder = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the JSON on one line.")] = False,
) -> None:
    """Print as JSON what a message, metadata or a service catalog says. It checks no trust unless asked.

    With --metadata or --certificate, exits with 1 unless a signature over the whole is verified.
    """
    from bronpoort.cli.catalog_etd import open_services
    from bronpoort.keys.signing import SigningKey, open_key
    from bronpoort.keys.uri import location
    from bronpoort.saml.inspection import report
    from bronpoort.saml.inspection.trust import Keys
    from bronpoort.xmldoc.files import as_utf8, faults_in, read_file, read_signer

    named = Keys(
        [read_signer(path) for path in certificates or ()],
        report.read_entities(metadata or ()),
        [SigningKey(open_key(location(key, Path())), []) for key in keys or ()],
    )
    catalog = open_services(config_file, folder) if config_file or folder else None
    now = datetime.now(UTC)
    # Unlike Path.exists, this does not raise for a name that is too long.
    if _PASTED.match(given) and not os.path.exists(given):  # noqa: PTH110
        try:
            found = report.inspect(as_utf8(os.fsencode(given)), named, catalog, now)
        except InputError as fault:
            raise InputError(f"no file has this name, and as a pasted value: {fault}") from None
    else:
        with faults_in(Path(given)):
            found = report.inspect(read_file(Path(given)), named, catalog, now)
    print_json(found, indent=None if as_json else 2)
    raise typer.Exit(1 if (metadata or certificates) and not found["verified"] else 0)
