"""`bronpoort log export`."""

import json
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bronpoort.cli.log_shared import check_present, count, opened, progress_bar
from bronpoort.cli.options import DEFAULT_CONFIG, ConfigFile
from bronpoort.errors import InputError

if TYPE_CHECKING:
    from bronpoort.logbook.export import Sink
    from bronpoort.logbook.otlp import Collector
    from bronpoort.logbook.standards import Producer
    from bronpoort.server.logbook_settings import CollectorSettings

_LINE_START = b'{"trace_id": "'


def export(
    config_file: ConfigFile = DEFAULT_CONFIG,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Append the lines to this file.")] = None,
    otlp: Annotated[bool, typer.Option("--otlp", help="Send them to the configured collector.")] = False,
    cursor: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Go on from where the last run with this file ended.")
    ] = None,
) -> None:
    """Write Logboek Dataverwerkingen and Authorization Decision Log records, as JSON Lines or by OTLP."""
    from bronpoort.logbook import export as exporting
    from bronpoort.logbook.standards import Producer
    from bronpoort.server.parts import record_command

    if out and otlp:
        raise InputError("give --out or --otlp, not both")
    if out and cursor and out.resolve() == cursor.resolve():
        raise InputError("--out and --cursor must be different files")
    with opened(config_file) as (config, database, key):
        producer = Producer(config.fsc.oin, config.logbook.processing_activity)
        collector = config.logbook.collector if otlp else None
        if otlp and not collector:
            raise InputError("--otlp needs a [logbook.collector] with a 'url'", path=config_file)
        check_present(database, key)
        place = exporting.Cursor(cursor, key)
        destination = closing(_collector(collector, producer)) if collector else _lines(out)
        with destination as sink, progress_bar("Exporting") as progress:
            to = collector.url if collector else str(out or "standard output")
            record_command(config, "log export", {"to": to, "cursor": cursor and str(cursor)})
            shown = progress if out or otlp or not sys.stdout.isatty() else None
            processings, decisions = exporting.export(database, key, producer, sink, place, shown)
    summary = f"Exported {count(processings, 'processing record')} and {count(decisions, 'decision record')}."
    print(summary, file=sys.stdout if out or otlp else sys.stderr)


@contextmanager
def _lines(path: Path | None) -> Iterator["Sink"]:
    def text(*groups: Sequence[dict[str, Any]]) -> str:
        return "".join(json.dumps(record) + "\n" for group in groups for record in group)

    if path is None:
        yield lambda *groups: print(text(*groups), end="", flush=True)
        return
    try:
        with os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT | os.O_APPEND, 0o600), "a+b") as file:
            file.seek(0)
            if not _LINE_START.startswith(file.read(len(_LINE_START))):
                raise InputError("this exists and is not an export; name another file", path=path)
            if file.seek(0, os.SEEK_END):  # A run that was killed may have left half a line.
                file.seek(-1, os.SEEK_END)
                file.write(b"" if file.read(1) == b"\n" else b"\n")

            def append(*groups: Sequence[dict[str, Any]]) -> None:
                file.write(text(*groups).encode())
                file.flush()
                os.fsync(file.fileno())

            yield append
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror or 'it is not a file'}", path=path) from None


def _collector(settings: "CollectorSettings", producer: "Producer") -> "Collector":
    import ssl

    from cryptography.hazmat.primitives.serialization import Encoding

    from bronpoort.keys.certificates import load_certificates
    from bronpoort.keys.signing import SigningKey
    from bronpoort.logbook.otlp import Collector

    authorities = load_certificates(settings.ca) if settings.ca else []
    tls = ssl.create_default_context(
        cadata=b"".join(one.public_bytes(Encoding.DER) for one in authorities) or None
    )
    if settings.certificate:
        SigningKey.load(settings.key or settings.certificate, settings.certificate)  # For its clear errors.
        try:
            tls.load_cert_chain(settings.certificate, settings.key)
        except ssl.SSLError:
            raise InputError("save this and its key as plain PEM", path=settings.certificate) from None
    headers = {name: value.get_secret_value() for name, value in settings.headers.items()}
    return Collector(settings.url, tls, headers, producer)
