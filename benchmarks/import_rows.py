"""CPU time and peak memory of `bronpoort source import`, for a file and one ten times as long."""

import json
import sqlite3
import sys
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from benchmarks.harness import usage
from benchmarks.harness.processes import BRONPOORT, output_of
from benchmarks.harness.rounds import progress
from benchmarks.persons import bsn_of
from bronpoort.demo.federation import CONFIG_FILE, Federation
from bronpoort.errors import BronpoortError

MOST_MEGABYTES = 200
MOST_RATIO = 12

_SECONDS = 3600
_UNUSED_PORT = 8443
_HEADINGS = (
    "Burgerservicenummer;Voornamen;Voorvoegsel;Geslachtsnaam;Geboortedatum;Geboorteplaats;Geslacht;"
    "Straat;Huisnummer;Postcode;Woonplaats\n"
)


def run(folder: Path, rows: int) -> dict[str, Any]:
    runs = [_measure(folder / str(size), size) for size in (1, rows // 10, rows)]
    start, short, long = (each["cpu_seconds"] for each in runs)
    return {
        "runs": runs,
        "cpu_ratio": round(long / short, 2),
        "cpu_ratio_without_start": round((long - start) / (short - start), 2) if short > start else None,
        "cpu_us_per_row": round((long - start) * 1e6 / rows),
        "within_targets": long <= MOST_RATIO * short and runs[-1]["peak_megabytes"] < MOST_MEGABYTES,
    }


def table(report: dict[str, Any]) -> str:
    lines = [f"{'Rows':>10}{'CPU s':>10}{'peak MB':>10}"]
    lines += ["{rows:>10,}{cpu_seconds:>10.2f}{peak_megabytes:>10}".format(**each) for each in report["runs"]]
    lines.append(
        "\nTen times the rows take {cpu_ratio} times the CPU, or {cpu_ratio_without_start} without the "
        "program's start. A row costs {cpu_us_per_row} µs.".format(**report)
    )
    verdict = "Within" if report["within_targets"] else "Outside"
    return "\n".join([*lines, f"{verdict} the targets of {MOST_RATIO} times and {MOST_MEGABYTES} MB."])


def _measure(folder: Path, rows: int) -> dict[str, Any]:
    progress(f"Importing a file of length {rows:,}...")
    url = Federation(folder, _UNUSED_PORT).config.sources["brp"].database
    assert url is not None and url.database is not None
    data = folder / "personen.csv"
    with data.open("w", encoding="utf-8") as file:
        file.write(_HEADINGS)
        file.writelines(map(_line, range(rows)))
    command = [*BRONPOORT, "source", "import", "--config", folder / CONFIG_FILE, "brp", "personen", data]
    output = output_of([sys.executable, "-I", usage.__file__, _SECONDS, *command], seconds=_SECONDS + 60)
    used = json.loads(output.splitlines()[-1])
    with closing(sqlite3.connect(url.database)) as database:
        [[count]] = database.execute("SELECT count(*) FROM personen WHERE geslachtsnaam LIKE 'Proef %'")
        query = "SELECT geboortedatum FROM personen WHERE burgerservicenummer = ?"
        last = database.execute(query, [bsn_of(rows - 1)]).fetchall()
    if count != rows or last != [(_born(rows - 1).isoformat(),)]:
        raise BronpoortError(f"the table does not hold the {rows:,} rows of the file")
    return {
        "rows": rows,
        "cpu_seconds": round(used["cpu_seconds"], 2),
        "peak_megabytes": round(used["peak_bytes"] / 1e6),
    }


def _born(serial: int) -> date:
    return date(1925, 1, 1) + timedelta(serial * 7919 % 36_525)


def _line(serial: int) -> str:
    return (
        f"{bsn_of(serial)};Zoë {serial % 5000};{'van' if serial % 3 else ''};Proef {serial};"
        f"{_born(serial):%d-%m-%Y};Plaats {serial % 900};{'MV'[serial % 2]};Straat {serial % 20_000};"
        f"{serial % 300 + 1};{1000 + serial % 9000}AB;Stad {serial % 2500}\n"
    )
