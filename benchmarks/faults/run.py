"""One run from start to report."""

import asyncio
import time
from contextlib import AsyncExitStack
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from benchmarks.faults.account import Account
from benchmarks.faults.checks import read_log
from benchmarks.faults.faults import TRIES, Faults
from benchmarks.faults.installations import ALONE
from benchmarks.faults.load import Load
from benchmarks.faults.report import summarize
from benchmarks.faults.stage import Stage
from benchmarks.harness.rounds import progress
from bronpoort.textfiles import write_file

ACCOUNT_FILE = "account.json"


async def run(
    folder: Path, kinds: list[str], *, seed: int, rate: int, short: bool, sqlite: bool, mount: bool
) -> dict[str, Any]:
    async with AsyncExitStack() as stack:
        progress("Making keys and consents, and starting the servers...")
        stage = Stage(folder, stack, sqlite=sqlite, mount=mount)
        # The short form must pass on a slow machine, so nothing in it may end by a timeout.
        consents = await stage.start(
            (6 if short else 50) + TRIES * sum(kind.startswith("revoked") for kind in kinds),
            timeouts=60 if short else None,
        )
        load, began = Load(stage, consents, seed), time.monotonic()
        stack.callback(load.abandon)
        await load.renew_token(ALONE)
        pacing = asyncio.create_task(load.run(rate))
        try:
            await _cause_all(Faults(stage, load, seed), kinds)
        finally:
            pacing.cancel()
        await load.finish()
        await stage.stop()
        method = {
            "database": "SQLite" if sqlite else "PostgreSQL",
            "full_disk": "tmpfs" if stage.mounted else "file-size limit",
            "seed": seed,
            "rate": rate,
            "seconds": round(time.monotonic() - began),
        }
        progress("Holding the account against the logbook...")
        write_file(folder / ACCOUNT_FILE, TypeAdapter(Account).dump_json(stage.account).decode())
        return summarize(method, stage.account, read_log(stage.installations.config_file(ALONE)))


async def _cause_all(faults: Faults, kinds: list[str]) -> None:
    await faults.served()
    for number, kind in enumerate(kinds, 1):
        outage = await faults.cause(kind)
        took = f"over after {time.monotonic() - outage.began:.1f} s"
        progress(f"{number}/{len(kinds)} {kind}: {outage.problem or took}")
        if outage.problem:
            return
