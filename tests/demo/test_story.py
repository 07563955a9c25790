"""From the lender's site through the portal and back, in `bronpoort demo --serve`."""

import asyncio
import base64
import shutil
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from bronpoort.client import Client, ReturnUrlNotRegistered, ScopeNotPermitted
from bronpoort.demo.federation import Federation
from bronpoort.demo.people import BSN
from tests.client.wire import watch
from tests.demo.story import DESKTOP, PHONE, files_with_bsn, holds_bsn, lender_site, log_in, press, story
from tests.support.browser import chromium
from tests.support.outside import ROOT, free_port
from tests.support.running import demo_process, running
from tests.test_docs import blocks, run_shell

REGISTERS = ("belastingdienst", "brp", "duo", "uwv", "bkr")


@pytest.fixture(scope="module")
def served(built_demo, tmp_path_factory):
    folder = shutil.copytree(built_demo, tmp_path_factory.mktemp("story") / "bronpoort-demo")
    with demo_process(folder, free_port(10)) as (manifest, output):
        yield folder, manifest, output


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.mark.parametrize("viewport", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_consent_data_withdrawal_and_no_bsn_anywhere(served, browser, viewport, tmp_path):
    folder, manifest, output = served
    traffic = story(browser, manifest["lender_url"], viewport, tmp_path)
    assert b"consent_token=" in traffic and b"56.240" in traffic and not holds_bsn(traffic)
    # The registers hold it by right, and demo.json tells it to whoever plays the citizen.
    found = {path.name.partition(".")[0] for path in files_with_bsn(folder.rglob("*"))}
    assert found == {*REGISTERS, "demo"}
    assert not holds_bsn(output.read_bytes().partition(b"Serving at")[2])


@pytest.mark.parametrize(("button", "told"), [("^Yes", "56240</TotalIncome>"), ("^No", "an empty list")])
def test_evidence_for_another_member_state(served, browser, button, told):
    with browser.new_context(java_script_enabled=False, locale="en-GB") as context:
        page = context.new_page()
        page.goto(served[1]["procedure_url"])
        press(page, "Fetch")
        log_in(page)
        press(page, button)
        assert told in page.inner_text("main")


def test_the_search_finds_a_bsn_however_it_is_wrapped():
    wrapped = [base64.urlsafe_b64encode(b"x" * size + BSN.encode()) for size in range(4)]
    assert all(holds_bsn(b"token=a." + one) for one in wrapped) and not holds_bsn(b"999990020")


@pytest.mark.parametrize(("button", "told"), [("^No", "did not give consent"), ("^Cancel", "You cancelled")])
def test_no_and_cancel_in_english(served, browser, button, told):
    with browser.new_context(java_script_enabled=False, locale="en-GB") as context:
        page = context.new_page()
        page.goto(served[1]["lender_url"])
        press(page, "Apply")
        log_in(page)
        press(page, button)
        assert told in page.get_by_role("alert").inner_text()


def test_another_browser_cannot_use_the_return_address(served, browser):
    url, visited = served[1]["lender_url"], []
    with browser.new_context(locale="nl-NL") as context:
        page = context.new_page()
        page.on("request", lambda request: visited.append(request.url))
        page.goto(url)
        press(page, "aanvragen")
        log_in(page)
        press(page, "^Ja")
    [returned] = [one for one in visited if "consent_token" in one]
    with httpx.Client(trust_env=False) as other:
        assert other.get(returned).headers["location"] == "/?melding=stray"
        other.post(f"{url}aanvragen")
        assert other.get(returned).headers["location"] == "/?melding=stray"
        assert other.get(f"{url}aanvraag").status_code == 303
        assert other.post(f"{url}aanvragen", headers={"Origin": "https://elders.example"}).status_code == 403


def test_the_ten_lines(served, browser, monkeypatch, capsys):
    folder, manifest, _ = served
    code = blocks(ROOT / "docs/dienstverlener.md", "python")[0]
    assert len(code.splitlines()) <= 10

    def person(prompt):
        with browser.new_context(locale="nl-NL") as context:
            page = context.new_page()
            page.goto(prompt.split()[1])
            log_in(page)
            press(page, "^Ja")
            return page.url

    monkeypatch.chdir(folder.parent)
    exec(code.replace("http://localhost:8446/", manifest["lender_url"]), {"input": person})
    data, pseudonym = capsys.readouterr().out.splitlines()
    assert "56240" in data and len(pseudonym) == 162


def test_the_same_steps_with_curl(served):
    shown = run_shell("\n".join(blocks(ROOT / "docs/reference/querying.md", "sh")), served[0].parent)
    assert '"verzamelinkomen":56240' in shown and f'"url":"{served[1]["portal_url"]}' in shown
    assert "bronpoort-signature:" in shown.lower()


def test_a_consent_request_outside_the_catalog_is_refused(served):
    with Client.from_file(served[0] / "clients/hypotheekverlener.toml") as client:
        with pytest.raises(ScopeNotPermitted):
            client.request_consent(scopes=["bd:ib:2023"])
        with pytest.raises(ReturnUrlNotRegistered):
            client.request_consent(return_url="https://elders.example/")


def test_the_site_stands_alone_and_its_calls_hold_no_bsn(demo_folder, browser):
    port, passed = free_port(10), []
    federation = Federation(demo_folder, port)
    with ThreadPoolExecutor(1) as pool:  # The browser's driver has this thread's event loop.
        federation.write_client_files(pool.submit(asyncio.run, federation.manifest()).result())
    portal = {"PORTAL__URL": f"http://localhost:{port + 4}", "PORTAL__LOOPBACK_PORT": port + 4}
    with (
        running(demo_folder, port, **portal),
        lender_site(demo_folder / "clients/hypotheekverlener.toml") as site,
    ):
        watch(site._client, lambda step, reply: passed.append(f"{step} {reply}") or reply)
        story(browser, site.url)
    calls = "\n".join(passed).encode()
    assert b"56240" in calls and b"consent-requests" in calls and not holds_bsn(calls)
