import re
import shutil
from dataclasses import replace

import pytest

from bronpoort.server.config import load_config
from bronpoort.server.parts import open_logbook
from tests.review.support import HOSTILE, data, review
from tests.support.browser import chromium, fits_width, serious_findings
from tests.support.running import Installation


@pytest.fixture(scope="module")
def large_site(built_demo, tmp_path_factory):
    """With more services than fit on a page, and requests in more than one month."""
    folder = shutil.copytree(built_demo, tmp_path_factory.mktemp("large") / "demo")
    catalog = folder / "policy" / "catalog"
    pattern = (catalog / "adresonderzoek.yaml").read_text()
    for name in (f"zoek-{number:02}" for number in range(60)):
        (catalog / f"{name}.yaml").write_text(pattern.replace("adresonderzoek", name))
    config = load_config(folder / "bronpoort.toml")
    logbook = open_logbook(config)
    for number, record in enumerate(Installation(config, None).records()):
        logbook.append_blocking(replace(record, started_ms=record.started_ms - number * 20 * 86_400_000))
    return review(folder)


@pytest.fixture(scope="module")
def browser(site, changed_site, large_site):
    """After the reports: Playwright runs an event loop in this thread, and the command needs its own."""
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    """It may load nothing but itself, and its content policy may block nothing."""
    page, strays = browser.new_page(), []
    page.on("request", lambda request: request.is_navigation_request() or strays.append(request.url))
    page.on("console", lambda message: message.type == "error" and strays.append(message.text))
    yield page
    page.close()
    assert strays == []


@pytest.mark.parametrize(
    ("name", "width"), [("index.html", 1200), ("index.en.html", 320), ("rego.html", 320)]
)
def test_pages_are_accessible_and_fit(page, changed_site, name, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.goto((changed_site / name).as_uri())
    assert serious_findings(page) == []
    assert fits_width(page)


def test_hostile_text_stays_text(page, changed_site):
    for name in ("index.html", "index.en.html"):
        page.goto((changed_site / name).as_uri())
        assert page.locator("#service-aankoop-woning h3 bdi").text_content() == HOSTILE
        assert HOSTILE in page.locator("td.house_rule").text_content()
        assert page.locator("script, img").count() == 0
    page.goto((changed_site / "rego.html").as_uri())
    assert "<script>" in page.locator("main").text_content() and page.locator("script, img").count() == 0


def test_the_language_can_be_changed_by_keyboard(page, site):
    page.goto((site / "index.html").as_uri())
    for key in ("Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    page.wait_for_url("**/index.en.html")
    assert page.locator("html").get_attribute("lang") == "en"
    assert "16 fields are allowed but never asked for" in page.locator(".findings").inner_text()


def test_print_drops_the_menu_and_cuts_off_no_table(page, changed_site):
    page.set_viewport_size({"width": 688, "height": 1000})  # A4 within its margins.
    page.goto((changed_site / "index.html").as_uri())
    page.emulate_media(media="print")
    assert fits_width(page) and not page.locator("header nav").is_visible()


def test_a_large_report_has_a_chart_and_further_pages(page, large_site):
    page.goto((large_site / "index.en.html").as_uri())
    assert page.get_by_role("img", name="Requests over time").locator("rect.yes").count() >= 5
    page.goto((large_site / "matrix-2.en.html").as_uri())
    assert serious_findings(page) == []
    services = sum(file.read_text("utf-8").count("<article") for file in large_site.glob("*.en.html"))
    assert services == len(data(large_site)["services"]) > 60


def test_every_link_leads_somewhere(large_site):
    pages = {file.name: file.read_text("utf-8") for file in large_site.glob("*.html")}
    for name, text in pages.items():
        for file, anchor in set(re.findall(r'href="([^"#]*)#?([^"]*)"', text)):
            assert (large_site / (file or name)).is_file()
            assert not anchor or f'id="{anchor}"' in pages[file or name], (name, file, anchor)
