import shutil
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from bronpoort.keys.development import DevelopmentCA
from tests.portal.helpers import LENDER, claims_in, consent_url, income
from tests.support.browser import chromium, fits_width, serious_findings
from tests.support.outside import free_port
from tests.support.portal import BSN
from tests.support.running import edit, refusal, running

HOSTILE = '<img src=x onerror=alert(1)>"{party}{{7*7}}</form>'


class Lender(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.referrers.append(self.headers["referer"] if self.path.startswith("/terug") else None)
        self.send_response(200)
        self.send_header("content-type", "text/plain")
        self.end_headers()
        self.wfile.write(b"terug")

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def site():
    with ThreadingHTTPServer(("127.0.0.1", 0), Lender) as server:
        server.referrers = []
        threading.Thread(target=server.serve_forever).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def demo(built_demo, tmp_path_factory, site):
    """Over TLS, with hostile text in a party's name and in the catalog."""
    folder, port = shutil.copytree(built_demo, tmp_path_factory.mktemp("hostile") / "demo"), free_port(10)
    DevelopmentCA.create("Proef").issue(
        folder / "pki/odd.pem", folder / "pki/odd.key", name=HOSTILE, oin="00000099000000000002"
    )
    edit(folder / "bronpoort.toml", "pki/adviseur.pem", "pki/odd.pem")
    edit(folder / "policy/catalog/hypotheekbeheer.yaml", "nl: Peildatum", f"nl: '{HOSTILE}{'x' * 200}'")
    edit(folder / "policy/catalog/hypotheekbeheer.yaml", "nl: Hypotheekbeheer", f"nl: '{HOSTILE}'")
    edit(
        folder / "policy/catalog/hypotheekbeheer.yaml",
        "sector: hypotheekverleners",
        "sector: [hypotheekverleners, hypotheekadviseurs]",
    )
    back = f'["http://127.0.0.1:{site.server_port}/terug"]'
    settings = {f"PARTIES__{party.upper()}__RETURN_URLS": back for party in (LENDER, "adviseur")}
    with running(folder, port, PORTAL__URL=f"https://localhost:{port + 1}", **settings) as installation:
        # The name comes from the configured certificate; the call is made with the one that TLS trusts.
        adviser = installation.config.parties["adviseur"]
        installation.config.parties["adviseur"] = adviser.model_copy(
            update={"certificate": folder / "pki/adviseur.pem"}
        )
        yield installation


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


def new_page(browser, width):
    return browser.new_page(viewport={"width": width, "height": 800}, ignore_https_errors=True)


def log_in(page, bsn):
    page.fill("#bsn", bsn)
    page.keyboard.press("Enter")
    page.wait_for_selector("[name=shown]", state="attached")


@pytest.mark.parametrize(("width", "language", "bsn"), [(1100, "nl", "999990020"), (320, "en", "999990032")])
def test_the_whole_story(demo, site, browser, tmp_path, width, language, bsn):
    page, url, complaints = new_page(browser, width), consent_url(demo, language=language), []
    page.on("console", lambda message: complaints.append(message.text))

    def check(name):
        page.wait_for_load_state()
        page.screenshot(path=tmp_path / f"{name}.png", full_page=True, caret="initial")
        assert complaints == []
        assert (serious_findings(page), fits_width(page), page.get_attribute("html", "lang")) == (
            [],
            True,
            language,
        )

    page.goto(url)
    check("login")
    log_in(page, bsn)
    check("consent")
    page.focus("[value$=peilDatum]")
    page.keyboard.press("Space")
    page.keyboard.press("Enter")  # Must not count as a yes.
    page.wait_for_timeout(300)
    page.focus("[value=no]")
    page.keyboard.press("Shift+Tab")
    page.keyboard.press("Enter")
    page.wait_for_url("**/terug?consent_token=*")
    consent = claims_in(demo, page.url)["consent_id"]
    assert set(site.referrers) == {None}
    [cookie] = page.context.cookies()
    assert (cookie["name"], cookie["secure"], cookie["httpOnly"]) == ("__Host-bronpoort", True, True)
    assert income(demo, consent, "verzamelinkomen inkomenUitBox1").status_code == 200
    assert refusal(income(demo, consent, "peilDatum"))[1] == "FIELD_NOT_PERMITTED"
    page.goto(url)
    check("answered")
    page.click("main a[href*=toestemmingen]")
    page.wait_for_selector("article")
    check("overview")
    page.click(".withdraw button")
    page.wait_for_selector("[role=status]")
    check("withdrawn")
    assert refusal(income(demo, consent))[1] == "CONSENT_REVOKED"


def test_hostile_text_stays_text(demo, browser):
    page, url = new_page(browser, 320), consent_url(demo, party="adviseur", service="hypotheekbeheer")
    page.goto(url)
    log_in(page, BSN)
    assert HOSTILE in page.inner_text("h1") and HOSTILE in page.inner_text(".source")
    assert page.locator("img").count() == 0 and fits_width(page)
    page.click("[value=yes]")
    page.wait_for_url("**/terug?consent_token=*")
    page.goto(url.partition("/toestemming/")[0] + "/?taal=nl")
    page.click("summary")
    assert page.inner_text("article h2").count(HOSTILE) == 2
    assert page.locator("img").count() == 0 and fits_width(page)
