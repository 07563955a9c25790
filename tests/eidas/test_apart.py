"""A broker, a berichtenservice and a koppelpunt as three installations, with the light protocol abroad."""

import re
import shutil
import tomllib
from contextlib import ExitStack
from dataclasses import replace
from urllib.parse import parse_qsl

import pytest
import tomlkit
from starlette.responses import JSONResponse
from starlette.routing import Route

from bronpoort.catalog.attributes import ATTRIBUTES_BY_FIELD, BSN
from bronpoort.demo.mandates import BAKERY, CAFE
from bronpoort.mandates.entries import Terms
from bronpoort.saml.eidas.model import LEGAL, NATURAL, Value
from bronpoort.saml.eidas.wire import light_messages
from bronpoort.saml.eidas.wire.light_token import Tokens
from bronpoort.saml.etd.desk import LOGIN_ID
from bronpoort.saml.etd.model import ConsumingService, Statement
from bronpoort.server.config import load_config
from bronpoort.server.eidas import eidas_metadata
from bronpoort.server.koppelpunt import koppelpunt_metadata
from bronpoort.server.mandates import open_mandates
from bronpoort.xmldoc.document import new_id
from tests.eidas.borders import BorderDemo, light_tables, with_node
from tests.etd.support import JAN, Browser, Provider
from tests.support.eidas_wire import QUESTION, SECRET, answer_with, now
from tests.support.outside import free_port
from tests.support.running import running

BROKER, RELAY, MATCHER = (f"00000099000000000{n}00" for n in (1, 2, 4))
TOWN, PARKING, BENEFIT = "00000099000000000003", 1, 4
RULED = f"urn:etoegang:DV:{RELAY}:services:70000"


class Node:
    """An eIDAS-Node's side of the light protocol, with a stand-in for its Ignite."""

    def __init__(self):
        self.caches, self.url = {}, None

    async def ignite(self, request):
        form = dict(parse_qsl((await request.body()).decode()))
        place = form["cacheName"], form["key"]
        if form["cmd"] == "put":
            self.caches[place] = form["val"]
        found = form["cmd"] == "put" or self.caches.pop(place, None)
        return JSONResponse({"successStatus": 0, "response": found})

    def take(self, browser, cache, issuer):
        field = browser.page.find("input", attrs={"name": "token"})
        assert field, browser.text
        token = Tokens(f"specificCommunicationDefinition{issuer}", SECRET).read(field["value"], now())
        return self.caches.pop((cache, token.id)).encode()

    def give(self, browser, cache, issuer, message, path):
        self.caches[cache, key := new_id()] = message.decode()
        token = Tokens(f"specificCommunicationDefinition{issuer}", SECRET).write(key, now())
        return browser.go(self.url + path, {"token": token})

    def answer(self, browser, answer):
        sent = self.take(browser, "specificNodeConnectorRequestCache", "ConnectorRequest")
        request, failure = light_messages.read_request(sent, "XA", "")
        assert failure is None
        reply = light_messages.write_response(request, answer, "urn:node")
        cache = "nodeSpecificConnectorResponseCache"
        return self.give(browser, cache, "ConnectorResponse", reply, "/eidas/connector/acs")

    def ask(self, question):
        request = light_messages.write_request(question, "_asked", "urn:node", "state")
        cache = "nodeSpecificProxyserviceRequestCache"
        return self.give(Browser(), cache, "ProxyserviceRequest", request, "/eidas/proxy/sso")

    def told(self, browser):
        reply = self.take(browser, "specificNodeProxyserviceResponseCache", "ProxyserviceResponse")
        return light_messages.read_response(reply, "NL", "_asked", 0)


