"""What a request for income data under a consent costs Bronpoort and its baselines."""

import sys
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, AsyncExitStack, ExitStack, closing
from itertools import islice
from pathlib import Path
from statistics import median
from typing import Any

import uvloop

from benchmarks import pseudonyms
from benchmarks.baselines import yoga_server
from benchmarks.baselines.settings import REFUSAL, Settings
from benchmarks.baselines.sidecar import TUNING, sidecar
from benchmarks.harness import rounds
from benchmarks.harness.load import NO_DATA, Client
from benchmarks.harness.processes import opa_program, output_of, server
from benchmarks.harness.rounds import Contender, Method, compare, progress, spread
from benchmarks.mix import QUERIES
from benchmarks.persons import bsn_of
from benchmarks.stage import Stage
from bronpoort.demo.federation import SERVICE
from bronpoort.server.parts import open_register

GATE, FIRST_USE = "bronpoort", "bronpoort_first_use"
BASELINES = ("strawberry_open", "strawberry_opa", "yoga_opa")
NAMES = (GATE, FIRST_USE, *BASELINES)
FIRST_USE_TARGET = "first use, in more multiplications"
TARGETS = {
    "bronpoort/strawberry_opa": 0.4,
    "bronpoort/yoga_opa": 0.6,
    "bronpoort/strawberry_open": 1.25,
    FIRST_USE_TARGET: 4,
}

_OPA = "opa"
_FIELDS: dict[str, dict[str, bool]] = {
    **{name: {} for name in ("belastingjaar", "verzamelinkomen", "inkomenUitBox1", "peilDatum")},
    "grondslag": {"code": True, "omschrijving": True},
}
# Each first use needs a consent made beforehand, so its turns have this many times fewer requests.
_FIRST_USE_DIVISOR = 10
# V8 compiles a function well only after thousands of calls, so these turns ignore --seconds.
_YOGA_WARM_UP_TURNS = 4


