"""A new demo federation with many persons and their consents, and Bronpoort serving it."""

import json
import sqlite3
import ssl
import time
from contextlib import AbstractContextManager, closing
from itertools import islice
from pathlib import Path
from typing import Any

import uvloop

from benchmarks import consents, mix
from benchmarks.harness.load import Client, authorization
from benchmarks.harness.processes import BRONPOORT, LOOPBACK, free_ports, output_of, server
from benchmarks.harness.rounds import progress
from bronpoort.demo.federation import CONFIG_FILE, SERVICE, Federation
from bronpoort.errors import BronpoortError

SOURCE = "belastingdienst"

_TOKEN_SECONDS = 60


class Stage:
    def __init__(self, folder: Path, regulars: int, first_uses: int = 0) -> None:
        progress("Building the demo...")
        self.folder, self.config_file = folder, folder / CONFIG_FILE
        self.port, _public, *self.spare_ports = free_ports(6)
        given = consents.provide(Federation(folder, self.port).config, regulars + first_uses)
        self.mix = mix.Mix(given, regulars)
        # Opened anew, because it may have other keys now.
        federation = Federation(folder, self.port)
        self.config, manifest = federation.config, uvloop.run(federation.manifest())
        self.unusable = [manifest["consents"][kind] for kind in ("revoked", "expired", "other_party")]
        self.party: dict[str, Any] = manifest["parties"][consents.PARTY]
        self.tls = ssl.create_default_context(cafile=folder / manifest["ca"])
        self.tls.load_cert_chain(folder / self.party["cert"], folder / self.party["key"])
        self.register_file = folder / "data" / f"{SOURCE}.db"
        with closing(sqlite3.connect(self.register_file)) as database, database:
            insert = f"INSERT INTO inkomensgegevens VALUES ({','.join('?' * 11)})"
            database.executemany(insert, mix.register_rows(len(given)))
        self._header: dict[str, str] = {}
        self._header_until = 0.0

    def serve(self) -> AbstractContextManager[int]:
        command = [*BRONPOORT, "serve", "--config", self.config_file]
        return server(command, self.port, self.folder / "bronpoort.log")

    def client(self, connections: int, port: int | None = None) -> Client:
        return Client(f"https://{LOOPBACK}:{port or self.port}/graphql", self.tls, connections)

    async def authorization(self) -> dict[str, str]:
        """Renewed now and then, so that a long run outlives no token."""
        if time.monotonic() > self._header_until:
            address = f"https://{LOOPBACK}:{self.port}"
            self._header = await authorization(address, self.tls, self.party, f"{SOURCE}/{SERVICE}")
            self._header_until = time.monotonic() + _TOKEN_SECONDS
        return self._header

    async def use_each_consent(self, client: Client) -> None:
        """After this, the regulars' requests are repeated uses."""
        progress(f"Using {self.mix.regulars:,} consents for the first time...")
        bodies = self.mix.each_regular()
        while some := list(islice(bodies, 500)):
            client.headers = await self.authorization()
            await client.send(some, self.mix.right_answer)

    def check_logbook(self, answered: int) -> None:
        progress("Checking the logbook...")
        command = [*BRONPOORT, "log", "verify", "--config", self.config_file, "--json"]
        recorded = json.loads(output_of(command, seconds=300 + answered / 1000))["requests"]
        if recorded != answered:
            raise BronpoortError(f"the logbook holds {recorded} of {answered} requests")
