"""Logging in to the running portal with a PID."""

import html
import os
import re
import shutil
from pathlib import Path

import httpx
import pytest
import segno

from bronpoort.errors import BronpoortError
from bronpoort.server.config import load_config
from tests.support.browser import chromium, fits_width, serious_findings
from tests.support.outside import ROOT, free_port
from tests.support.portal import BSN, Citizen, forms, text_of
from tests.support.presenting import FORMATS, npm_wallet
from tests.support.running import Installation, running
from tests.test_docs import blocks

TYPES = {"dc+sd-jwt": "urn:eudi:pid:1", "mso_mdoc": "eu.europa.ec.eudi.pid.1"}


@pytest.fixture(scope="module")
def folder(built_demo, issuer, tmp_path_factory):
    """The demo, with the table that the docs show."""
    folder = shutil.copytree(built_demo, tmp_path_factory.mktemp("pid") / "demo")
    issuer.ca.issue(folder / "keys/verifier.pem", folder / "keys/verifier.key", name="Portaal", oin=None)
    shutil.copy(issuer.ca_file, folder / "pid-providers.pem")
    with (folder / "bronpoort.toml").open("a") as file:
        file.write("\n" + blocks(ROOT / "docs/reference/wallet.md", "toml")[-1])
    return folder


@pytest.fixture(scope="module")
def url(folder):
    port = free_port(12)
    with running(
        folder, port, PORTAL__LOOPBACK_PORT=port + 11, PORTAL__URL=(url := f"http://127.0.0.1:{port + 11}")
    ):
        yield url


@pytest.fixture(scope="module")
def phone():
    with httpx.Client(trust_env=False, timeout=60) as http:
        yield http


@pytest.fixture
def citizen():
    with Citizen() as one:
        yield one


@pytest.fixture
def scanned(monkeypatch):
    """What went into each QR code."""
    links, make = [], segno.make
    monkeypatch.setattr(segno, "make", lambda link, **how: links.append(link) or make(link, **how))
    return links


def pid(issuer, holder, form="dc+sd-jwt", **changes):
    claims = {"personal_administrative_number": BSN, "issuing_country": "NL", "family_name": "Test"} | changes
    return issuer.issue(form, holder, claims, TYPES[form])


def href(page, label):
    return html.unescape(re.search(rf'href="([^"]*)">{label}<', page.text)[1])


def click(citizen, page, label):
    return citizen.follow(citizen.http.get(page.url.join(href(page, label))))


def begin(citizen, url, label="Op dit apparaat"):
    return click(citizen, citizen.http.get(f"{url}/toestemmingen"), label)


def is_logged_in(citizen, url):
    return "Uitloggen" in text_of(citizen.http.get(f"{url}/toestemmingen"))


def test_the_npm_wallet_logs_in_with_either_format(url, issuer, holder, citizen):
    with Citizen() as other, Citizen() as by_test_login:
        links = [href(begin(one, url), "Open mijn wallet") for one in (citizen, other)]
        replies = npm_wallet(
            holder, [(link, pid(issuer, holder, form)) for link, form in zip(links, FORMATS, strict=True)]
        )
        own_consents = {form.hidden["consent"] for form in forms(by_test_login.overview(url), "consent")}
        for one, reply in zip((citizen, other), replies, strict=True):
            assert not is_logged_in(one, url)
            page = one.follow(one.http.get(reply["body"]["redirect_uri"]))
            assert {form.hidden["consent"] for form in forms(page, "consent")} == own_consents != set()


def test_a_wallet_beside_the_test_login_is_not_recorded_as_one(url, folder, issuer, holder, citizen, phone):
    holder.credentials.append(pid(issuer, holder))
    back = holder.present(href(begin(citizen, url), "Open mijn wallet"), phone).json()["redirect_uri"]
    citizen.follow(citizen.http.get(back))
    with Citizen() as by_test_login:
        by_test_login.overview(url)
    *_, first, second = Installation(load_config(folder / "bronpoort.toml"), None).records("portal")
    assert {one.details["assurance"]: one.details["test_login"] for one in (first, second)} == {
        "high": False,
        "substantial": True,
    }


def test_only_the_browser_that_began_can_finish_and_only_once(url, issuer, holder, citizen, phone):
    holder.credentials.append(pid(issuer, holder))
    waiting = begin(citizen, url)
    back = holder.present(href(waiting, "Open mijn wallet"), phone).json()["redirect_uri"]
    with Citizen() as other:
        page = other.http.get(f"{url}/toestemmingen")
        assert other.http.get(back).status_code == 410 and not is_logged_in(other, url)
        assert "cookies" in text_of(click(citizen, page, "Op dit apparaat"))
    citizen.follow(citizen.http.get(waiting.url))
    assert not is_logged_in(citizen, url)
    cookies = dict(citizen.http.cookies)
    citizen.follow(citizen.http.get(back))
    assert is_logged_in(citizen, url)
    with Citizen() as again:
        again.http.cookies.update(cookies)
        assert "verlopen" in text_of(again.follow(again.http.get(back)))


