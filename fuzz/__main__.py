"""Fuzzes Bronpoort's parsers, one at a time. Exits with 1 if an input crashed one.

`scripts/fuzz limits` tries each limit at its edge instead, also those that are too slow for CI.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from fuzz.targets import NAMES

SECONDS_FOR_ONE_INPUT = 10
MEMORY_MIB = 1024


def fuzz(name: str, seconds: int, folder: Path) -> dict[str, Any]:
    """The corpus stays in `folder` for the next run. Crashes are those of this run."""
    shutil.rmtree(folder / "crashes", ignore_errors=True)
    for part in ("corpus", "crashes"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    flags = [f"-max_total_time={seconds}", f"-timeout={SECONDS_FOR_ONE_INPUT}", f"-rss_limit_mb={MEMORY_MIB}"]
    command = [sys.executable, "-m", "fuzz.engine", name, str(folder), *flags, "-print_final_stats=1"]
    log = folder / "log"
    with log.open("wb") as output, tempfile.TemporaryDirectory() as scratch:
        ended = subprocess.run(command, stdout=output, stderr=output, env=os.environ | {"TMPDIR": scratch})
    crashes = sorted(str(file) for file in (folder / "crashes").iterdir() if not file.suffix)
    executions = re.search(rb"number_of_executed_units: (\d+)", log.read_bytes())
    if not crashes and (ended.returncode or not executions):
        sys.exit(f"{name}: the fuzzer itself failed; see {log}")
    return {"target": name, "executions": int(executions[1]) if executions else None, "crashes": crashes}


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/fuzz", description=__doc__)
    parser.add_argument("target", nargs="?", choices=NAMES, help="default: all")
    parser.add_argument("--seconds", type=int, default=120, help="for each target (default: 120)")
    parser.add_argument("--folder", type=Path, default=Path(".tools/fuzz"), help="for corpus, log, crashes")
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each target")
    given = parser.parse_args()
    if given.seconds < 1:
        parser.error("--seconds is 1 or more")
    crashed = False
    for name in [given.target] if given.target else NAMES:
        print(f"Fuzzing {name} for {given.seconds} s...", file=sys.stderr)
        found = fuzz(name, given.seconds, given.folder / name)
        summary = f"{name}: {found['executions']} executions, {len(found['crashes'])} crashes"
        print(json.dumps(found) if given.json else "\n  ".join([summary, *found["crashes"]]), flush=True)
        crashed |= bool(found["crashes"])
    return int(crashed)


if __name__ == "__main__":
    sys.exit(main())
