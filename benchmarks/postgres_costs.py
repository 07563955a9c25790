"""What sizing an installation needs: costs with the logbook, the consents and the register on PostgreSQL."""

import time
from collections.abc import Awaitable, Callable
from contextlib import aclosing, closing
from itertools import islice
from pathlib import Path
from typing import Any

import aiohttp
import sqlalchemy as sa
import uvloop

from benchmarks.consents import Giver
from benchmarks.harness import rounds
from benchmarks.harness.postgres import Postgres, private_postgres
from benchmarks.harness.processes import LOOPBACK, cpu_seconds
from benchmarks.harness.rounds import Contender, Method, compare, progress
from benchmarks.stage import SOURCE, Stage
from bronpoort.demo import federation
from bronpoort.errors import BronpoortError
from bronpoort.server.config import load_config
from bronpoort.server.parts import open_register
from bronpoort.store.database import Database, resolve_url
from bronpoort.store.migrate import migrate

_NAME = "bronpoort_and_postgresql"
_TABLES = {"logbook": (), "consents": ("consents", "consent_identities"), SOURCE: ("inkomensgegevens",)}


def run(folder: Path, method: Method, persons: int, samples: int) -> dict[str, Any]:
    with private_postgres() as postgres:
        stage = Stage(folder, persons)
        _move(stage, postgres)
        with stage.serve() as gate:
            report, answered = uvloop.run(_measure(stage, gate, postgres, method, samples))
        stage.check_logbook(answered)
        report["costs"]["consent"] = _consents(stage, postgres, samples)
        version = postgres.ask("SHOW server_version")
    report["method"] |= {"persons": persons, "samples": samples, "postgresql": version}
    return report | {"requests_logged": answered}


def table(report: dict[str, Any]) -> str:
    columns = "bronpoort_cpu_us", "postgresql_cpu_us", "stored_bytes", "wal_bytes"
    lines = [f"{'Each':<12}{'Bronpoort µs':>15}{'PostgreSQL µs':>15}{'stored bytes':>15}{'WAL bytes':>15}"]
    for name, costs in report["costs"].items():
        lines.append(f"{name:<12}" + "".join(f"{costs.get(column, ''):>15}" for column in columns))
    return "\n".join(
        [rounds.table(report), "MB counts shared buffers once for each PostgreSQL process.", "", *lines]
    )


def _move(stage: Stage, postgres: Postgres) -> None:
    progress("Copying the consents and the register to PostgreSQL...")
    text = stage.config_file.read_text()
    for name in _TABLES:
        postgres.ask(f"CREATE DATABASE {name}")
        text = text.replace(f'"data/{name}.db"', f'"{postgres.url(name)}"')
    stage.config_file.write_text(text)
    stage.config = load_config(stage.config_file)
    open_register(stage.config).close()

    def opened(address: str) -> closing[Database]:
        return closing(Database(resolve_url(address, stage.folder), "the benchmark's data"))

    with opened(postgres.url(SOURCE)) as register:
        migrate(register, Path(federation.__file__).with_name("migrations") / SOURCE)
    for name, tables in _TABLES.items():
        for table_name in tables:
            with opened(f"data/{name}.db") as old, opened(postgres.url(name)) as new:
                _copy(table_name, old, new)
        postgres.ask("VACUUM ANALYZE", name)


def _copy(name: str, old: Database, new: Database) -> None:
    with old.connection() as reading, new.transaction() as writing:
        one = sa.Table(name, sa.MetaData(), autoload_with=reading)
        writing.execute(one.insert(), [row._asdict() for row in reading.execute(one.select())])


async def _measure(
    stage: Stage, gate: int, postgres: Postgres, method: Method, samples: int
) -> tuple[dict[str, Any], int]:
    bodies = stage.mix.repeated_uses()
    async with aclosing(stage.client(method.connections)) as client:

        async def turn() -> int:
            client.headers = await stage.authorization()
            some = islice(bodies, method.requests)
            return await client.send(some, stage.mix.right_answer, seconds=method.seconds)

        await stage.use_each_consent(client)
        before, stored, wal = client.answered, postgres.stored_bytes("logbook"), postgres.wal_bytes()
        contender = Contender(_NAME, [gate], turn, client.latencies, [postgres.process_id])
        report = await compare([contender], [], method)
    records, share = client.answered - before, report["sidecar_cpu_us"][_NAME]
    request = {
        "bronpoort_cpu_us": report["cpu_us"][_NAME] - share,
        "postgresql_cpu_us": share,
        "stored_bytes": round((postgres.stored_bytes("logbook") - stored) / records),
        "wal_bytes": round((postgres.wal_bytes() - wal) / records),
    }
    others = await _tokens_and_handshakes(stage, gate, postgres, samples)
    return report | {"costs": {"request": request, **others}}, client.answered


async def _tokens_and_handshakes(stage: Stage, gate: int, postgres: Postgres, samples: int) -> dict[str, Any]:
    progress("Asking for tokens, and opening connections...")
    address, grant = (
        f"https://{LOOPBACK}:{stage.port}",
        stage.party["grants"][f"{SOURCE}/{federation.SERVICE}"],
    )
    form = {"grant_type": "client_credentials", "scope": grant, "client_id": stage.party["oin"]}

    async def cost(ask: Callable[[], Awaitable[aiohttp.ClientResponse]]) -> dict[str, int]:
        own, database = cpu_seconds([gate]), cpu_seconds([postgres.process_id])
        for _ in range(samples):
            response = await ask()
            answer = await response.read()
            if response.status != 200:
                raise BronpoortError(f"{response.url} answered {response.status}: {answer[:500]!r}")
        return {
            "bronpoort_cpu_us": round((cpu_seconds([gate]) - own) * 1e6 / samples),
            "postgresql_cpu_us": round((cpu_seconds([postgres.process_id]) - database) * 1e6 / samples),
        }

    async with (
        aiohttp.ClientSession(address, connector=aiohttp.TCPConnector(ssl=stage.tls)) as kept,
        aiohttp.ClientSession(
            address, connector=aiohttp.TCPConnector(ssl=stage.tls, force_close=True)
        ) as new,
    ):
        return {
            "token": await cost(lambda: kept.post("/v1/token", data=form)),
            "handshake": await cost(lambda: new.get("/health")),
        }


def _consents(stage: Stage, postgres: Postgres, samples: int) -> dict[str, int]:
    """For all that the service can ask, which lies at four sources."""
    progress(f"Giving {samples:,} consents...")
    with closing(Giver(stage.config)) as giver:
        scopes, first = giver.service.scope_names(), len(stage.mix.consents)
        giver.give(first, scopes)
        stored, wal = postgres.stored_bytes("consents"), postgres.wal_bytes()
        own, database = time.process_time(), cpu_seconds([postgres.process_id])
        for serial in range(first + 1, first + 1 + samples):
            giver.give(serial, scopes)
        totals = {
            "bronpoort_cpu_us": (time.process_time() - own) * 1e6,
            "postgresql_cpu_us": (cpu_seconds([postgres.process_id]) - database) * 1e6,
            "stored_bytes": postgres.stored_bytes("consents") - stored,
            "wal_bytes": postgres.wal_bytes() - wal,
        }
    return {name: round(total / samples) for name, total in totals.items()}