def split_off(demo, whole, table, oin, source, services):
    """An installation with that one role, under its own OIN and with no state of the others."""
    folder, port = demo.folder.with_name(table), free_port(10)
    shutil.copytree(demo.folder, folder, ignore=shutil.ignore_patterns("data", "catalog", "tests"))
    for name in ("data", "policy/catalog"):
        (folder / name).mkdir()
    for file in demo.folder.glob("data/brp.db*") if table == "koppelpunt" else ():
        shutil.copy(file, folder / "data")
    for name in services:
        shutil.copy(demo.folder / f"policy/catalog/{name}.yaml", folder / "policy/catalog")
    for stem in (
        "pki/server",
        "pki/tokens",
        whole[table].get("inbound", whole[table])["key"].removesuffix(".key"),
    ):
        files = [folder / f"{stem}.{ending}" for ending in ("pem", "key")]
        for file in files:
            file.unlink()
        demo.federation.test_ca().issue(*files, name=table, oin=oin, rsa_bits=2048, hosts=["localhost"])
    own = {name: whole[name] for name in ("version", "policy", "logbook", "scheme")} | {
        "server": whole["server"] | {"port": port, "public_port": port + 1},
        "fsc": whole["fsc"] | {"oin": oin},
        "sources": {source: whole["sources"][source]},
        "parties": {"gemeente": whole["parties"]["gemeente"]},
        "grants": [one for one in whole["grants"] if one["source"] == source and one["service"] in services],
        table: whole[table] | {"url": f"http://localhost:{port + 2}", "loopback_port": port + 2},
    }
    (folder / "bronpoort.toml").write_text(tomlkit.dumps(own))
    return folder, load_config(folder / "bronpoort.toml")


@pytest.fixture(scope="module")
def demo(built_demo, tmp_path_factory):
    demo = BorderDemo(built_demo, tmp_path_factory.mktemp("apart"))
    demo.node, catalog = Node(), demo.folder / "policy/catalog"
    demo.pages.append(Route("/ignite", demo.node.ignite, methods=["POST"]))
    wanted = {PARKING: {ATTRIBUTES_BY_FIELD["persoon.achternaam"].name: False}, BENEFIT: {}}
    asked = [ConsumingService(n, f"urn:etoegang:DV:{TOWN}:services:{n}", wanted[n]) for n in wanted]
    demo.town = Provider(demo, "town", f"urn:etoegang:DV:{TOWN}:entities:9001", asked)
    (demo.folder / "token.secret").write_text(SECRET)
    demo.add_settings(f'[[eidas.outbound.rules]]\nservice_id = "{RULED}"\nprovider_name = "Douane"')
    text = with_node(demo.config_file.read_text(), light_tables(f"http://localhost:{demo.back_port + 1}"))
    text = re.sub(f"(EB|DV):{BROKER}", rf"\1:{RELAY}", text).replace(f"AD:{BROKER}", f"AD:{MATCHER}")
    whole = tomllib.loads(text)
    for file in (*catalog.glob("europa-*"), catalog / "brp-koppelpunt.yaml"):
        file.write_text(file.read_text().replace(BROKER, RELAY))
    ruled = demo.service("europa-persoon-substantieel-publiek") | {"service": "douane"}
    ruled["etd"]["uuid"] = "99990000-0000-4000-8000-000000002000"
    ruled["etd"]["instances"][0] |= {"id": RULED, "uuid": "99990000-0000-4000-8000-000000002001"}
    demo.write_service(ruled)

    relay, relays = split_off(demo, whole, "eidas", RELAY, "login", ["parkeervergunning", "uitkering"])
    matcher, matchers = split_off(demo, whole, "koppelpunt", MATCHER, "koppelpunt", ["brp-koppelpunt"])
    del whole["eidas"], whole["koppelpunt"], whole["sources"]["koppelpunt"]
    (catalog / "brp-koppelpunt.yaml").unlink()
    demo.config_file.write_text(tomlkit.dumps(whole))
    demo.federation.config = demo.federation.config.model_copy(update={"eidas": None, "koppelpunt": None})

    demo.publish("berichtenservice", inbound := eidas_metadata(relays, "inbound"))
    demo.publish("berichtenservice-dv", eidas_metadata(relays, "outbound"))
    (matcher / "eidas/koppelpunt-metadata/berichtenservice.xml").write_bytes(inbound)
    (relay / "eidas/koppelpunt.xml").write_bytes(koppelpunt_metadata(matchers))
    demo.node.url = relays.eidas.url
    with ExitStack() as stack:
        stack.enter_context(demo.served())
        stack.enter_context(running(matcher, matchers.server.port))
        demo.relay = stack.enter_context(running(relay, relays.server.port))
        yield demo


