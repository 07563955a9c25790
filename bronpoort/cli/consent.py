"""`bronpoort consent`."""

import time
import uuid
from typing import Annotated

import typer

from bronpoort.cli.options import DEFAULT_CONFIG, AsJson, ConfigFile, group, print_json
from bronpoort.errors import InputError

app = group("Manage consents.")


@app.command()
def revoke(
    consent: Annotated[str, typer.Argument(metavar="ID", help="The consent's id.")],
    config_file: ConfigFile = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Withdraw a consent. It holds from the very next request, also on a running server."""
    from bronpoort.logbook.records import Record
    from bronpoort.server.config import load_config
    from bronpoort.server.parts import open_logbook, open_register

    try:
        consent_id = str(uuid.UUID(consent.strip()))
    except ValueError:
        raise InputError("a consent id is a UUID: 32 hexadecimal digits in five groups") from None
    config = load_config(config_file)
    # The withdrawal comes first: it must not wait for a logbook that is down.
    changed = open_register(config).revoke(consent_id, int(time.time()))
    if as_json:
        print_json({"consent": consent_id, "status": "revoked", "changed": changed})
    else:
        print(f"Consent {consent_id} {'is now' if changed else 'was already'} revoked.")
    logbook = open_logbook(config)
    subject = logbook.subject("consent", consent_id)
    logbook.append_blocking(Record.command("consent revoke", {"consent": consent_id}, [subject]))
