"""The test authentication service, as a broker and a browser meet it."""

import time
from dataclasses import replace
from types import SimpleNamespace

import httpx
import pytest
from starlette.routing import Router

from bronpoort.catalog.attributes import BSN
from bronpoort.demo.authentication.persons import Person
from bronpoort.demo.authentication.service import AuthenticationService
from bronpoort.demo.authentication.sessions import IDLE_SECONDS
from bronpoort.errors import InputError
from bronpoort.logins.model import Attribute
from bronpoort.pages import visit
from bronpoort.saml.etd import paths
from bronpoort.saml.etd.model import Failure, Question
from bronpoort.saml.etd.requester import Requester
from bronpoort.store.once import Once
from bronpoort.xmldoc.document import encode
from tests.support.etd_wire import AD, BIRTH, arriving, running_network
from tests.support.saml import assert_valid

pytestmark = pytest.mark.anyio

JAN, ZOE = "999990019", "999990032"
INFIX = "urn:etoegang:1.9:attribute:FamilyNameInfix"
QUESTION = Question(level="loa3", attributes={BIRTH: True, INFIX: False}, provider_name="Gemeente <A>")


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    with running_network(tmp_path_factory.mktemp("authentication")) as network:
        service = AuthenticationService(network.ad, Once(network.database), lambda bsn: bsn[::-1].encode())
        network.pages = Router(service.page_routes())
        yield network


class Browser:
    def __init__(self, net):
        self.broker, self.http = (
            Requester(net.hm),
            httpx.AsyncClient(transport=httpx.ASGITransport(net.pages)),
        )

    async def start(self, **changes):
        """The page, or the outcome if none is shown."""
        url, self.request_id = await self.broker.start(AD, replace(QUESTION, **changes), "r", as_broker=True)
        return await self._follow(await self.http.get(url))

    async def choose(self, page, **form):
        return await self._follow(await self.http.post(page.url, data={"bsn": JAN, "level": "loa3"} | form))

    async def log_in(self, **form):
        return await self.choose(await self.start(), **form)

    async def is_logged_in(self, **changes):
        return not isinstance(await self.start(**changes), httpx.Response)

    async def _follow(self, response):
        while response.is_redirect and response.headers["location"].startswith("/"):
            response = await self.http.send(response.next_request)
        if not response.is_redirect:
            return response
        back = arriving(response.headers["location"])
        return await self.broker.finish(*back, peer_id=AD, request_id=self.request_id)


@pytest.fixture
def browser(net):
    return Browser(net)


async def test_a_login_gives_the_bsn_and_what_was_asked_and_known(browser):
    page = await browser.start()
    assert "Testomgeving" in page.text
    assert "Gemeente &lt;A&gt;" in page.text
    assert "Stay logged in" in (await browser.http.get(page.url.copy_set_param("taal", "en"))).text
    jan = await browser.choose(page)
    assert (jan.user, jan.level, jan.authority) == ({BSN: encode(JAN[::-1].encode())}, "loa3", AD)
    assert jan.attributes == {BIRTH: Attribute("1988-04-12", "Test-BRP", "2026-01-05")}
    assert (await browser.choose(page)).status_code == 410
    assert not browser.http.cookies
    zoe = await browser.log_in(bsn=ZOE, level="loa4")
    assert [each.value for each in zoe.attributes.values()] == ["1968-00-00", "van"]


async def test_refusals(browser, net):
    assert await browser.log_in(answer="cancel") == Failure("Responder", "AuthnFailed")
    assert (await browser.start(attributes={"urn:example:shoe": False})).reason == "RequestUnsupported"
    page = await browser.start()
    for form in ({"bsn": "111222333"}, {"level": "loa5"}):
        assert (await browser.choose(page, **form)).status_code == 400
    assert (await browser.http.post(page.url, headers={"origin": "https://other.example"})).status_code == 403
    assert (await browser.http.get(net.ad.address(paths.SIGN_ON))).status_code == 400
    with pytest.raises(InputError, match="test person"):
        Person("111222333", {})


async def test_single_sign_on(browser):
    first = await browser.log_in(stay="yes")
    again = await browser.start(level="loa2")
    assert (again.user, again.level, again.authenticated_at) == (first.user, "loa3", first.authenticated_at)
    assert again.name_id != first.name_id
    assert 'name="stay"' not in (await browser.start(level="loa4")).text
    assert await browser.is_logged_in()
    assert not await browser.is_logged_in(force_authn=True)
    assert not await browser.is_logged_in()
    await browser.log_in(stay="yes", level="loa4")
    assert not await browser.is_logged_in(level="loa4")


async def test_the_timer_slides(browser, monkeypatch):
    await browser.log_in(stay="yes")
    for idle, expected in ((0.9, True), (1.8, True), (2.9, False)):
        later = time.time() + idle * IDLE_SECONDS
        monkeypatch.setattr(visit, "time", SimpleNamespace(time=lambda later=later: later))
        assert await browser.is_logged_in() is expected


@pytest.mark.parametrize("known_by", ["cookie", "name"])
async def test_logging_out(browser, net, known_by):
    login = await browser.log_in(stay="yes")
    url = await browser.broker.logout_url(AD, login.name_id if known_by == "name" else "_gone", "Gemeente A")
    page = await (browser if known_by == "cookie" else Browser(net)).http.get(url)
    assert "uitgelogd bij <bdi>Gemeente A</bdi> en bij de Test-inlogdienst" in page.text
    assert not await browser.is_logged_in()


async def test_its_metadata_is_valid(browser, net):
    assert_valid((await browser.http.get(net.ad.address(paths.METADATA))).content)
