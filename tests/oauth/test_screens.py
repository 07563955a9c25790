"""What the person reads: before approving, and afterwards in Mijn toestemmingen."""

import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import urlsplit

import pytest

from bronpoort.portal import overview
from bronpoort.portal.approval_words import APPROVAL_WORDS
from bronpoort.portal.words import WORDS
from tests.oauth.conftest import QTSP, QTSP_BACK
from tests.support.browser import chromium, fits_width, serious_findings
from tests.support.oauth import error_of, query_of
from tests.support.portal import forms, text_of


def test_each_fitted_word_replaces_a_usual_one():
    keys = {key.removesuffix("_own_request").removesuffix("_verification") for key in APPROVAL_WORDS}
    assert keys - WORDS.keys() == {"party", "wallet", "goes_to"}


def test_the_overview_tells_what_happened_and_withdraws(demo, wallet, qtsp, citizens, monkeypatch):
    monkeypatch.setattr(overview, "LEASE_SECONDS", 0)
    citizen, url = citizens(), f"{demo.url}/proef"
    assert wallet.call(url, wallet.authorise(citizen)).status_code == 200
    token, code = qtsp.authorise(citizen), qtsp.approve(citizen)["code"]
    assert qtsp.call(url, token).status_code == 200
    page = citizen.overview(demo.url)
    for words in (
        "Naar uw wallet, van Belastingdienst",
        f"Gecontroleerd voor {QTSP}, bij",
        "Er is niets gecontroleerd",
    ):
        assert words in text_of(page)
    assert f"Checked for {QTSP}" in text_of(citizen.open(f"{demo.url}/toestemmingen?taal=en"))

    stranger = citizens()
    [own_form] = forms(stranger.overview(demo.url), "verzoek")
    assert stranger.submit(forms(page, "consent")[0], csrf=own_form.hidden["csrf"]).status_code == 404
    notices = " ".join(text_of(citizen.follow(citizen.submit(form))) for form in forms(page, "consent"))
    assert "niets meer laten controleren" in notices and "in uw wallet is niet meer geldig" in notices
    assert qtsp.call(url, token).status_code == 403
    assert error_of(qtsp.redeem(code)) == (400, "invalid_grant")


class QtspSite(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def browser():
    with HTTPServer(("127.0.0.1", urlsplit(QTSP_BACK).port), QtspSite) as site, chromium() as browser:
        threading.Thread(target=site.serve_forever).start()
        yield browser
        browser.close()
        site.shutdown()


@pytest.mark.parametrize(
    ("who", "language", "heading", "yes"),
    [
        ("wallet", "nl", "Gegevens in uw wallet zetten", "Ja, zet ze in mijn wallet"),
        ("qtsp", "en", f"{QTSP} wants to have your data checked", "Yes, check my data"),
    ],
)
def test_chromium_goes_back_to_the_client(request, browser, citizen, who, language, heading, yes):
    client = request.getfixturevalue(who)
    page = browser.new_page(viewport={"width": 360, "height": 740}, ignore_https_errors=True)
    page.goto(client.authorization_url(ui_locales=language))
    assert page.inner_text("h1") == heading
    page.fill("#bsn", citizen.bsn)
    page.press("#bsn", "Enter")
    button = page.get_by_role("button", name=yes)
    button.wait_for()
    assert page.inner_text("h1") == heading
    assert fits_width(page) and not serious_findings(page)
    with page.expect_request(lambda sent: sent.url.startswith(client.redirect_uri), timeout=5000) as back:
        button.click(no_wait_after=True)
    assert client.redeem(query_of(back.value.url)["code"]).status_code == 200
    page.close()