@pytest.mark.parametrize(
    "changes",
    [
        {"personal_administrative_number": "999990018"},
        {"personal_administrative_number": int(BSN)},
        {"issuing_country": "BE"},
        {},
    ],
)
def test_a_wrong_or_unlisted_pid_logs_nobody_in(
    url, issuer, stranger, holder, citizen, phone, changes, caplog
):
    holder.credentials.append(pid(issuer if changes else stranger, holder, **changes))
    waiting = begin(citizen, url)
    request = holder.read_request(
        phone.get(httpx.URL(href(waiting, "Open mijn wallet")).params["request_uri"]).text
    )
    del request["dcql_query"]["credentials"][0]["claims"][1]["values"]
    assert (
        phone.post(request["response_uri"], data=holder.answer(request, holder.vp_token(request))).status_code
        == 400
    )
    assert "niet gebruiken" in text_of(citizen.follow(citizen.http.get(waiting.url)))
    assert not is_logged_in(citizen, url) and "refused" in caplog.text and "99999001" not in caplog.text


def test_another_replica_takes_the_answer_and_may_have_no_other_login(
    url, folder, issuer, holder, citizen, phone
):
    holder.credentials.append(pid(issuer, holder, "mso_mdoc"))
    port = free_port(12)
    other, only = (
        f"http://127.0.0.1:{port + 11}",
        {"PORTAL__LOGIN": "wallet", "PORTAL__WALLET__QR_CODE": "false"},
    )
    with running(folder, port, PORTAL__LOOPBACK_PORT=port + 11, PORTAL__URL=url, **only):
        address = (
            httpx.URL(href(begin(citizen, url), "Open mijn wallet")).params["request_uri"].replace(url, other)
        )
        request = holder.read_request(phone.get(address).text)
        back = phone.post(address, data=holder.answer(request, holder.vp_token(request))).json()[
            "redirect_uri"
        ]
        page = citizen.http.get(f"{other}/toestemmingen")
        assert not forms(page, "relay") and "ander apparaat" not in page.text
        assert citizen.http.get(other + href(page, "Op dit apparaat") + "&qr=1").status_code == 404
        [test_login] = forms(citizen.http.get(f"{url}/toestemmingen"), "relay")
        assert (
            citizen.http.post(
                f"{other}/inloggen", data=test_login.hidden | {"bsn": BSN, "level": "high"}
            ).status_code
            == 400
        )
    citizen.follow(citizen.http.get(back))
    assert is_logged_in(citizen, url)


def test_the_settings_must_name_a_pid(built_demo, folder):
    with pytest.raises(BronpoortError, match=r"needs \[portal.wallet\]"):
        load_config(built_demo / "bronpoort.toml", {"BRONPOORT_PORTAL__LOGIN": "wallet"})
    (path := folder / "other.toml").write_text(
        re.sub(r"(?m)^(vct|doctype) =.*", "", (folder / "bronpoort.toml").read_text())
    )
    with pytest.raises(BronpoortError, match="'vct', its 'doctype', or both"):
        load_config(path, {})


def test_a_qr_code_logs_a_browser_in(url, issuer, holder, phone, scanned):
    """With SCREENSHOTS set to a folder, it leaves a picture of each page there."""
    holder.credentials.append(pid(issuer, holder))
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 360, "height": 740}, locale="nl")

        def look(name):
            assert fits_width(page) and "<script" not in page.content()
            if place := os.environ.get("SCREENSHOTS"):
                for _ in range(2):
                    language = page.locator("html").get_attribute("lang")
                    page.screenshot(path=Path(place, f"wallet-login-{name}-{language}.png"), full_page=True)
                    page.locator("a[hreflang]").click()

        page.goto(f"{url}/toestemmingen")
        look("choice")
        page.get_by_role("link", name="Op dit apparaat").click()
        look("here")
        page.get_by_role("link", name="Terug naar inloggen").click()
        page.get_by_role("link", name="Op een ander apparaat").click()
        page.get_by_role("link", name="English").click()
        page.get_by_role("link", name="Continue").click()
        assert "not answered yet" in page.get_by_role("alert").inner_text()
        assert page.get_by_role("img").evaluate("image => image.naturalWidth") > 0
        look("qr")
        assert serious_findings(page) == []
        assert holder.present(scanned[-1], phone).json() == {}
        page.get_by_role("link", name="Continue").press("Enter")
        page.get_by_role("button", name="Log out").wait_for()
