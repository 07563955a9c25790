"""The keys, consents and settings of a central installation and a bronhouder's two replicas."""

import json
import ssl
import time
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from benchmarks.faults import register
from benchmarks.faults.bundles import KEY_ID, write_policy
from benchmarks.harness.processes import LOOPBACK, free_ports
from bronpoort.keys import making, softhsm
from bronpoort.keys.development import DevelopmentCA
from bronpoort.pep.persons import Persons
from bronpoort.pseudonyms.authority import SchemeAuthority
from bronpoort.pseudonyms.keyfiles import store_key
from bronpoort.server.config import load_config
from bronpoort.server.directory import read_directory
from bronpoort.server.parts import open_register
from bronpoort.textfiles import write_file

ALONE, LEANING = REPLICAS = ("replica-a", "replica-b")
"""The first decides by itself and reads the register's database. The second asks OPA and `CENTRAL`."""
CENTRAL = "central"
CALLER_OIN = "00000099000000000001"

_OINS = {"caller": CALLER_OIN, CENTRAL: "00000099000000000100", "holder": "00000099000000000101"}


class Installations:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        names = (*REPLICAS, CENTRAL, "opa", "upstream", "bundles")
        self.ports = dict(zip(names, free_ports(len(names)), strict=True))
        self._token = softhsm.create_token(folder / "hsm", "faults")
        self._authority = SchemeAuthority.generate("00000099000000000200")
        self._make_keys()
        self._policy = write_policy(folder / "policy", CALLER_OIN, register.FIELDS, 0)
        write_file(folder / "register.graphql", register.SCHEMA)
        self.tls = ssl.create_default_context(cafile=folder / "ca.pem")
        self.tls.load_cert_chain(folder / "caller.pem", folder / "caller.key")

    def url(self, name: str) -> str:
        return f"{'https' if name in (*REPLICAS, CENTRAL) else 'http'}://{LOOPBACK}:{self.ports[name]}"

    def config_file(self, name: str) -> Path:
        return self.folder / f"{name}.toml"

    def grant(self) -> str:
        [grant] = read_directory(load_config(self.config_file(ALONE), {})).grants
        return grant

    def give_consents(self, count: int) -> dict[str, str]:
        """The BSN behind each."""
        service, persons = self._policy.catalog.services[register.SERVICE], Persons(self._authority)
        given = {}
        with closing(open_register(load_config(self.config_file(CENTRAL), {}))) as consents:
            for number in range(count):
                bsn = register.BSNS[number % len(register.BSNS)]
                consent = consents.give(
                    party=CALLER_OIN,
                    service=service,
                    scopes=service.scope_names(),
                    person=persons.with_bsn(bsn),
                    now=int(time.time()),
                )
                given[consent.id] = bsn
        return given

    def configure(self, *, logbook: str, consents: str, publisher_key: str, timeouts: int | None) -> None:
        """Without `timeouts`, each part is waited for as long as by default."""
        write_file(self.folder / "publisher.pub", publisher_key)
        patience = {"timeout_seconds": timeouts} if timeouts else {}
        own_register = {"consent": {"database": consents}, "scheme": {"master_keys": "scheme.json"}}
        caller = {"caller": {"oin": CALLER_OIN, "certificate": "caller.pem"}}
        holder = {"oin": _OINS["holder"], "certificate": "holder.pem", "sources": [register.SOURCE]}
        central = {
            "policy": {"folder": "policy"},
            "logbook": {"database": "central-logbook.db", "key": "central-logbook.json"},
            "parties": caller | {"holder": holder},
        }
        self._write(CENTRAL, CENTRAL, ("central.pem", "central.key"), central | own_register)
        source = {
            "kind": "graphql",
            "schema": "register.graphql",
            "url": f"{self.url('upstream')}/graphql",
            "identity_key": str(self._token.named("identity")),
        }
        bundle = {
            "url": f"{self.url('bundles')}/bundle",
            "poll_seconds": 0.5,
            "trusted_keys": {KEY_ID: "publisher.pub"},
        }
        for name in REPLICAS:
            policy: dict[str, Any] = {"bundle": bundle, "history": f"{name}-policies"}
            tables: dict[str, Any] = {
                "policy": policy,
                "logbook": {"database": logbook, "key": str(self._token.named("logbook"))},
                "sources": {register.SOURCE: source | patience},
                "parties": caller,
                "grants": [{"party": "caller", "source": register.SOURCE, "service": register.SERVICE}],
            }
            if name == LEANING:
                policy["opa"] = {"url": self.url("opa")} | patience
                tables["consent"] = {"url": self.url(CENTRAL), "oin": _OINS[CENTRAL]} | patience
            else:
                tables |= own_register
            self._write(name, "holder", ("signing.pem", str(self._token.named("signing"))), tables)

    def _write(self, name: str, owner: str, signing: tuple[str, str], tables: Mapping[str, Any]) -> None:
        server = {
            "host": LOOPBACK,
            "port": self.ports[name],
            "url": f"https://{owner}.example",  # The audience of tokens, which hold at both replicas.
            "certificate": f"{owner}.pem",
            "key": f"{owner}.key",
            "client_ca": "ca.pem",
        }
        fsc = {
            "oin": _OINS[owner],
            "group": "faults",
            "signing_certificate": signing[0],
            "signing_key": signing[1],
        }
        settings = {"server": server, "fsc": fsc, **tables}
        write_file(
            self.config_file(name), "".join(f"{key} = {_toml(one)}\n" for key, one in settings.items())
        )

    def _make_keys(self) -> None:
        folder, authority = self.folder, DevelopmentCA.create("Bronpoort faults")
        authority.save(folder / "ca.pem", folder / "ca.key")
        for name, oin in _OINS.items():
            pair = folder / f"{name}.pem", folder / f"{name}.key"
            authority.issue(*pair, name=f"Fictieve {name}", oin=oin, hosts=[LOOPBACK])
        signing = self._token.named("signing")
        authority.issue(folder / "signing.pem", signing, name="Fictieve holder", oin=_OINS["holder"])
        making.generate(self._token.named("logbook"), "secret")
        making.generate(folder / "central-logbook.json", "secret")
        self._authority.save(folder / "scheme.json")
        store_key(self._authority.issue_identity_key(_OINS["holder"]), self._token.named("identity"))


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(one)}" for key, one in value.items()) + "}"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else json.dumps(value)
