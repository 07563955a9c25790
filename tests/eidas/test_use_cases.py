"""The four use cases and every outcome of the koppelpunt, in Chromium without JavaScript."""

import os
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from bs4 import BeautifulSoup

from bronpoort.demo.people import NAMESAKES
from tests.eidas.borders import EB, BorderDemo, listed
from tests.etd.support import FATIMA, JAN
from tests.support.browser import chromium, fits_width, serious_findings


@pytest.fixture(scope="module")
def demo(built_demo, tmp_path_factory):
    demo = BorderDemo(built_demo, tmp_path_factory.mktemp("borders"))
    with demo.served():
        yield demo


@pytest.fixture(scope="module")
def program():
    with chromium() as program:
        yield program


@pytest.fixture(scope="module")
def page(program):
    return program.new_context(java_script_enabled=False, locale="nl").new_page()


def shown(page, name):
    page.wait_for_selector(f"#{name}")
    return listed(BeautifulSoup(page.content(), "html.parser"), name)


def to_countries(demo, page, service):
    page.goto(demo.logins.url)
    page.click(f"#{service}")
    page.check(f"[value='{EB}']")
    page.click("main p button")


def log_in_abroad(page, identity):
    page.check(f"[name=identity][value={identity}]")
    page.click("[value=login]")
    page.click("#handoff button")


def from_abroad(demo, page, service, identity):
    to_countries(demo, page, service)
    page.check("[value=XA]")
    page.click("main p button")
    log_in_abroad(page, identity)


def officer(demo, *arguments, **options):
    with ThreadPoolExecutor(1) as pool:  # Playwright has this thread's event loop.
        return pool.submit(demo.officer, *arguments, **options).result()


def test_iia_without_a_bsn(demo, page):
    from_abroad(demo, page, "parkeervergunning", "eleni")
    attributes = shown(page, "attributes")
    assert {name: value.split()[0] for name, value in attributes.items()} == {
        "Voornamen": "Eleni",
        "Voorvoegsel": "de",
        "Achternaam": "Dokimastiki",
    }
    assert "eIDAS:XA, 20" in attributes["Achternaam"] and list(shown(page, "user")) == ["PseudoID"]
    page.click("main button")
    assert "U bent uitgelogd bij Fictieve gemeente" in page.inner_text("main")


def test_iia_with_a_match_at_once_and_its_removal(demo, page):
    from_abroad(demo, page, "uitkering", "fatima")
    assert shown(page, "user") == {"BSN": FATIMA}
    [removed] = officer(demo, "unlink", "--reason", "WrongBSN", typed=FATIMA)
    assert removed["confirmation"] == "Success"
    from_abroad(demo, page, "uitkering", "fatima")
    page.click("#onward")
    assert page.inner_text("#status") == "Responder/RequestUnsupported"


def test_iia_with_a_match_after_logging_in_again(demo, page):
    from_abroad(demo, page, "uitkering", "sam")
    assert page.inner_text("h1") == "Log nog één keer in"
    page.click("[value=yes]")
    assert "Registratie in de BRP" in page.inner_text("main")
    log_in_abroad(page, "sam")
    assert shown(page, "user") == {"BSN": NAMESAKES[0][0]}


def test_iia_pending_gives_a_pseudonym_until_an_officer_settles_it(demo, page):
    from_abroad(demo, page, "bezwaar", "kim")
    page.click("[value=yes]")
    log_in_abroad(page, "kim")
    case = page.inner_text("#case")
    page.click("#onward")
    assert list(shown(page, "user")) == ["PseudoID"]
    officer(demo, "link", case, typed=NAMESAKES[3][0])
    from_abroad(demo, page, "bezwaar", "kim")
    assert shown(page, "user") == {"BSN": NAMESAKES[3][0]}


def test_iib(demo, page):
    from_abroad(demo, page, "terrasvergunning", "company")
    assert shown(page, "concerned") == {"eIDASLegalIdentifier": "XA/NL/TEST9001"}
    assert list(shown(page, "user")) == ["Pseudo"]
    assert shown(page, "attributes")["Naam van de organisatie"].startswith("Fiktive Beispiel GmbH eIDAS:XA")


def to_broker(demo, page, person, bsn):
    page.goto(demo.states["XA"].service_url)
    page.check(f"[name=person][value={person}]")
    page.fill("#provider", "Proefuniversiteit")
    page.click("main button")
    page.check(f"[value='{bsn}']")
    page.click("[value=login]")


def agree(page):
    assert "Proefuniversiteit (XA) vraagt om uw gegevens" in page.inner_text("h1")
    page.click("[value=yes]")
    page.click("#handoff button")
    return shown(page, "attributes")


def test_iiia(demo, page):
    to_broker(demo, page, "natural", FATIMA)
    attributes = agree(page)
    assert re.fullmatch("NL/XA/[0-9A-F]{64}", attributes.pop("PersonIdentifier"))
    assert attributes == {
        "FamilyName": "el Fictief",
        "FirstName": "Fatima",
        "DateOfBirth": "1993-11-02",
    }


def test_iiib(demo, page):
    to_broker(demo, page, "legal", JAN)
    page.check("[name=party] >> nth=0")
    page.click("main p button")
    attributes = agree(page)
    assert (attributes["LegalName"], attributes["RepresentativeFirstName"]) == (
        "Fictieve Bakkerij B.V.",
        "Jan",
    )
    assert "FirstName" not in attributes


@pytest.mark.parametrize(("language", "width"), [("nl", 1100), ("en", 360)])
def test_each_page_is_accessible_and_fits(demo, program, language, width):
    size = {"width": width, "height": 700}
    page = program.new_context(locale=language, viewport=size, bypass_csp=True).new_page()

    def look(name):
        page.wait_for_load_state()
        assert fits_width(page) and serious_findings(page) == [], name
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=Path(folder, f"eidas-{name}-{language}.png"), full_page=True)

    to_countries(demo, page, "bezwaar")
    page.check("[value=XB]")
    look("countries")
    page.click("main p button")
    log_in_abroad(page, "kim")
    if language == "nl":  # The second time, the koppelpunt has the case already.
        page.wait_for_selector("[value=yes]")
        look("again")
        page.click("[value=yes]")
        log_in_abroad(page, "kim")
    page.wait_for_selector("#case")
    look("pending")
