"""Time and peak memory of `bronpoort log verify` and `bronpoort review`, by the length of the logbook."""

import asyncio
import json
import secrets
import sys
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmarks.harness import usage
from benchmarks.harness.processes import BRONPOORT, free_ports, output_of
from benchmarks.harness.rounds import progress
from bronpoort.demo.federation import CONFIG_FILE
from bronpoort.errors import BronpoortError
from bronpoort.logbook.reader import read_records
from bronpoort.logbook.records import Record
from bronpoort.logbook.writer import Logbook
from bronpoort.server.config import Config, load_config
from bronpoort.server.parts import open_logbook_store

MOST_MEGABYTES = 200

_SECONDS = 3600
_BATCH = 2000
_YEAR_MS = 365 * 86_400_000


def run(folder: Path, records: int) -> dict[str, Any]:
    progress("Running the demo, whose requests are the pattern...")
    demo, site = folder / "demo", folder / "report"
    output_of([*BRONPOORT, "demo", "--dir", demo, "--port", free_ports(2)[0]])
    config = load_config(demo / CONFIG_FILE)
    with_config = ["--config", demo / CONFIG_FILE]
    patterns = _requests(config)
    runs, present = [], len(patterns)
    for size in (records // 10, records):
        progress(f"Filling the logbook to {size:,} requests...")
        asyncio.run(_fill(config, patterns, range(present, size), records))
        present = size
        printed, verify = _measure("log verify", size, [*with_config, "--json"])
        _, review = _measure("review", size, [*with_config, "--out", site])
        rows = json.loads((site / "report.json").read_bytes())["requests"]
        counted = json.loads(printed)["requests"], sum(row["requests"] for row in rows)
        if counted != (size, size):
            raise BronpoortError(f"the commands counted {counted} requests, not {size}")
        runs += [verify, review]
    return {"runs": runs, "within_target": all(each["peak_megabytes"] < MOST_MEGABYTES for each in runs)}


def table(report: dict[str, Any]) -> str:
    row = "{command:<12}{records:>10,}{seconds:>10.1f}{cpu_seconds:>10.1f}{peak_megabytes:>10}"
    return "\n".join(
        [
            f"{'Command':<12}{'Records':>10}{'s':>10}{'CPU s':>10}{'peak MB':>10}",
            *(row.format(**each) for each in report["runs"]),
            f"\n{'Within' if report['within_target'] else 'Outside'} the target of {MOST_MEGABYTES} MB.",
        ]
    )


def _requests(config: Config) -> list[Record]:
    database, key = open_logbook_store(config)
    with closing(database):
        return [each.record for each in read_records(database, key) if each.record.kind == "request"]


async def _fill(config: Config, patterns: list[Record], serials: range, in_a_year: int) -> None:
    """Repeats the demo's requests, each with a trace and a person of its own, over the past year."""
    database, key = open_logbook_store(config)
    with closing(database):
        logbook, start_ms = Logbook(database, key), int(time.time() * 1000) - _YEAR_MS

        def request(serial: int) -> Record:
            pattern, when = patterns[serial % len(patterns)], start_ms + serial * _YEAR_MS // in_a_year
            persons = tuple(logbook.subject(each.type, str(serial)) for each in pattern.subjects)
            trace_id = secrets.token_hex(16)
            return replace(pattern, trace_id=trace_id, started_ms=when, ended_ms=when, subjects=persons)

        try:
            for first in range(0, len(serials), _BATCH):
                batch = serials[first : first + _BATCH]
                await asyncio.gather(*(logbook.append(request(serial)) for serial in batch))
        finally:
            await logbook.close()


def _measure(name: str, size: int, options: list[Any]) -> tuple[str, dict[str, Any]]:
    """What the command printed, and what it used."""
    progress(f"Running {name}...")
    command = [sys.executable, "-I", usage.__file__, _SECONDS, *BRONPOORT, *name.split(), *options]
    started = time.monotonic()
    printed, _, last = output_of(command, seconds=_SECONDS + 60).rstrip().rpartition("\n")
    used = json.loads(last)
    return printed, {
        "command": name,
        "records": size,
        "seconds": round(time.monotonic() - started, 2),
        "cpu_seconds": round(used["cpu_seconds"], 2),
        "peak_megabytes": round(used["peak_bytes"] / 1e6),
    }
