"""`bronpoort mandate`."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bronpoort.cli.options import DEFAULT_CONFIG, AsJson, ConfigFile, group, print_json, read_bsn
from bronpoort.errors import InputError

if TYPE_CHECKING:
    from bronpoort.mandates.entries import Entry
    from bronpoort.mandates.model import Party
    from bronpoort.mandates.register import MandateRegister
    from bronpoort.server.config import Config

app = group("Manage mandates. Name an organisation by --kvk, or a person by --person.")

Kvk = Annotated[str | None, typer.Option(metavar="NUMBER", help="The party is this organisation.")]
IsPerson = Annotated[
    bool, typer.Option("--person", help="The party is a person: the BSN is read from standard input.")
]
Name = Annotated[str | None, typer.Option(metavar="TEXT", help="The organisation's name.")]
Rsin = Annotated[str | None, typer.Option(metavar="NUMBER", help="The organisation's RSIN.")]
Reference = Annotated[
    str, typer.Option(metavar="TEXT", help="Where the papers are kept, such as a case number.")
]
Label = Annotated[
    str, typer.Option(metavar="TEXT", help="What this party calls the other, if that is a person.")
]
_DAY_FORMATS = ["%Y-%m-%d", "%d-%m-%Y"]


class LegalRole(StrEnum):
    BEWINDVOERDER = "bewindvoerder"
    CURATOR = "curator"
    MENTOR = "mentor"


@app.command()
def offer(
    reference: Reference,
    last_day: Annotated[datetime, typer.Option(formats=_DAY_FORMATS, metavar="DATE", help="In UTC.")],
    kvk: Kvk = None,
    name: Name = None,
    rsin: Rsin = None,
    person: IsPerson = False,
    service: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Repeats.")] = None,
    all_services: Annotated[bool, typer.Option("--all-services", help="Later ones too.")] = False,
    first_day: Annotated[
        datetime | None, typer.Option(formats=_DAY_FORMATS, metavar="DATE", help="By default now.")
    ] = None,
    branch: Annotated[
        str | None, typer.Option(metavar="NUMBER", help="For this vestigingsnummer only.")
    ] = None,
    role: Annotated[
        LegalRole | None, typer.Option(case_sensitive=False, help="As a court ordered it.")
    ] = None,
    may_pass_on: Annotated[
        bool, typer.Option("--may-pass-on", help="The holder may mandate another.")
    ] = False,
    for_clients: Annotated[
        bool, typer.Option("--for-clients", help="Also for the parties that have mandated this organisation.")
    ] = False,
    label: Label = "",
    config_file: ConfigFile = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Offer a mandate in the name of the party that gives it, and print the code for its holder."""
    from bronpoort.mandates.entries import DAY, Terms, draft
    from bronpoort.server.config import load_config
    from bronpoort.server.policy import current_bundle

    if bool(service) == all_services:
        raise InputError("give either --service or --all-services")
    config, now = load_config(config_file), int(time.time())
    if service:
        catalog = current_bundle(config).catalog
        for one in map(catalog.service, service):
            if not (one.etd and one.etd.mandates == "allowed"):
                raise InputError(f"service '{one.service}' has no login that takes mandates")
    terms = Terms(
        services=service or None,
        not_before=_start_of(first_day) if first_day else now,
        not_after=_start_of(last_day) + DAY,
        branch=branch and _digits(branch),
        role=role.value if role else None,
        may_pass_on=may_pass_on,
        for_clients=for_clients,
    )
    with _register(config) as register:
        entry = draft(_party(config, person, kvk, name or "", rsin), terms, now, label)
        _record(config, "mandate offer", entry, reference)
        code = register.offer(entry, now)
    if as_json:
        print_json(_described(entry, now) | {"code": code, "code_expires_at": entry.ends_at})
    else:
        print(f"Offered {entry.mandate.id}. Its code works once, until {_moment(entry.ends_at)}:\n{code}")


