"""A Dutch connector and another country's proxy, each made from settings as an installation's is."""

import base64
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from urllib.parse import urlencode, urlsplit

import pytest

from bronpoort.keys.development import DevelopmentCA
from bronpoort.saml.eidas.model import NATURAL, Answer, Question, Value
from bronpoort.saml.eidas.wire.names import MANDATORY
from bronpoort.server.eidas_node import node_metadata, open_connector, open_proxy
from bronpoort.server.eidas_node_settings import NodeSettings
from bronpoort.xmldoc.document import parse, serialise
from bronpoort.xmldoc.names import DS
from tests.etd_catalog.support import key_files
from tests.support.etd_wire import open_database
from tests.support.saml import key

CONNECTOR, PROXY = "https://nl.example/in", "https://xa.example/out"
SECRET = "a secret for tests alone"

QUESTION = Question(
    citizen_country="XA",
    provider_country="NL",
    level="substantial",
    is_public=True,
    attributes={NATURAL + word: True for word in MANDATORY[NATURAL]} | {NATURAL + "Gender": False},
    provider_name="Gemeente Zoë & <co>",
    requester_id="urn:example:gemeente",
    name_id_format="urn:oasis:names:tc:SAML:2.0:nameid-format:persistent",
)
ANSWER = Answer(
    level="high",
    subject="XA/NL/1",
    authenticated_at=1_700_000_000,
    attributes={
        NATURAL + "PersonIdentifier": (Value("XA/NL/1"),),
        NATURAL + "CurrentFamilyName": (Value("d'Été & <co>"), Value("Δοκιμή", is_latin=False)),
        NATURAL + "CurrentGivenName": (Value("Eleni"),),
        NATURAL + "DateOfBirth": (Value("1985-03-25"),),
    },
)


def answer_with(**values):
    changed = {NATURAL + word: (Value(text),) for word, text in values.items()}
    return replace(ANSWER, attributes=ANSWER.attributes | changed)


def now():
    return datetime.now(UTC)


@cache
def authority():
    return DevelopmentCA.create("Test")


def arrival(handoff):
    if handoff.fields:
        return "POST", b"", urlencode(handoff.fields).encode()
    return "GET", urlsplit(handoff.url).query.encode(), b""


def message(handoff):
    return base64.b64decode(handoff.fields.get("SAMLRequest") or handoff.fields["SAMLResponse"])


def posted(content):
    field = "SAMLResponse" if parse(content).tag.endswith("Response") else "SAMLRequest"
    return "POST", b"", urlencode({field: base64.b64encode(content)}).encode()


def unsigned(content):
    root = parse(content)
    root.remove(root.find(f"{DS}Signature"))
    return root


def settings(folder, **given):
    return NodeSettings.model_validate(given, context={"base": folder})


class Pair:
    """`keys` replaces the files of "nl", "nl-encryption" or "xa" by a key's place and a certificate."""

    def __init__(self, folder, database, kind="ec", *, keys=None, homes=("NL", "XA"), **of_connector):
        names = ("nl", "nl-encryption", "xa")
        self.files = {name: (keys or {}).get(name) or key_files(folder, key(name, kind)) for name in names}
        nl, encryption, xa = ({"key": str(k), "certificate": str(c)} for k, c in self.files.values())
        ours, theirs = homes
        asking = nl | {
            "encryption": encryption,
            "metadata": "proxy.xml",
            "signers": {theirs: xa["certificate"]},
        }
        answering = xa | {"metadata": "connector.xml", "signers": {ours: nl["certificate"]}}
        self.asking = settings(folder, country=ours, saml=asking | of_connector)
        self.answering = settings(folder, country=theirs, saml=answering)
        (folder / "connector.xml").write_bytes(node_metadata(self.asking, CONNECTOR, "connector"))
        (folder / "proxy.xml").write_bytes(node_metadata(self.answering, PROXY, "proxy"))
        self.folder, self.database = folder, database
        self.connector = open_connector(self.asking, None, CONNECTOR, database)
        self.proxy = open_proxy(self.answering, None, PROXY, database)

    async def asked(self, question=QUESTION):
        handoff, _ = await self.connector.start(question, "state")
        request, failure = await self.proxy.read_request(arrival(handoff))
        assert failure is None
        return request

    async def finish(self, came, request):
        return await self.connector.finish(came, country="XA", request_id=request.id)

    async def login(self, outcome=ANSWER):
        request = await self.asked()
        return await self.finish(arrival(await self.proxy.answer(request, outcome)), request)

    async def request_after(self, change):
        """What the proxy makes of a request that the connector signed after `change`."""
        root = unsigned(message((await self.connector.start(QUESTION, "state"))[0]))
        change(root)
        return await self.proxy.read_request(posted(serialise(self.connector.own.signed(root))))


class LightPair(Pair):
    """With the node between them left out: each reads the cache that the other writes."""

    def __init__(self, folder, database, **light):
        (folder / "secret").write_bytes(f"\ufeff{SECRET}\r\n".encode())
        link = {"url": "https://node.example/light", "request_secret": "secret", "response_secret": "secret"}
        link |= {"request_cache": "asked", "response_cache": "answered"}
        link |= {"request_issuer": "asker", "response_issuer": "answerer"}
        asking = settings(folder, light={"connector": link | {"countries": ["xa"]}, **light})
        answering = settings(folder, country="XA", light={"proxy": link, **light})
        self.connector = open_connector(asking, None, CONNECTOR, database)
        self.proxy = open_proxy(answering, None, PROXY, database)


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    with closing(open_database(tmp_path_factory.mktemp("ledger"))) as opened:
        yield opened


@pytest.fixture(scope="module")
def pair(tmp_path_factory, database):
    return Pair(tmp_path_factory.mktemp("pair"), database)


@pytest.fixture(scope="module")
def light(tmp_path_factory, database):
    return LightPair(tmp_path_factory.mktemp("light"), database)
