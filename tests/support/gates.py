"""A real gate around a source and a catalog of the test's own, without HTTP."""

import asyncio
import time
from contextlib import contextmanager

from bronpoort.catalog.reader import read_catalog
from bronpoort.consent.register import ConsentRegister
from bronpoort.fsc.grants import Grant
from bronpoort.fsc.peers import Peer
from bronpoort.fsc.tracing import Trace
from bronpoort.keys.secret import SecretKey
from bronpoort.logbook.writer import Logbook
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.wasm import WasmEngine
from bronpoort.pep.consents import OwnConsents
from bronpoort.pep.gate import Gate
from bronpoort.pep.identity import Identities
from bronpoort.pep.parties import Call, Directory, Party
from bronpoort.pep.persons import Persons
from bronpoort.pep.policy import Policy, Schemas
from bronpoort.pseudonyms.authority import SchemeAuthority
from bronpoort.pseudonyms.keyfiles import parse_key
from bronpoort.schema.fit import catalog_faults
from bronpoort.schema.selection import Request
from bronpoort.store.database import Database, resolve_url
from bronpoort.store.migrate import LOGBOOK, STATE, migrate
from bronpoort.textfiles import write_file

OIN = "00000099000000000001"
SOURCE = "bron"


def service_file(name, scopes, basis="consent", bsn="never"):
    return f"""
service: {name}
name: Proef
purpose: Proeven
processing_activity: https://register.example/{name}
basis: {basis}
providers: {{oin: "{OIN}"}}
bsn: {bsn}
requests_per_hour: 1000000
scopes:
{scopes}"""


def write_policy(folder, *service_files):
    write_file(folder / "vocabulary.yaml", "laws: {Proefwet: Een wet}\nsectors: {qtsps: QTSPs, oots: EU}")
    for number, text in enumerate(service_files):
        write_file(folder / "catalog" / f"{number}.yaml", text)
    return read_catalog(folder)


class Bench:
    """Calls the gate as the one party that holds a grant for every service."""

    def __init__(self, runner, gate, authority):
        self._runner, self.gate, self._authority = runner, gate, authority

    def run(self, coroutine):
        return self._runner.run(coroutine)

    def consent(self, service, bsn, scopes=None):
        entry, person = self.gate.policy.catalog.services[service], Persons(self._authority).with_bsn(bsn)
        scopes = scopes or entry.scope_names()
        return self.gate.consents.register.give(
            party=OIN, service=entry, scopes=scopes, now=int(time.time()), person=person
        ).id

    def ask(self, service, query, variables=None, operation=None):
        call = Call(
            Peer(OIN, "Proef", "", "key", 2**40),
            service,
            SOURCE,
            service,
            Trace.continuing(None),
            time.time(),
        )
        return self._runner.run(self.gate.answer(call, Request(query, variables or {}, operation)))


@contextmanager
def gate_around(source, folder, *service_files, marked=(), claims=None):
    catalog = write_policy(folder, *service_files)
    schemas = Schemas({SOURCE: (source.schema, marked)})
    assert [str(fault) for fault in catalog_faults(catalog, [SOURCE], schemas.for_service)] == []
    database = Database(resolve_url("gate.db", folder), "the database", create=True)
    migrate(database, STATE)
    migrate(database, LOGBOOK)
    authority = SchemeAuthority.generate("00000099000000000200")
    grants = {name: Grant(name, OIN, "key", SOURCE, name, 0, 2**40, False) for name in catalog.services}
    gate = Gate(
        Policy(Bundle.of(catalog), WasmEngine(Bundle.of(catalog)), schemas),
        Directory({OIN: Party(claims=claims or {})}, grants),
        {SOURCE: source},
        OwnConsents(ConsentRegister(database), authority),
        Identities({SOURCE: parse_key(authority.issue_identity_key("00000099000000000100"))}),
        Logbook(database, SecretKey.generate()),
    )
    with asyncio.Runner() as runner:
        try:
            yield Bench(runner, gate, authority)
        finally:
            for part in (gate.logbook, gate.policy.engine, source):
                runner.run(part.close())
            database.close()