@app.command()
def accept(
    code: Annotated[str, typer.Argument(metavar="CODE", help="As the giver handed it over.")],
    reference: Reference,
    kvk: Kvk = None,
    name: Name = None,
    rsin: Rsin = None,
    person: IsPerson = False,
    label: Label = "",
    config_file: ConfigFile = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Accept a mandate in the name of the party that is to hold it."""
    from bronpoort.server.config import load_config

    config, now = load_config(config_file), int(time.time())
    with _register(config) as register:
        entry = register.claim(code, _party(config, person, kvk, name or "", rsin), now, label)
        _record(config, "mandate accept", entry, reference)
        register.accept(entry, now)
    if as_json:
        print_json(_described(entry, now))
    else:
        print(_line(entry, now))


@app.command("list")
def list_mandates(
    kvk: Kvk = None,
    person: IsPerson = False,
    config_file: ConfigFile = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """List the mandates that a party has given or holds."""
    from bronpoort.logbook.records import Record
    from bronpoort.mandates.model import Citizen
    from bronpoort.server.config import load_config
    from bronpoort.server.parts import open_logbook

    config, now = load_config(config_file), int(time.time())
    with _register(config) as register:
        party = _party(config, person, kvk, "any name")
        entries = register.of_party(party)
    subjects, named = ([party.subject], "person") if isinstance(party, Citizen) else ([], party.key)
    viewing = Record.command("mandate view", {"of": named, "shown": len(entries)}, subjects)
    open_logbook(config).append_blocking(viewing)
    if as_json:
        print_json([_described(one, now) | {"held": one.is_held_by(party)} for one in entries])
    else:
        lines = (f"{'holds' if one.is_held_by(party) else 'gave '}  {_line(one, now)}" for one in entries)
        print("\n".join(lines) or "This party has no mandates.")


@app.command()
def withdraw(
    mandate: Annotated[str, typer.Argument(metavar="ID", help="The mandate's id.")],
    config_file: ConfigFile = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Withdraw a mandate or an offer, and all that was passed on from it. It holds at once."""
    from bronpoort.server.config import load_config

    config, mandate_id = load_config(config_file), mandate.strip().lower()
    # The withdrawal comes first: it must not wait for a logbook that is down.
    with _register(config) as register:
        ended = register.withdraw(mandate_id, int(time.time()), by=None)
    if as_json:
        print_json(
            {"mandate": mandate_id, "state": "withdrawn", "changed": [one.mandate.id for one in ended]}
        )
    else:
        lines = (f"Mandate {one.mandate.id} is now withdrawn." for one in ended)
        print("\n".join(lines) or f"Mandate {mandate_id} was already withdrawn.")
    sys.stdout.flush()
    for entry in ended:
        _record(config, "mandate withdraw", entry)


@contextmanager
def _register(config: "Config") -> Iterator["MandateRegister"]:
    from bronpoort.server.mandates import open_mandates

    with open_mandates(config) as register:
        if register is None:
            raise InputError("this installation has no mandate register: its configuration has no [mandates]")
        yield register


def _party(config: "Config", is_person: bool, kvk: str | None, name: str, rsin: str | None = None) -> "Party":
    from bronpoort.mandates.entries import check_party
    from bronpoort.mandates.model import Citizen, Organisation
    from bronpoort.pep.persons import Persons
    from bronpoort.server.parts import open_logbook
    from bronpoort.server.scheme import open_authority

    if is_person == (kvk is not None):
        raise InputError("give either --kvk or --person")
    if kvk is not None:
        organisation = Organisation(name.strip(), _digits(kvk), rsin and _digits(rsin))
        check_party(organisation)
        return organisation
    bsn = read_bsn()
    return Citizen(Persons(open_authority(config)).with_bsn(bsn), open_logbook(config).subject("bsn", bsn))


def _record(config: "Config", command: str, entry: "Entry", reference: str | None = None) -> None:
    from bronpoort.identifiers import without_bsns
    from bronpoort.logbook.records import Record
    from bronpoort.server.parts import open_logbook

    details, subjects = entry.for_logbook()
    if reference is not None:
        details["reference"] = without_bsns(reference)
    open_logbook(config).append_blocking(Record.command(command, details, subjects))


def _described(entry: "Entry", now: int) -> dict[str, Any]:
    return entry.for_logbook()[0] | {"state": entry.state(now)}


def _line(entry: "Entry", now: int) -> str:
    told, mandate = _described(entry, now), entry.mandate
    parts = [
        mandate.id,
        told["state"],
        f"{told['giver']} > {told['holder'] or 'nobody yet'}",
        ", ".join(mandate.services or ["all services"]),
        f"{_moment(mandate.not_before)} to {_moment(mandate.not_after)}",
        mandate.role,
        mandate.branch and f"branch {mandate.branch}",
        "may be passed on" if mandate.may_pass_on else None,
        "for clients too" if entry.for_clients else None,
        entry.parent and f"passes on {entry.parent}",
    ]
    return "  ".join(filter(None, parts))


def _digits(typed: str) -> str:
    return "".join(typed.replace(".", " ").split())


def _start_of(day: datetime) -> int:
    return int(day.replace(tzinfo=UTC).timestamp())


def _moment(seconds: int) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M} UTC"
