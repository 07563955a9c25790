"""An installation with a source of logins, two services that read them, and logins to ask about."""

import asyncio
import shutil
import time
import uuid
from contextlib import AsyncExitStack, contextmanager
from functools import cache

from bronpoort.fsc.peers import Peer
from bronpoort.fsc.tracing import Trace
from bronpoort.keys.secret import SecretKey
from bronpoort.logins.model import Attribute, Login
from bronpoort.mandates.model import Citizen
from bronpoort.pep.parties import Call, Party
from bronpoort.pep.persons import Persons
from bronpoort.saml.etd.translation import query_for
from bronpoort.schema.selection import Request
from bronpoort.server.config import load_config
from bronpoort.server.installation import open_gate
from bronpoort.textfiles import write_file
from tests.support.running import Installation

LENDER, TOWN, INTEGRATOR = (f"0000009900000000000{number}" for number in (1, 3, 4))
USER, OTHER = "999990019", "999990020"
SERVICE_ID = f"urn:etoegang:DV:{LENDER}:services:71"
INSTANCE = "00000000-0000-4000-8000-000000000072"

DESK = f"""
service: balie
name: Balie
purpose: Een aanvraag aannemen
processing_activity: https://register.example/balie
basis: consent
providers: {{oin: ["{LENDER}", "{TOWN}"]}}
integrators: "{INTEGRATOR}"
etd:
  uuid: 00000000-0000-4000-8000-000000000071
  identifiers: [KvKnr, Pseudo]
  instances:
    - id: {SERVICE_ID}
      uuid: {INSTANCE}
      organisation: Proefbank
scopes:
  inlog:
    source: proefinlog
    query: login
    arguments: {{id: login}}
    fields:
      niveau: {{purpose: Proef}}
      context: {{purpose: Proef}}
      gebruiker.specifiekPseudoniem: {{purpose: Proef}}
      gebruiker.versleuteldPseudoniem: {{purpose: Proef}}
      belanghebbende.specifiekPseudoniem: {{purpose: Proef}}
      belanghebbende.kvkNummer: {{purpose: Proef}}
      tussenpartij.naam: {{purpose: Proef}}
      machtiging.rol: {{purpose: Proef}}
      persoon.achternaam: {{purpose: Proef}}
      persoon.email: {{purpose: Proef}}
      persoon.minstens18: {{purpose: Proef}}
"""
PERMIT = f"""
service: vergunning
name: Vergunning
purpose: Een vergunning verlenen
processing_activity: https://register.example/vergunning
basis: {{law: Proefwet}}
providers: {{oin: "{TOWN}"}}
bsn: allowed
scopes:
  inlog:
    source: proefinlog
    query: login
    arguments: {{id: login}}
    fields:
      gebruiker.versleuteldBsn: {{purpose: Proef}}
      contextMetBsn: {{purpose: Proef}}
"""
SCHEME = '[scheme]\nmaster_keys = "keys/scheme.json"\n'
SOURCE = '[sources.proefinlog]\nkind = "login"\nstate = "logins.db"\nsecret_key = "keys/proefinlog.json"\n'
_PARTS = f"""
server = {{certificate = "pki/server.pem", key = "pki/server.key", client_ca = "pki/ca.pem"}}
policy = {{folder = "policy"}}
logbook = {{database = "logbook.db", key = "keys/logbook.json"}}
consent = {{database = "consents.db"}}
mandates = {{database = "mandates.db", secret_key = "keys/proefinlog.json"}}
grants = [
    {{party = "bank", source = "proefinlog", service = "balie"}},
    {{party = "gemeente", source = "proefinlog", service = "balie"}},
    {{party = "gemeente", source = "proefinlog", service = "vergunning"}},
]

[parties]
bank = {{oin = "{LENDER}", certificate = "pki/hypotheekverlener.pem"}}
gemeente = {{oin = "{TOWN}", certificate = "pki/gemeente.pem"}}

[fsc]
oin = "00000099000000000100"
group = "proef"
signing_certificate = "pki/tokens.pem"
signing_key = "pki/tokens.key"
"""


def write_policy(folder):
    write_file(folder / "vocabulary.yaml", "laws: {Proefwet: Een wet}")
    write_file(folder / "catalog/balie.yaml", DESK)
    write_file(folder / "catalog/vergunning.yaml", PERMIT)
    return folder


def write_installation(folder, built_demo):
    """It borrows the demo's keys and certificates."""
    for name in ("pki", "keys"):
        shutil.copytree(built_demo / name, folder / name)
    SecretKey.generate().save(folder / "keys/proefinlog.json")
    write_file(folder / "bronpoort.toml", _PARTS + SCHEME + SOURCE)
    write_policy(folder / "policy")
    return folder


class Desk:
    """Calls the installation's gate without HTTP, as a party with a grant or as the eTD edge."""

    def __init__(self, run, config, gate):
        self.run, self.config, self.gate = run, config, gate
        self.authority = gate.consents.authority
        self.citizen = cache(self._citizen)

    def _citizen(self, bsn):
        return Citizen(Persons(self.authority).with_bsn(bsn), self.gate.logbook.subject("bsn", bsn))

    def log_in(self, user=None, **changes):
        login = login_of(user or self.citizen(USER), **changes)
        self.gate.logins.source.register.enter(login, int(time.time()))
        return login.id

    def call(self, oin=LENDER, service="balie", **more):
        directory = self.gate.directory
        held = (g.hash for g in directory.grants.values() if (g.peer, g.service) == (oin, service))
        key = directory.parties.get(oin, Party()).public_key_thumbprint
        grant, trace = "" if more.get("edge") else next(held), Trace.continuing(None)
        return Call(Peer(oin, "", "", key, 2**40), grant, "proefinlog", service, trace, time.time(), **more)

    def ask(self, login, *fields, **caller):
        return self.answer(query_for(fields), {"login": login}, **caller)["login"]

    def answer(self, query, variables, **caller):
        return self.run(self.gate.answer(self.call(**caller), Request(query, variables)))

    def records(self, kind="request"):
        return Installation(self.config, self.gate).records(kind)


@contextmanager
def desk_in(folder):
    config, stack = load_config(folder / "bronpoort.toml", {}), AsyncExitStack()
    with asyncio.Runner() as runner:
        try:
            gate, _ = runner.run(stack.enter_async_context(open_gate(config)))
            yield Desk(runner.run, config, gate)
        finally:
            runner.run(stack.aclose())


def login_of(user, **changes):
    now = int(time.time())
    values = {"persoon.achternaam": "Proefpersoon", "persoon.minstens18": "true"}
    usual = {
        "id": str(uuid.uuid4()),
        "party": LENDER,
        "service": "balie",
        "service_id": SERVICE_ID,
        "service_uuid": INSTANCE,
        "level": "loa3",
        "authenticated_at": now,
        "expires_at": now + 1800,
        "attributes": {
            path: Attribute(value, "Proefregister", "2026-01-02") for path, value in values.items()
        },
        "agreed": tuple(values),
    }
    return Login(user=user, **usual | changes)
