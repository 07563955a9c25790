"""The demo's query explorer, in a browser."""

import shutil

import httpx
import pytest

from tests.support.browser import chromium, fits_width, serious_findings
from tests.support.outside import free_port
from tests.support.running import demo_process


@pytest.fixture(scope="module")
def explorer(built_demo, tmp_path_factory):
    folder = shutil.copytree(built_demo, tmp_path_factory.mktemp("explorer") / "demo")
    with demo_process(folder, free_port(10)) as (manifest, _):
        yield manifest["explorer_url"]


def test_it_works_offline_by_keyboard_and_without_javascript(explorer):
    with chromium() as browser:
        page = browser.new_context(java_script_enabled=False).new_page()
        fetched = []
        page.on("request", lambda request: fetched.append(request.url))
        page.goto(explorer)
        assert "De maximale lening bepalen" in page.content()
        assert "inkomenUitBox3" not in page.content()
        page.focus("#variables")
        page.keyboard.press("Tab")
        with page.expect_navigation():
            page.keyboard.press("Enter")
        assert "200 allowed" in page.inner_text("#answer")
        assert "56240" in page.content()
        page.click("text=A field too many")
        page.click("button")
        assert "403 FIELD_NOT_PERMITTED" in page.inner_text("#answer")
        hostile = "</textarea><h1>é</h1>"
        page.fill("#query", hostile)
        page.click("button")
        assert (page.input_value("#query"), page.locator("h1").count()) == (hostile, 1)
        assert all(url.startswith(explorer) for url in fetched)

        phone = browser.new_page(viewport={"width": 360, "height": 740})
        phone.goto(f"{explorer}?as=6")
        phone.click("button")
        assert "Proefstraat" in phone.inner_text("main")
        assert (serious_findings(phone), fits_width(phone)) == ([], True)


@pytest.mark.parametrize("headers", [{"Origin": "https://elsewhere.example"}, {"Host": "elsewhere.example"}])
def test_another_site_cannot_use_it(explorer, headers):
    assert httpx.post(explorer, headers=headers, data={"query": "{ __typename }"}).status_code == 403


def test_broken_variables_are_explained(explorer):
    assert "not valid JSON" in httpx.post(explorer, data={"variables": "{"}, timeout=30).text