def run(folder: Path, method: Method, persons: int, names: Collection[str] = NAMES) -> dict[str, Any]:
    versions: dict[str, Any] = {}
    if any(map(_asks_opa, names)):
        versions["opa"] = {"version": output_of([opa_program(), "version"]).split()[1], **TUNING}
    first_uses = max(method.connections, method.requests // _FIRST_USE_DIVISOR) if FIRST_USE in names else 0
    stage = Stage(folder, persons, first_uses * (method.rounds + 1))
    progress("Starting the servers...")
    with ExitStack() as running, ThreadPoolExecutor() as pool:
        servers = _servers(stage, names)
        process_ids = dict(zip(servers, pool.map(running.enter_context, servers.values()), strict=True))
        report, answered = uvloop.run(_measure(stage, process_ids, method, names, first_uses))
    stage.check_logbook(answered)
    if "yoga_opa" in names:
        versions["node"] = yoga_server.version()
    report["method"] |= {"persons": persons, "first_uses": first_uses, "queries": list(QUERIES), **versions}
    return report | {"targets": targets(report), "requests_logged": answered}


def targets(report: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Those whose contenders ran, in turns long enough to measure."""
    found, costs = dict(report["ratios"]), report["cpu_us_rounds"]
    if GATE in costs and FIRST_USE in costs:
        each = zip(costs[FIRST_USE], costs[GATE], report["multiplication_us_rounds"], strict=True)
        found[FIRST_USE_TARGET] = spread([(first - again) / unit for first, again, unit in each])
    return {
        name: found[name] | {"at_most": limit, "met": found[name]["median"] <= limit}
        for name, limit in TARGETS.items()
        if found.get(name)
    }


def table(report: dict[str, Any]) -> str:
    lines = [rounds.table(report | {"ratios": {}}), ""]
    lines += [f"Of {name}'s CPU, OPA takes {cost} µs." for name, cost in report["sidecar_cpu_us"].items()]
    if units := report["multiplication_us_rounds"]:
        lines.append(f"One curve multiplication takes {median(units):.0f} µs.")
    lines.append(f"\n{'Target':<36}{'median':>8}{'lowest':>8}{'highest':>9}{'at most':>9}")
    for name, one in report["targets"].items():
        figures = "{median:>8.2f}{min:>8.2f}{max:>9.2f}{at_most:>9.2f}".format(**one)
        lines.append(f"{name:<36}{figures}  {'met' if one['met'] else 'MISSED'}")
    return "\n".join(lines)


def _asks_opa(name: str) -> bool:
    return name.endswith("_opa")


def _ports(stage: Stage) -> dict[str, int]:
    return dict(zip((*BASELINES, _OPA), stage.spare_ports, strict=True))


def _servers(stage: Stage, names: Collection[str]) -> dict[str, AbstractContextManager[int]]:
    """Bronpoort always runs: it issues the token that every request carries."""
    servers, ports, tls = {GATE: stage.serve()}, _ports(stage), stage.config.server
    for name in (name for name in BASELINES if name in names):
        settings = Settings(
            port=ports[name],
            certificate=tls.certificate,
            key=Path(str(tls.key)),
            client_ca=Path(str(tls.client_ca)),
            database=stage.register_file,
            party=stage.party["oin"],
            bsn_of_consent={consent: bsn_of(serial) for serial, consent in enumerate(stage.mix.consents)},
            opa_port=ports[_OPA] if _asks_opa(name) else None,
        )
        file, log = stage.folder / f"{name}.json", stage.folder / f"{name}.log"
        file.write_text(settings.model_dump_json())
        if name == "yoga_opa":
            servers[name] = server([*yoga_server.command(), file], ports[name], log, yoga_server.ENVIRONMENT)
        else:
            command = [sys.executable, "-m", "benchmarks.baselines.strawberry_server", file]
            servers[name] = server(command, ports[name], log)
    if any(map(_asks_opa, names)):
        servers[_OPA] = sidecar(stage.folder, ports[_OPA], uvloop.run(_sidecar_data(stage)))
    return servers


async def _sidecar_data(stage: Stage) -> dict[str, Any]:
    with closing(open_register(stage.config)) as register:
        found = await register.find_all([*stage.mix.consents[: stage.mix.regulars], *stage.unusable])
    consents = {
        consent.id: {
            "party": consent.party,
            "service": consent.service,
            "status": "active" if consent.revoked_at is None else "revoked",
            "expires_at": consent.expires_at,
            "years": [int(scope[-4:]) for scope in consent.scopes if scope.startswith("bd:ib:")],
        }
        for consent in found.values()
    }
    return {"consents": consents, "fields": {SERVICE: {"inkomensgegevens": _FIELDS}}}


async def _measure(
    stage: Stage, process_ids: dict[str, int], method: Method, names: Collection[str], first_uses: int
) -> tuple[dict[str, Any], int]:
    """The report, and how many requests Bronpoort answered."""
    mix, ports = stage.mix, _ports(stage)
    async with AsyncExitStack() as stack:
        clients = {
            name: stage.client(method.connections, ports.get(name)) for name in process_ids if name != _OPA
        }
        for client in clients.values():
            stack.push_async_callback(client.aclose)
        await _check_refusals(stage, clients)

        def contender(name: str, at: str, bodies: Iterator[bytes], count: int) -> Contender:
            async def turn() -> int:
                clients[at].headers = await stage.authorization()
                return await clients[at].send(islice(bodies, count), mix.right_answer, seconds=method.seconds)

            opa = [process_ids[_OPA]] if _asks_opa(name) else []
            return Contender(name, [process_ids[at]], turn, clients[at].latencies, opa)

        contenders = {
            name: contender(name, GATE, mix.first_uses(), first_uses)
            if name == FIRST_USE
            else contender(name, name, mix.repeated_uses(), method.requests)
            for name in NAMES
            if name in names
        }
        if GATE in names:
            await stage.use_each_consent(clients[GATE])
        for _ in range(_YOGA_WARM_UP_TURNS if "yoga_opa" in names else 0):
            await clients["yoga_opa"].send(islice(mix.repeated_uses(), method.requests), mix.right_answer)
        units: list[float] = []
        multiply = pseudonyms.multiplication_timer() if FIRST_USE in names else None
        report = await compare(
            list(contenders.values()),
            [(GATE, name) for name in BASELINES if GATE in names and name in names],
            method,
            after_round=lambda: units.append(round(multiply(), 1)) if multiply else None,
        )
        return report | {"multiplication_us_rounds": units}, clients[GATE].answered


async def _check_refusals(stage: Stage, clients: dict[str, Client]) -> None:
    """A guard that lets everything through would be no contender."""
    forbidden = stage.mix.forbidden(stage.unusable)
    for name, client in clients.items():
        client.headers = await stage.authorization()
        if name == GATE:
            await client.send(forbidden, NO_DATA, status=403)
        elif _asks_opa(name):
            await client.send(forbidden, {"errors": [{"message": REFUSAL}]}, status=403)
