"""CPU per request for a source of kind "sql", with a register and one a hundred times as large."""

import random
import sqlite3
import ssl
from contextlib import AsyncExitStack, ExitStack, closing
from pathlib import Path
from typing import Any

import orjson
import uvloop

from benchmarks.harness.load import Client, authorization
from benchmarks.harness.processes import BRONPOORT, LOOPBACK, free_ports, server
from benchmarks.harness.rounds import Contender, Method, compare, progress
from benchmarks.persons import bsn_of
from bronpoort.demo.federation import CONFIG_FILE, Federation
from bronpoort.textfiles import read_text, write_file

QUERY = """query ($bsn: BSN!, $oin: String!) {
  adresgegevens(input: {burgerservicenummer: $bsn, oin: $oin, wettelijkeGrondslag: "Wet BRP art. 3.5"}) {
    straat huisnummer eerder { woonplaats }
  }
}"""

_FILES = Path(__file__).parent / "register"
_SERVICE = "adresonderzoek"


def run(folder: Path, method: Method, persons: int) -> dict[str, Any]:
    sizes = {"small": persons // 100, "large": persons}
    stages = {name: Stage(folder / name, size) for name, size in sizes.items()}
    with ExitStack() as servers:
        process_ids = {name: stage.start(servers) for name, stage in stages.items()}
        report = uvloop.run(_measure(stages, process_ids, method))
    report["method"] |= {"persons": sizes, "query": QUERY}
    return report


class Stage:
    """A demo federation whose `brp` source is replaced by mapped tables."""

    def __init__(self, folder: Path, persons: int) -> None:
        progress(f"Filling a register with {persons:,} persons...")
        self._folder, self._persons = folder, persons
        self._port, _public = free_ports(2)
        manifest = uvloop.run(Federation(folder, self._port).manifest())
        self.address, self.party = f"https://{LOOPBACK}:{self._port}", manifest["parties"]["gemeente"]
        self.tls = ssl.create_default_context(cafile=folder / manifest["ca"])
        self.tls.load_cert_chain(folder / self.party["cert"], folder / self.party["key"])
        self._random = random.Random(persons)
        self.right_answers: dict[bytes, Any] = {}
        write_file(folder / "policy" / "catalog" / f"{_SERVICE}.yaml", read_text(_FILES / "service.yaml"))
        with closing(sqlite3.connect(folder / "register.db")) as database:
            database.create_function("bsn_of", 1, bsn_of, deterministic=True)
            database.create_function("persons", 0, lambda: persons, deterministic=True)
            database.executescript(read_text(_FILES / "fill.sql"))

    def start(self, servers: ExitStack) -> int:
        source = {
            "KIND": "sql",
            "SCHEMA": _FILES / "schema.graphql",
            "MAPPING": _FILES / "mapping.yaml",
            "DATABASE": "register.db",
        }
        overrides = {f"BRONPOORT_SOURCES__BRP__{key}": str(value) for key, value in source.items()}
        command = [*BRONPOORT, "serve", "--config", self._folder / CONFIG_FILE]
        return servers.enter_context(server(command, self._port, self._folder / "bronpoort.log", overrides))

    def random_request(self) -> bytes:
        serial = self._random.randrange(self._persons)
        body = orjson.dumps({"query": QUERY, "variables": {"bsn": bsn_of(serial), "oin": self.party["oin"]}})
        earlier = [{"woonplaats": f"Stad {serial}-{move}"} for move in (1, 2)]
        address = {"straat": f"Straat {serial}", "huisnummer": serial % 300 + 1, "eerder": earlier}
        self.right_answers[body] = {"data": {"adresgegevens": address}}
        return body


async def _measure(stages: dict[str, Stage], process_ids: dict[str, int], method: Method) -> dict[str, Any]:
    async with AsyncExitStack() as stack:

        async def contender(name: str, stage: Stage) -> Contender:
            client = Client(f"{stage.address}/graphql", stage.tls, method.connections)
            stack.push_async_callback(client.aclose)
            client.headers = await authorization(stage.address, stage.tls, stage.party, f"brp/{_SERVICE}")

            async def turn() -> int:
                bodies = (stage.random_request() for _ in range(method.requests))
                return await client.send(bodies, stage.right_answers.get, seconds=method.seconds)

            return Contender(name, [process_ids[name]], turn, client.latencies)

        contenders = [await contender(name, stage) for name, stage in stages.items()]
        return await compare(contenders, [("large", "small")], method)
