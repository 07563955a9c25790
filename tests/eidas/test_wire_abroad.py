"""The test member state's pages, against the bare wire."""

from dataclasses import replace
from types import SimpleNamespace

import httpx
import pytest
from bs4 import BeautifulSoup
from starlette.routing import Router

from bronpoort.demo.abroad.identities import IDENTITIES
from bronpoort.demo.abroad.state import MemberState
from bronpoort.saml.eidas.model import LEGAL, NATURAL, REPRESENTATIVE, Handoff, Value
from bronpoort.saml.etd.model import Failure
from bronpoort.server.eidas_node import node_metadata, open_connector, open_proxy
from tests.etd_catalog.support import key_files
from tests.support import eidas_wire
from tests.support.eidas_wire import ANSWER, QUESTION, arrival, authority, settings
from tests.support.saml import key

pytestmark = pytest.mark.anyio
database = eidas_wire.database

URLS = {"connector": "https://nl.example/in", "proxy": "https://nl.example/out"}


def world_in(folder, database, origin):
    own, other = (
        dict(zip(("key", "certificate"), key_files(folder, key(name, "ec")), strict=True))
        for name in ("nl", "nl-encryption")
    )
    signers = {code: f"peers/{code}.pem" for code in ("XA", "XB")}
    ours = settings(folder, saml=own | {"encryption": other, "metadata": "peers", "signers": signers})
    files = [folder / f"{role}.xml" for role in URLS]
    for file in files:
        file.write_bytes(node_metadata(ours, URLS[file.stem], file.stem))
    states = [
        MemberState(folder / "keys", authority(), f"{origin}/{code}", database, files, folder / "peers", code)
        for code in signers
    ]
    return SimpleNamespace(
        app=Router([route for state in states for route in state.routes()]),
        service_url=states[0].service_url,
        connector=open_connector(ours, None, URLS["connector"], database),
        proxy=open_proxy(ours, None, URLS["proxy"], database),
    )


@pytest.fixture(scope="module")
def world(tmp_path_factory, database):
    return world_in(tmp_path_factory.mktemp("abroad"), database, "https://abroad.example")


@pytest.fixture
async def browser(world):
    async with httpx.AsyncClient(transport=httpx.ASGITransport(world.app)) as client:
        yield client


def page_of(response):
    return BeautifulSoup(response.text, "html.parser")


def hidden(response):
    return {each["name"]: each["value"] for each in page_of(response).select("[type=hidden]")}


async def log_in(world, browser, question=QUESTION, **choice):
    handoff, sent = await world.connector.start(question, "state")
    page = await browser.post(handoff.url, data=handoff.fields, follow_redirects=True)
    assert "Testomgeving" in page.text and "Gemeente Zoë &amp; &lt;co&gt;" in page.text
    back = await browser.post(page.url, data={"level": "high", **choice})
    assert page_of(back).form["action"] == f"{URLS['connector']}/acs"
    assert "https://nl.example" in back.headers["content-security-policy"].partition("form-action")[2]
    assert (await browser.get(page.url)).status_code == 410
    came = arrival(Handoff("", hidden(back)))
    return await world.connector.finish(came, country=question.citizen_country, request_id=sent)


async def test_each_identity_gives_its_mandatory_set_and_what_is_asked(world, browser):
    assert world.connector.countries() == ["XA", "XB"]
    told = {name: (await log_in(world, browser, identity=name)).attributes for name in IDENTITIES}
    assert told["eleni"].keys() == told["sam"].keys() == QUESTION.attributes.keys()
    assert told["eleni"][NATURAL + "CurrentGivenName"] == (Value("Eleni"), Value("Ελένη", is_latin=False))
    assert told["company"][LEGAL + "LegalPersonIdentifier"] == (Value("XA/NL/TEST9001"),)
    assert LEGAL + "LEI" not in told["company"]
    for name in ("company", "guardian"):
        assert NATURAL + REPRESENTATIVE + "PersonIdentifier" in told[name]
    other = await log_in(world, browser, replace(QUESTION, citizen_country="XB"), identity="sam", level="low")
    assert (other.subject, other.level) == ("XB/NL/TEST0003", "low")
    assert (await log_in(world, browser, answer="cancel")).reason == "AuthnFailed"


DUTCH = replace(
    ANSWER,
    subject="NL/XA/1",
    attributes=ANSWER.attributes | {NATURAL + "PersonIdentifier": (Value("NL/XA/1"),)},
)


@pytest.mark.parametrize(
    ("outcome", "status"),
    [(DUTCH, "Success"), (Failure("Responder", "AuthnFailed"), "Responder/AuthnFailed")],
)
async def test_the_service_asks_what_was_chosen_and_shows_what_came(world, browser, outcome, status):
    form = hidden(await browser.get(world.service_url))
    form |= {"person": "legal", "level": "high", "sector": "private", "optional": ["LEI", "Gender"]}
    assert (await browser.post(world.service_url, data=form | {"provider": "a\0"})).status_code == 400
    sent = await browser.post(world.service_url, data=form)
    request, failure = await world.proxy.read_request(arrival(Handoff(sent.headers["location"])))
    asked = request.question
    assert (asked.provider_country, asked.level, asked.is_public, asked.provider_name) == (
        "XA",
        "high",
        False,
        None,
    )
    wanted = {LEGAL + "LegalPersonIdentifier": True, LEGAL + "LegalName": True, LEGAL + "LEI": False}
    assert (asked.attributes, failure) == (wanted, None)
    back = await world.proxy.answer(request, outcome)
    page = page_of(await browser.post(back.url, data=back.fields, follow_redirects=True))
    assert page.find(id="status").text == status
    assert ("d'Été & <co>" in page.text) == bool(page.find(id="attributes")) == (outcome is DUTCH)
    assert (await browser.post(back.url, data=back.fields)).status_code == 400
