"""`bronpoort log show` and `search`."""

import re
import sys
from contextlib import suppress
from dataclasses import asdict, replace
from datetime import UTC, date, datetime, timedelta
from typing import TYPE_CHECKING, Annotated

import typer

from bronpoort.cli.log_shared import check_present, opened, print_record
from bronpoort.cli.options import DEFAULT_CONFIG, AsJson, ConfigFile
from bronpoort.errors import BronpoortError, InputError

if TYPE_CHECKING:
    from bronpoort.server.config import Config

_EPOCH = datetime.fromtimestamp(0, UTC)
_DAY_MS = 86_400_000


def show(
    config_file: ConfigFile = DEFAULT_CONFIG,
    last: Annotated[int, typer.Option(metavar="N", min=1, max=10_000, help="How many records.")] = 20,
    as_json: AsJson = False,
) -> None:
    """Print the newest records, oldest first. With --json, one whole record a line."""
    from bronpoort.logbook.reader import last_records
    from bronpoort.server.parts import record_command

    with opened(config_file) as (config, database, key):
        newest = last_records(database, key, last)
    record_command(config, "log show", {"last": last})
    for stored in newest:
        print_record(stored, as_json)
    if not newest and not as_json:
        print("The logbook holds no records yet.")


def search(
    context: typer.Context,
    config_file: ConfigFile = DEFAULT_CONFIG,
    trace: Annotated[str | None, typer.Option(metavar="ID", help="A trace id or a traceparent.")] = None,
    service: Annotated[str | None, typer.Option(metavar="NAME", help="A service's name.")] = None,
    person: Annotated[bool, typer.Option("--person", help="Read a BSN from standard input.")] = False,
    since: Annotated[str | None, typer.Option(metavar="TIME", help="From this day or time, in UTC.")] = None,
    until: Annotated[
        str | None, typer.Option(metavar="TIME", help="Up to this time, or to the end of this day.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Print the records that meet all that is given, chain by chain. With --json, one whole record a line."""
    from bronpoort.identifiers import redact
    from bronpoort.logbook import search as finding
    from bronpoort.logbook.records import Record
    from bronpoort.server.parts import open_logbook

    if context.args:  # Typer's own message would repeat it.
        raise InputError(
            "'log search' takes options only; with --person it reads the BSN from standard input"
        )
    query = finding.Query(
        trace_id=None if trace is None else _trace_id(trace),
        service=None if service is None else service.strip().lower(),
        since_ms=_time_ms(since, "--since", 0),
        until_ms=_time_ms(until, "--until", _DAY_MS),
    )
    if query == finding.Query() and not person:
        raise InputError("give --trace, --service, --person, --since or --until")
    if query.since_ms is not None and query.until_ms is not None and query.until_ms <= query.since_ms:
        raise InputError("--until must lie after --since")
    with opened(config_file) as (config, database, key):
        check_present(database, key)
        logbook = open_logbook(config)
        subjects = [logbook.subject("bsn", _read_bsn())] if person else []
        asked = asdict(query) | {"service": query.service and redact(query.service)}
        own = Record.command("log search", {"asked": {k: v for k, v in asked.items() if v}}, subjects)
        logbook.append_blocking(own)
        if subjects:
            query = replace(query, references=finding.references_of(database, key, subjects[0].reference))
        found = False
        for stored in finding.search(database, key, query):
            if stored.record.span_id != own.span_id:
                print_record(stored, as_json)
                found = True
    if not found and not as_json:
        print("No record matches.")
    if not found and query.service is not None:
        _hint_at_service(config, query.service)


def _hint_at_service(config: "Config", name: str) -> None:
    """No error, since a retired service has records too. A policy that cannot be read stops no search."""
    from bronpoort.documents import suggestion
    from bronpoort.identifiers import redact
    from bronpoort.server.policy import current_bundle

    with suppress(BronpoortError):
        if name not in (services := current_bundle(config).catalog.services):
            hint = f"The current catalog has no service '{redact(name)}'.{suggestion(name, services)}"
            print(hint, file=sys.stderr)


def _trace_id(text: str) -> str:
    found = re.fullmatch(r"(?:00-)?([0-9a-f]{32})(?:-[0-9a-f]{16}-[0-9a-f]{2})?", text.strip().lower())
    if not found:
        raise InputError("--trace takes 32 hexadecimal digits, or a whole traceparent")
    return found[1]


def _time_ms(text: str | None, option: str, into_day_ms: int) -> int | None:
    if text is None:
        return None
    text, extra = text.strip().upper(), 0
    with suppress(ValueError):
        date.fromisoformat(text)
        extra = into_day_ms
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(
            f"{option} takes a day or a time, such as 2026-01-31 or 2026-01-31T09:00+01:00"
        ) from None
    return (time.replace(tzinfo=time.tzinfo or UTC) - _EPOCH) // timedelta(milliseconds=1) + extra


def _read_bsn() -> str:
    """Never an argument, which the shell's history and the list of processes would keep."""
    from bronpoort.identifiers import is_bsn
    from bronpoort.textfiles import marked_encoding

    if sys.stdin.isatty():
        text = typer.prompt("BSN", hide_input=True, err=True)
    else:
        content = sys.stdin.buffer.read(256)
        text = content.decode(marked_encoding(content) or "utf-8", "replace")
    digits = re.sub(r"[\s.\-\ufeff]", "", text)
    if len(digits) not in (8, 9) or not is_bsn(digits.zfill(9)):
        raise InputError("standard input must hold one BSN: nine digits that pass the 11-test")
    return digits.zfill(9)
