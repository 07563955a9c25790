import asyncio
import json
import secrets
from dataclasses import replace

import sqlalchemy as sa
from typer.testing import CliRunner

from bronpoort.cli.log import app
from bronpoort.keys.secret import SecretKey
from bronpoort.logbook.reader import read_records
from bronpoort.logbook.records import Record

KEY = SecretKey(bytes(range(48)))


def request(number=0, **changes):
    record = Record(
        kind="request",
        trace_id=secrets.token_hex(16),
        span_id=secrets.token_hex(8),
        parent_span_id=None,
        started_ms=1_700_000_000_000 + number,
        ended_ms=1_700_000_000_005 + number,
        service="aankoop-woning",
        subjects=(),
        details={"number": number},
    )
    return replace(record, **changes)


def log(config, *arguments, **options):
    """`bronpoort log`, in this process."""
    words = [*map(str, arguments), *(["--config", str(config)] if config else [])]
    return CliRunner().invoke(app, words, catch_exceptions=False, **options)


def lines(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def configure(config, text):
    """Adds to the [logbook] table, which the `installation` fixture puts last."""
    config.write_text(f"{config.read_text()}{text}\n")


def numbers(database):
    return [stored.record.details["number"] for stored in read_records(database, KEY)]


def sql(database, *statements, **values):
    with database.transaction() as connection:
        for statement in statements:
            result = connection.execute(sa.text(statement), values)
        return result.all() if result.returns_rows else None


async def until(condition):
    async with asyncio.timeout(10):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.005)
