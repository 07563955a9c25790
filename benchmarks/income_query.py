"""CPU per request for the demo's income query under a consent."""

import json
import ssl
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import AsyncExitStack, ExitStack, closing
from itertools import islice, repeat
from pathlib import Path
from typing import Any

import orjson
import uvloop

from benchmarks.baselines import strawberry_server
from benchmarks.baselines.sidecar import TUNING, sidecar
from benchmarks.harness.load import Client, authorization
from benchmarks.harness.processes import BRONPOORT, LOOPBACK, free_ports, opa_program, output_of, server
from benchmarks.harness.rounds import Contender, Method, compare, progress
from bronpoort.catalog.reader import read_catalog
from bronpoort.demo import people
from bronpoort.demo.federation import CONFIG_FILE, SERVICE, Federation
from bronpoort.errors import BronpoortError
from bronpoort.pep.persons import Persons
from bronpoort.pseudonyms.authority import SchemeAuthority
from bronpoort.server.parts import open_register

QUERY = """query ($c: UUID!, $j: [Int!]!) {
  inkomensgegevens(input: {consentId: $c, belastingjaren: $j}) {
    belastingjaar verzamelinkomen inkomenUitBox1 peilDatum grondslag { code omschrijving }
  }
}"""
YEARS = (2024, 2025)
RATIOS = [
    ("bronpoort", "strawberry_opa"),
    ("bronpoort", "strawberry_open"),
    ("bronpoort_first_use", "strawberry_opa"),
]

_PARTY = "hypotheekverlener"
_FIELDS: dict[str, dict[str, bool]] = {
    **{name: {} for name in ("belastingjaar", "verzamelinkomen", "inkomenUitBox1", "peilDatum")},
    "grondslag": {"code": True, "omschrijving": True},
}
# Each first use needs a consent made beforehand, so its turns have this many times fewer requests.
_FIRST_USE_DIVISOR = 50


