"""`bronpoort consent`."""

import time
import uuid
from typing import Annotated

import typer

from bronpoort.cli.options import DEFAULT_CONFIG, AsJson, ConfigFile, group, print_json, read_bsn
from bronpoort.errors import InputError

app = group("Manage consents.")


@app.command()
def revoke(
    consent: Annotated[str, typer.Argument(metavar="ID", help="The consent's id.")],
    config_file: ConfigFile = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Withdraw a consent. Once this returns, nothing leaves under it, also on a running server."""
    from bronpoort.consent.register import LEASE_SECONDS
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
    time.sleep(LEASE_SECONDS)
    if as_json:
        print_json({"consent": consent_id, "status": "revoked", "changed": changed})
    else:
        print(f"Consent {consent_id} {'is now' if changed else 'was already'} revoked.")
    logbook = open_logbook(config)
    subject = logbook.subject("consent", consent_id)
    logbook.append_blocking(Record.command("consent revoke", {"consent": consent_id}, [subject]))


@app.command()
def record(
    party: Annotated[str, typer.Argument(metavar="PARTY", help="Its name in the configuration.")],
    service: Annotated[str, typer.Argument(metavar="SERVICE", help="The service that the person agreed to.")],
    reference: Annotated[
        str, typer.Option(metavar="TEXT", help="Where the proof is kept, such as a case number.")
    ],
    scope: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Repeats. By default all scopes.")
    ] = None,
    config_file: ConfigFile = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Record a consent that a person gave elsewhere, and print its id. Reads the BSN from standard input."""
    from bronpoort.identifiers import without_bsns
    from bronpoort.logbook.records import Record
    from bronpoort.pep.consents import OwnConsents
    from bronpoort.pep.persons import Persons
    from bronpoort.server.config import load_config
    from bronpoort.server.directory import party_name
    from bronpoort.server.parts import open_logbook, open_register
    from bronpoort.server.policy import current_bundle
    from bronpoort.server.scheme import identity_readers, open_authority

    config = load_config(config_file)
    oin = config.party(party).oin
    entry = current_bundle(config).catalog.service(service)
    if entry.basis.approval:
        raise InputError(
            f"service '{service}' rests on '{entry.basis.approval}': "
            "only the person can approve it, in the portal"
        )
    bsn = read_bsn()
    authority, readers = open_authority(config), identity_readers(config)
    person = Persons(authority).with_bsn(bsn)
    logbook, register = open_logbook(config), open_register(config)
    consent = register.give(
        party=oin,
        service=entry,
        scopes=scope or entry.scope_names(),
        party_name=party_name(config, party),
        person=person,
        now=int(time.time()),
    )
    # Nobody learns the id of a consent that is not on record.
    details = {
        "consent": consent.id,
        "party": consent.party,
        "scopes": consent.scopes,
        "reference": without_bsns(reference),
    }
    subjects = [logbook.subject("bsn", bsn), logbook.subject("consent", consent.id)]
    logbook.append_blocking(Record.command("consent record", details, subjects))
    OwnConsents(register, authority, readers).prepare(consent)
    if as_json:
        print_json({"consent": consent.id, "scopes": consent.scopes, "expires_at": consent.expires_at})
    else:
        print(consent.id)