def from_abroad(demo, index, identifier):
    answer = answer_with(
        PersonIdentifier=identifier,
        CurrentGivenName="Fatima",
        CurrentFamilyName="El Fictief",
        DateOfBirth="1993-11-02",
    )
    return demo.node.answer(
        demo.town.start(Browser(), index, country="XA"), replace(answer, subject=identifier)
    )


def test_a_foreigner_gets_her_bsn_from_the_other_installation(demo):
    assert BSN in demo.town.outcome(from_abroad(demo, BENEFIT, "XA/NL/1")).user


def test_an_inbound_login_is_asked_about_at_the_berichtenservice(demo):
    login = demo.town.outcome(from_abroad(demo, PARKING, "XA/NL/2")).plain[LOGIN_ID]
    query = "query ($l: UUID!) { login(id: $l) { persoon { achternaam } } }"
    there, at_broker = (
        one.party("gemeente").ask(query, "login/parkeervergunning", l=login)
        for one in (demo.relay, demo.installation)
    )
    assert there.json() == {"data": {"login": {"persoon": {"achternaam": "Fictief"}}}}
    assert "data" not in at_broker.json()


def test_an_identifier_for_another_destination_logs_nobody_in(demo, caplog):
    browser = from_abroad(demo, PARKING, "XA/DE/1")
    assert browser.page or not isinstance(demo.town.outcome(browser), Statement)
    assert "meant for another country than NL" in caplog.text


OURS = replace(QUESTION, citizen_country="NL", provider_country="XA")


def test_a_rules_service_is_found_by_its_index(demo):
    browser = demo.node.ask(replace(OURS, provider_name="Douane")).log_in(JAN)
    assert demo.installation.records("login_request")[-1].service == "douane"
    told = demo.node.told(browser.submit(answer="yes"))
    assert told.attributes[NATURAL + "CurrentGivenName"] == (Value("Jan"),)


def test_a_company_abroad_has_what_the_register_holds_and_a_lasting_identifier(demo):
    words = ("LegalPersonIdentifier", "LegalName", "TaxReference", "D-2012-17-EUIdentifier")
    asked = {LEGAL + word: False for word in (*words, "VATRegistrationNumber", "LegalPersonAddress")}
    trader, moment = replace(CAFE, name="Eenmanszaak Proef", kvk="99990009"), int(now().timestamp())
    with open_mandates(demo.installation.config) as register:
        jan = next(
            one.mandate.holder for one in register.of_party(BAKERY) if hasattr(one.mandate.holder, "person")
        )
        register.enter(trader, jan, Terms(not_after=moment + 600), moment)

    def sent(company, **changes):
        browser = demo.node.ask(replace(OURS, attributes=asked, **changes)).log_in(JAN)
        browser.submit(party=next(key for text, key in browser.options().items() if company.name in text))
        told = demo.node.told(browser.submit(answer="yes")).attributes
        return {uri.removeprefix(LEGAL): told[uri][0].text for uri in asked if uri in told}

    sole, bakery = sent(trader), sent(BAKERY)
    assert sent(trader, is_public=False) == sole
    assert sole.pop(words[0]) != bakery.pop(words[0])
    assert sole == {"LegalName": trader.name, words[3]: trader.kvk}
    assert bakery == {"LegalName": BAKERY.name, "TaxReference": BAKERY.rsin, words[3]: BAKERY.kvk}