def run(folder: Path, method: Method) -> dict[str, Any]:
    opa_version = output_of([opa_program(), "version"]).split()[1]
    first_uses = max(method.connections, method.requests // _FIRST_USE_DIVISOR)
    progress("Building the demo and its consents...")
    stage = Stage(folder)
    unused = stage.give_consents(first_uses * (method.rounds + 1))
    progress("Starting the servers...")
    with ExitStack() as servers:
        process_ids = stage.start(servers)
        report, answered = uvloop.run(_measure(stage, process_ids, method, unused, first_uses))
    progress("Checking the logbook...")
    recorded = json.loads(output_of([*BRONPOORT, "log", "verify", "--config", stage.config, "--json"]))
    if recorded["requests"] != answered:
        raise BronpoortError(f"the logbook holds {recorded['requests']} of {answered} requests")
    report["method"] |= {"first_uses": first_uses, "query": QUERY, "opa": {"version": opa_version, **TUNING}}
    return report | {"requests_logged": answered}


class Stage:
    """A new demo federation, and the servers that answer from it."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.config = folder, folder / CONFIG_FILE
        gate, _public, unguarded, guarded, self._opa_port = free_ports(5)
        self.ports = {"bronpoort": gate, "strawberry_open": unguarded, "strawberry_opa": guarded}
        self._federation = Federation(folder, gate)
        manifest = uvloop.run(self._federation.manifest())
        self.consents: dict[str, str] = manifest["consents"]
        self._parties = manifest["parties"]
        self._party = self._parties[_PARTY]
        self.tls = ssl.create_default_context(cafile=folder / manifest["ca"])
        self.tls.load_cert_chain(folder / self._party["cert"], folder / self._party["key"])

    def give_consents(self, count: int) -> list[str]:
        """Each with a polymorphic identity of its own, so that nothing kept for one helps another."""
        config = self._federation.config
        assert config.scheme is not None
        persons = Persons(SchemeAuthority.load(config.scheme.master_keys))
        service = read_catalog(config.folder / "policy").services[SERVICE]
        with closing(open_register(config)) as register:
            return [
                register.give(
                    party=self._party["oin"],
                    service=service,
                    scopes=service.scope_names(),
                    person=person,
                    now=int(time.time()),
                ).id
                for person in map(persons.with_bsn, repeat(people.BSN, count))
            ]

    def start(self, servers: ExitStack) -> dict[str, list[int]]:
        """The ids of the processes that answer for each server."""
        commands: dict[str, list[object]] = {"bronpoort": [*BRONPOORT, "serve", "--config", self.config]}
        for name, opa_port in (("strawberry_open", None), ("strawberry_opa", self._opa_port)):
            settings = strawberry_server.Settings(
                config=self.config,
                port=self.ports[name],
                party=self._party["oin"],
                bsn_of_consent={uuid.UUID(consent): people.BSN for consent in self.consents.values()},
                opa_port=opa_port,
            )
            commands[name] = [sys.executable, "-m", strawberry_server.__name__, settings.model_dump_json()]
        started = {
            name: [servers.enter_context(server(command, self.ports[name], self.folder / f"{name}.log"))]
            for name, command in commands.items()
        }
        opa = sidecar(self.folder, self._opa_port, uvloop.run(self._sidecar_data()))
        started["strawberry_opa"].append(servers.enter_context(opa))
        return started

    def url(self, name: str, path: str = "/graphql") -> str:
        return f"https://{LOOPBACK}:{self.ports[name]}{path}"

    async def authorization(self) -> dict[str, str]:
        return await authorization(
            self.url("bronpoort", ""), self.tls, self._party, f"belastingdienst/{SERVICE}"
        )

    async def _sidecar_data(self) -> dict[str, Any]:
        with closing(open_register(self._federation.config)) as register:
            found = [await register.find(consent) for consent in self.consents.values()]
        consents = {
            consent.id: {
                "party": consent.party,
                "service": consent.service,
                "status": "active" if consent.revoked_at is None else "revoked",
                "expires_at": consent.expires_at,
                "years": [int(scope[-4:]) for scope in consent.scopes if scope.startswith("bd:ib:")],
            }
            for consent in found
            if consent
        }
        return {"consents": consents, "fields": {SERVICE: {"inkomensgegevens": _FIELDS}}}


def request(consent: str, query: str = QUERY, years: tuple[int, ...] = YEARS) -> bytes:
    return orjson.dumps({"query": query, "variables": {"c": consent, "j": years}})


def right_answer() -> dict[str, Any]:
    """From the rows that the demo was filled with, not from any server."""
    rows = people.register_rows()["belastingdienst", "inkomensgegevens"]
    incomes = [
        {
            "belastingjaar": year,
            "verzamelinkomen": total,
            "inkomenUitBox1": box1,
            "peilDatum": settled.isoformat(),
            "grondslag": {"code": code, "omschrijving": description},
        }
        for bsn, year, total, box1, _box2, _box3, code, description, *_status, settled in rows
        if bsn == people.BSN and year in YEARS
    ]
    return {"data": {"inkomensgegevens": incomes}}


def _forbidden_requests(consents: dict[str, str]) -> list[bytes]:
    valid = consents["valid"]
    return [
        *(request(consents[kind]) for kind in ("revoked", "expired", "other_party")),
        request(valid, years=(2023,)),
        request(valid, QUERY.replace("Box1", "Box3")),
        request(valid, QUERY.replace("omschrijving", "__typename")),
        request(valid, QUERY.replace("peilDatum", "... { inkomenUitBox3 }")),
    ]


async def _measure(
    stage: Stage, process_ids: dict[str, list[int]], method: Method, unused: list[str], first_uses: int
) -> tuple[dict[str, Any], int]:
    """The report, and how many requests Bronpoort answered."""
    expected, headers = right_answer(), await stage.authorization()
    async with AsyncExitStack() as stack:
        clients = {name: Client(stage.url(name), stage.tls, method.connections) for name in process_ids}
        for client in clients.values():
            client.headers = headers
            stack.push_async_callback(client.close)
        # A sidecar that lets everything through would be no baseline.
        forbidden = _forbidden_requests(stage.consents)
        await clients["strawberry_opa"].send(forbidden, strawberry_server.REFUSAL, status=403)

        def contender(name: str, at: str, bodies: Iterator[bytes], count: int) -> Contender:
            async def turn() -> int:
                return await clients[at].send(islice(bodies, count), expected, seconds=method.seconds)

            return Contender(name, process_ids[at], turn)

        seen_before = repeat(request(stage.consents["valid"]))
        contenders = [contender(name, name, seen_before, method.requests) for name in clients]
        contenders.insert(1, contender("bronpoort_first_use", "bronpoort", map(request, unused), first_uses))
        return await compare(contenders, RATIOS, method), clients["bronpoort"].answered
