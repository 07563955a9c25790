"""`bronpoort wallet`."""

import time
import uuid
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bronpoort.cli.options import DEFAULT_CONFIG, AsJson, ConfigFile, group, print_json, read_bsn
from bronpoort.errors import InputError

if TYPE_CHECKING:
    from bronpoort.consent.register import ConsentRegister
    from bronpoort.server.config import Config
    from bronpoort.wallet.register import CredentialRegister, Issued

app = group("List and revoke the credentials that were issued to wallets.")


@app.command("list")
def list_credentials(config_file: ConfigFile = DEFAULT_CONFIG, as_json: AsJson = False) -> None:
    """List a person's credentials, newest first. Reads the BSN from standard input."""
    from bronpoort.cli.log_shared import moment
    from bronpoort.logbook.records import Record
    from bronpoort.server.parts import open_logbook

    config, _, register = _open(config_file)
    bsn = read_bsn()
    held, logbook = register.of_person(_reference(config, bsn)), open_logbook(config)
    logbook.append_blocking(
        Record.command("wallet list", {"shown": len(held)}, [logbook.subject("bsn", bsn)])
    )
    rows = [
        {
            "id": one.id,
            "type": one.service,
            "format": one.format,
            "issued": moment(one.issued_at * 1000),
            "expires": moment(one.expires_at * 1000),
            "status": one.status(int(time.time())),
        }
        for one in held
    ]
    if as_json:
        print_json({"credentials": rows})
        return
    for row in rows:
        print("{id}  {status:<7}  {format:<9}  {type}, issued {issued}, expires {expires}".format_map(row))
    if not rows:
        print("No credential was issued to this person.")


@app.command()
def revoke(
    credential: Annotated[
        str | None, typer.Argument(metavar="[ID]", help="One credential, as `wallet list` names it.")
    ] = None,
    person: Annotated[
        bool, typer.Option("--person", help="All of one person. Reads the BSN from standard input.")
    ] = False,
    service: Annotated[
        str | None,
        typer.Option("--type", metavar="SERVICE", help="All of this type: everyone's, unless with --person."),
    ] = None,
    config_file: ConfigFile = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Revoke credentials, for good. Once this returns, every replica's status list says so."""
    from bronpoort.consent.register import LEASE_SECONDS
    from bronpoort.logbook.records import Record, SubjectType
    from bronpoort.server.parts import open_logbook

    if (credential is not None) == (person or service is not None):
        raise InputError("name either one credential's id, or --person, --type or both")
    config, consents, register = _open(config_file)
    if service is not None and not (service.isascii() and register.knows_service(service)):
        raise InputError(f"no credential of type {service!r} was issued; a type is the name of its service")
    about: list[tuple[SubjectType, str]] = []
    chosen = None
    if credential is not None:
        chosen = [_named(register, credential)]
    elif person:
        about.append(("bsn", bsn := read_bsn()))
        reference = _reference(config, bsn)
        chosen = [one for one in register.of_person(reference) if service in (None, one.service)]
    # The revocation comes first: it must not wait for a logbook that is down.
    now = int(time.time())
    details: dict[str, Any]
    if chosen is None:
        details = {"type": service, "until": now}
        count = register.revoke_service(service or "", now)
    else:
        details = {"credentials": [one.id for one in chosen]}
        count = register.revoke(details["credentials"], now)
        about += [("consent", approval) for approval in sorted({one.approval for one in chosen})]
    if person:
        about += [("consent", one) for one in _end_approvals(consents, reference, service, now)]
    time.sleep(LEASE_SECONDS)
    if as_json:
        print_json({"revoked": count})
    else:
        print(f"Credentials revoked now: {count:,}.")
    logbook = open_logbook(config)
    subjects = [logbook.subject(kind, value) for kind, value in dict.fromkeys(about)]
    logbook.append_blocking(Record.command("wallet revoke", details | {"revoked": count}, subjects))


def _open(config_file: Path) -> tuple["Config", "ConsentRegister", "CredentialRegister"]:
    from bronpoort.server.config import load_config
    from bronpoort.server.parts import open_register
    from bronpoort.wallet.register import CredentialRegister

    config = load_config(config_file)
    consents = open_register(config)
    return config, consents, CredentialRegister(consents.database)


def _reference(config: "Config", bsn: str) -> str:
    from bronpoort.server.scheme import open_authority

    return open_authority(config).register_reference(bsn)


def _end_approvals(consents: "ConsentRegister", reference: str, service: str | None, now: int) -> list[str]:
    """Those under which a wallet could still collect a credential."""
    import asyncio

    from bronpoort.consent.register import Person

    person = Person(reference, b"", b"")
    running = (one for one in asyncio.run(consents.of_person(person)) if one.expires_at > now)
    ours = (one.id for one in running if one.approval == "own_request" and service in (None, one.service))
    return [approval for approval in ours if consents.revoke(approval, now)]


def _named(register: "CredentialRegister", given: str) -> "Issued":
    try:
        credential_id = str(uuid.UUID(given.strip()))
    except ValueError:
        raise InputError("a credential's id is a UUID; `bronpoort wallet list` gives a person's") from None
    if (found := register.find(credential_id)) is None:
        raise InputError(f"the register has no credential {credential_id}")
    return found
