"""The demo's gemeente, the broker and the test authentication service, in Chromium without JavaScript."""

import os
from pathlib import Path

import pytest

from bronpoort.demo.logins import TEST_SERVICE
from bronpoort.saml.etd.model import ConsumingService
from tests.etd.support import FATIMA, JAN, Provider
from tests.support.browser import chromium, fits_width, serious_findings

OTHER, LOW, UNLISTED = (f"urn:etoegang:AD:0000009900000000030{n}:entities:9000" for n in (1, 2, 3))
PARKING = "urn:etoegang:DV:00000099000000000003:services:1"


@pytest.fixture(scope="module")
def demo(unstarted):
    unstarted.add_authentication_service("andere", OTHER)
    unstarted.add_authentication_service("laag", LOW, highest_level="loa2")
    unstarted.add_authentication_service("ongenoemd", UNLISTED, listed=False)
    town = "urn:etoegang:DV:00000099000000000003:entities:9001"
    unstarted.provider = Provider(unstarted, "town", town, [ConsumingService(1, PARKING)])
    with unstarted.served():
        yield unstarted


@pytest.fixture
def program():
    with chromium() as program:
        yield program


def start(demo, page, service):
    page.goto(demo.logins.url)
    page.click(f"#{service}")


def choose(page, *, remember=False):
    page.check(f"[value='{TEST_SERVICE}']")
    page.set_checked("[name=remember]", remember)
    page.click("main p button")


def log_in(page, bsn, *, stay=False):
    page.check(f"[value='{bsn}']")
    page.set_checked("[name=stay]", stay)
    page.click("[value=login]")


def test_consent_refusal_cancel_single_sign_on_and_logout(demo, program):
    page = program.new_context(java_script_enabled=False, locale="nl").new_page()
    start(demo, page, "parkeervergunning")
    choose(page, remember=True)
    log_in(page, FATIMA, stay=True)
    page.uncheck("[value='persoon.postcode']")
    page.keyboard.press("Enter")  # On a box, that must not say yes.
    page.focus("[value=yes]")
    page.keyboard.press("Enter")
    attributes = page.inner_text("#attributes")
    assert "Fatima" in attributes and "Test-BRP" in attributes and "9999ZY" not in attributes

    start(demo, page, "parkeervergunning")  # Neither the choice nor the login is asked again.
    page.click("[value=no]")
    assert page.inner_text("#status") == "Responder/AuthnFailed" and "FamilyName" in page.inner_text("main")
    start(demo, page, "parkeervergunning")
    page.click("[value=cancel]")
    assert "The user cancelled." in page.inner_text("main")
    start(demo, page, "parkeervergunning")
    page.click("[value=yes]")
    assert "9999ZY" in page.inner_text("#attributes")

    page.click("main button")
    assert "uitgelogd" in page.inner_text("main") and "Fictieve gemeente" in page.inner_text("main")
    start(demo, page, "parkeervergunning")
    page.click("[value=cancel]")  # At the authentication service, which asks again.
    assert page.locator("[name=service]").count() == 2 and not page.is_checked("[name=remember]")
    page.click("[value=cancel]")
    assert page.inner_text("#status") == "Responder/AuthnFailed"


@pytest.mark.parametrize(("language", "width"), [("nl", 1100), ("en", 360)])
def test_each_page_is_accessible_and_fits(demo, program, language, width):
    page = program.new_context(
        locale=language, viewport={"width": width, "height": 800}, bypass_csp=True
    ).new_page()

    def look(name):
        assert page.get_attribute("html", "lang") == language
        assert fits_width(page) and serious_findings(page) == [], name
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=Path(folder, f"etd-{name}-{language}.png"), full_page=True)

    page.goto(demo.logins.url)
    look("town")
    page.click("#terrasvergunning")
    look("choice")
    choose(page)
    log_in(page, JAN)
    look("parties")
    page.check("[name=party] >> nth=0")
    page.click("main p button")
    page.click("[value=yes]")
    look("result")
    start(demo, page, "parkeervergunning")
    choose(page)
    log_in(page, FATIMA)
    look("items")


def test_only_listed_services_that_reach_the_level_are_offered(demo, browser):
    assert list(demo.provider.start(browser).options().values()) == [TEST_SERVICE, OTHER]
    for refused in (LOW, UNLISTED):
        assert (
            demo.provider.start(browser, preselected=(refused,)).submit(service=refused).response.status_code
            == 400
        )


def test_a_choice_is_remembered_until_another_is_made_and_the_providers_goes_first(demo, browser):
    def goes_to(**question):
        return demo.provider.start(browser, **question).url.split("/")[3]

    demo.provider.start(browser).submit(service=OTHER)
    assert goes_to() == "etd"
    browser.submit(service=OTHER, remember="on")
    assert (goes_to(), goes_to(preselected=(TEST_SERVICE,))) == ("andere", "inlogdienst")
    browser.submit(answer="cancel").submit(service=TEST_SERVICE)
    assert goes_to() == "etd"
    browser.http.cookies.set("makelaar-choice", "nonsense")
    assert goes_to() == "etd"
