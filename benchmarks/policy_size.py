"""What a large catalog costs: a decision, `policy check` and `policy diff`."""

import asyncio
import json
import random
import shutil
import statistics
import sys
import time
from pathlib import Path
from typing import Any

from benchmarks.harness import usage
from benchmarks.harness.processes import BRONPOORT, output_of
from benchmarks.harness.rounds import progress
from bronpoort.authoring.starter import write_starter
from bronpoort.errors import BronpoortError
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.wasm import WasmEngine
from bronpoort.pep import assumed

_FEW = 10
_ROUNDS = 15
_SECONDS = 600
_READ = {
    "query": "inkomen",
    "fields": ["inkomen.jaar", "inkomen.bedrag"],
    "calls": [{"field": "inkomen", "arguments": {"consentId": assumed.CONSENT_ID, "jaren": [2025]}}],
    "consent_ids": [assumed.CONSENT_ID],
    "bsn_arguments": [],
    "bsn_fields": [],
}


def run(folder: Path, services: int, decisions: int) -> dict[str, Any]:
    progress(f"Writing {services:,} services...")
    few, many, changed = _policy(folder / "few", _FEW), _policy(folder / "many", services), folder / "changed"
    shutil.copytree(many, changed)
    for file in sorted((changed / "catalog").iterdir())[::100]:
        file.write_text(file.read_text() + "      werkgever: {purpose: Proef}\n")
    check, _ = _timed("check", "--policy", many)
    diff, output = _timed("diff", "--json", many, changed)
    if len(json.loads(output)["changes"]) != len(range(0, services, 100)):
        raise BronpoortError("the diff did not find each change")
    progress("Deciding...")
    return {"services": services, "check": check, "diff": diff} | asyncio.run(_decide(few, many, decisions))


def table(report: dict[str, Any]) -> str:
    return (
        "A decision costs {many_us} µs with {services:,} services and {few_us} with ten: {ratio} times.\n"
        "check takes {check[seconds]} s ({check[cpu_seconds]} s of CPU), "
        "diff {diff[seconds]} s ({diff[cpu_seconds]} s of CPU)."
    ).format(**report)


def _policy(folder: Path, services: int) -> Path:
    write_starter(folder)
    example = folder / "catalog" / "huurtoets.yaml"
    text = example.read_text()
    example.unlink()
    for number in range(services):
        example.with_stem(f"dienst-{number:06}").write_text(text.replace("huurtoets", f"dienst-{number:06}"))
    return folder


def _timed(*arguments: object) -> tuple[dict[str, float], str]:
    progress(f"policy {arguments[0]}...")
    started = time.monotonic()
    command = [sys.executable, "-I", usage.__file__, _SECONDS, *BRONPOORT, "policy", *arguments]
    *output, used = output_of(command, seconds=_SECONDS + 60).splitlines()
    seconds = round(time.monotonic() - started, 1)
    return {"seconds": seconds, "cpu_seconds": round(json.loads(used)["cpu_seconds"], 1)}, "\n".join(output)


async def _decide(few: Path, many: Path, decisions: int) -> dict[str, float]:
    sides = []
    for bundle in map(Bundle.from_folder, (few, many)):
        drawn = random.Random(1).choices(list(bundle.catalog.services.values()), k=decisions)
        sides.append(
            (WasmEngine(bundle), [assumed.best_question(s, "voorbeeld", [_READ], time.time()) for s in drawn])
        )
    costs: tuple[list[float], list[float]] = ([], [])
    for turn in range(_ROUNDS):
        for side in (turn % 2, 1 - turn % 2):
            engine, questions = sides[side]
            started = time.process_time()
            for asked in questions:
                if not (await engine.decide(asked)).allowed:
                    raise BronpoortError("the policy refused a query that it should allow")
            costs[side].append((time.process_time() - started) * 1e6 / decisions)
    for engine, _ in sides:
        await engine.close()
    ratio = statistics.median(large / small for small, large in zip(*costs, strict=True))
    few_us, many_us = (round(statistics.median(side)) for side in costs)
    return {"few_us": few_us, "many_us": many_us, "ratio": round(ratio, 2)}
