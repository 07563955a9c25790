"""Fictitious eTD parties that reach each other over mutual TLS on the loopback address."""

import asyncio
import threading
from contextlib import ExitStack, contextmanager
from urllib.parse import urlsplit

from starlette.routing import Router

from bronpoort.keys.development import DevelopmentCA
from bronpoort.saml.etd import paths
from bronpoort.saml.etd.back_channel import BackChannel
from bronpoort.saml.etd.directory import Directory
from bronpoort.saml.etd.entity import Entity, own_metadata
from bronpoort.saml.etd.model import ConsumingService
from bronpoort.saml.ledger import Ledger
from bronpoort.server.listeners import Listener, listening
from bronpoort.server.tls import client_context, server_context
from bronpoort.store.database import Database, resolve_url
from bronpoort.store.migrate import migrate
from bronpoort.store.once import MIGRATIONS
from tests.support.outside import free_port
from tests.support.saml import key

OINS = {name: f"9999999900000000000{number}" for number, name in enumerate(("dv", "hm", "ad", "other"), 1)}
DV, HM, AD, OTHER = (
    f"urn:etoegang:{role}:{oin}:entities:9001"
    for role, oin in zip(("DV", "HM", "AD", "DV"), OINS.values(), strict=True)
)
SERVICE, SECOND_SERVICE = (f"urn:etoegang:DV:{OINS['dv']}:services:{index}" for index in (9001, 9002))
FIRST_NAME, BIRTH = (f"urn:etoegang:1.9:attribute:{name}" for name in ("FirstName", "DateOfBirth"))

_SERVICES = [
    ConsumingService(1, SERVICE, {FIRST_NAME: True, BIRTH: False}),
    ConsumingService(2, SECOND_SERVICE),
]
_PARTIES = {
    "dv": (DV, {"requester": True, "services": _SERVICES, "names": {"nl": "Gemeente Voorbeeld"}}),
    "hm": (HM, {"requester": True, "responder": True, "names": {"nl": "Makelaar", "en": "Broker"}}),
    "ad": (AD, {"responder": True, "artifact_only": True, "highest_level": "loa4"}),
    "other": (OTHER, {"requester": True}),
}


def arriving(url):
    """A URL as the method, query and body that a server sees."""
    return "GET", urlsplit(url).query.encode(), b""


@contextmanager
def serving(listeners):
    """In a thread of its own, so that it outlives each test's event loop."""
    loop, served = asyncio.new_event_loop(), listening(listeners)
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    try:
        asyncio.run_coroutine_threadsafe(served.__aenter__(), loop).result(30)
        yield
    finally:
        asyncio.run_coroutine_threadsafe(served.__aexit__(None, None, None), loop).result(30)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


def open_database(folder):
    database = Database(resolve_url("saml.db", folder), "the ledger", create=True)
    migrate(database, MIGRATIONS)
    return database


class Recording:
    """Keeps every envelope that passes."""

    def __init__(self, client, seen):
        self.client, self.seen = client, seen

    async def call(self, url, envelope):
        answer = await self.client.call(url, envelope)
        self.seen += [envelope, answer]
        return answer


class Network:
    """`dv`, `hm`, `ad` and `other` are entities that all know each other. Their pages are on `page_port`."""

    def __init__(self, folder):
        self.folder, self.seen, self.port = folder, [], free_port(2)
        self.page_port, self.database = self.port + 1, open_database(folder)
        self.ca = DevelopmentCA.create("Test CA")
        self.ca.save(folder / "ca.crt", folder / "ca.key")
        (folder / "metadata").mkdir()
        places = {}
        for name, (entity_id, roles) in _PARTIES.items():
            self.ca.issue(*self.tls(name), name=name, oin=OINS[name], hosts=["127.0.0.1"])
            urls = f"http://127.0.0.1:{self.page_port}/{name}", f"https://127.0.0.1:{self.port}/{name}"
            places[name] = (entity_id, *urls, key(name), [key(name)])
            (folder / "metadata" / f"{name}.xml").write_bytes(own_metadata(*places[name], **roles))
        self.directory, ledger = Directory([folder / "metadata"]), Ledger(self.database)
        self.dv, self.hm, self.ad, self.other = self.entities = [
            Entity(*place, self.directory, ledger, Recording(self.client(name), self.seen))
            for name, place in places.items()
        ]

    def tls(self, name):
        return self.folder / f"{name}.crt", self.folder / f"{name}.key"

    def client(self, name, **options):
        return BackChannel(client_context(*self.tls(name), ca=self.folder / "ca.crt"), **options)

    def listener(self, routes, port):
        context = server_context(*self.tls("hm"), client_ca=self.folder / "ca.crt")
        return Listener(Router(routes), "127.0.0.1", port, context)


@contextmanager
def running_network(folder):
    with ExitStack() as stack:
        network = Network(folder)
        stack.callback(network.database.close)
        routes = [
            each.artifact_route(urlsplit(each.address(paths.ARTIFACT)).path) for each in network.entities
        ]
        stack.enter_context(serving([network.listener(routes, network.port)]))
        yield network
