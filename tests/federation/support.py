"""The demo, cut into a central installation and two bronhouders' own, each a process with its own files."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import httpx

from bronpoort.keys.development import DevelopmentCA
from bronpoort.keys.secret import SecretKey
from bronpoort.server.config import load_config
from bronpoort.server.directory import read_directory
from tests.support.outside import ROOT, bronpoort, free_port
from tests.support.running import Party

CENTRAL = "00000099000000000100"
HOLDERS = {
    "belastingdienst": ("00000099000000000101", ["belastingdienst", "brp"]),
    "overige": ("00000099000000000102", ["duo", "uwv", "bkr"]),
}
PAGE = (ROOT / "docs/reference/federation.md").read_text()


def toml(tables):
    def inline(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f"{json.dumps(k)} = {inline(v)}" for k, v in value.items()) + "}"
        return f"[{', '.join(map(inline, value))}]" if isinstance(value, list) else json.dumps(value)

    return "".join(f"{name} = {inline(value)}\n" for name, value in tables.items())


class Federation:
    def __init__(self, demo, root):
        self.demo, self.root, self.first_port = demo, root, free_port(8)
        self.ports = {name: self.first_port + n for n, name in enumerate(["centraal", *HOLDERS])}
        self.portal_url, self.lender_port = f"http://localhost:{self.first_port + 4}", self.first_port + 5
        self.manifest = json.loads((demo / "demo.json").read_text())
        self.processes, self._parties = {}, []
        whole = tomllib.loads((demo / "bronpoort.toml").read_text())
        at_central, at_source = map(tomllib.loads, re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL))
        authority = DevelopmentCA.load(demo / "pki/ca.pem", demo / "pki/ca.key")
        for name, oin in {"centraal": CENTRAL, **{name: oin for name, (oin, _) in HOLDERS.items()}}.items():
            pki = root / name / "pki"
            shutil.copytree(demo / "pki", pki, ignore=shutil.ignore_patterns("*.key"))
            shutil.copytree(demo / "policy", root / name / "policy", ignore=shutil.ignore_patterns("tests"))
            authority.issue(pki / "server.pem", pki / "server.key", name=name, oin=oin, hosts=["localhost"])
            authority.issue(pki / "tokens.pem", pki / "tokens.key", name=name, oin=oin)
            SecretKey.generate().save(root / name / "keys/logbook.json")
        self._write_central(whole, at_central)
        for name in HOLDERS:
            self._write_source(whole, at_source, name)

    def _shared(self, whole, name, oin):
        server = whole["server"] | {"port": self.ports[name]}
        del server["public_port"]
        return {"server": server, "fsc": whole["fsc"] | {"oin": oin}} | {
            k: whole[k] for k in ("policy", "logbook")
        }

    def _write_central(self, whole, documented):
        folder, parties = self.root / "centraal", dict(whole["parties"])
        shutil.copy(self.demo / "keys/scheme.json", folder / "keys")
        (folder / "data").mkdir()
        shutil.copy(self.demo / "data/consents.db", folder / "data")
        parties["hypotheekverlener"] = parties["hypotheekverlener"] | {
            "return_urls": [f"http://localhost:{self.lender_port}/terug"]
        }
        for name, (oin, sources) in HOLDERS.items():
            shutil.copy(self.root / name / "pki/server.pem", folder / f"pki/{name}.pem")
            own = {"oin": oin, "certificate": f"pki/{name}.pem", "sources": sources, "url": self.url(name)}
            assert own.keys() == documented["parties"]["belastingdienst"].keys()
            parties[name] = own
        portal = whole["portal"] | {"url": self.portal_url, "loopback_port": self.first_port + 4}
        roles = {
            "consent": whole["consent"],
            "scheme": {"master_keys": whole["scheme"]["master_keys"]},
            "portal": portal,
            "parties": parties,
        }
        (folder / "bronpoort.toml").write_text(toml(self._shared(whole, "centraal", CENTRAL) | roles))

    def _write_source(self, whole, documented, name):
        (oin, sources), folder, central = HOLDERS[name], self.root / name, self.root / "centraal"
        [command] = re.findall(r"`bronpoort (pseudonym issue .*?)`", PAGE)
        done = bronpoort(*command.replace("belastingdienst", name).split(), cwd=central)
        assert done.returncode == 0, done.stderr
        shutil.move(central / f"for-{name}/identity.pem", folder / "keys")
        shutil.copy(central / "pki/server.pem", folder / "pki/centraal.pem")
        (folder / "data").mkdir()
        for source in sources:
            shutil.copy(self.demo / f"data/{source}.db", folder / "data")
        own = {
            "consent": documented["consent"] | {"url": self.url("centraal")},
            "sources": {s: whole["sources"][s] | {"identity_key": "keys/identity.pem"} for s in sources},
            "parties": whole["parties"] | documented["parties"],
            "grants": [grant for grant in whole["grants"] if grant["source"] in sources],
        }
        (folder / "bronpoort.toml").write_text(toml(self._shared(whole, name, oin) | own))

    def url(self, name):
        return f"https://localhost:{self.ports[name]}"

    def config(self, name):
        return load_config(self.root / name / "bronpoort.toml")

    def grants(self, at, oin):
        held = read_directory(self.config(at)).grants.values()
        return {f"{grant.source}/{grant.service}": grant.hash for grant in held if grant.peer == oin}

    def party(self, name, at):
        """One of the demo's parties, or another installation, calling the installation `at`."""
        if name in self.ports:
            files, oin = self.root / name / "pki/server", self.config(name).fsc.oin
        else:
            files, oin = self.demo / "pki" / name, self.manifest["parties"][name]["oin"]
        pair = Path(f"{files}.pem"), Path(f"{files}.key")
        self._parties.append(Party(self.url(at), self.demo / "pki/ca.pem", *pair, oin, self.grants(at, oin)))
        return self._parties[-1]

    def start(self, *names):
        for name in names:
            with (self.root / name / "server.log").open("a") as log:
                command = [sys.executable, "-m", "bronpoort", "serve"]
                self.processes[name] = subprocess.Popen(command, cwd=self.root / name, stdout=log, stderr=log)
        deadline = time.monotonic() + 120
        for name in names:
            http = self.party("gemeente", name).http
            while True:
                try:
                    http.get("/health")
                    break
                except httpx.TransportError:
                    log = self.root / name / "server.log"
                    assert self.processes[name].poll() is None and time.monotonic() < deadline, (
                        log.read_text()
                    )
                    time.sleep(0.1)

    def signal(self, name, number):
        os.kill(self.processes[name].pid, number)

    def stop(self, name):
        process = self.processes.pop(name)
        process.kill()
        process.wait()

    def close(self):
        for party in self._parties:
            party.http.close()
        for name in list(self.processes):
            self.stop(name)
