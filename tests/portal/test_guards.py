import time
from dataclasses import replace

import pytest

from bronpoort.portal.trial_login import TrialLogin
from tests.portal.helpers import consent_url, count, sql
from tests.support.portal import forms, text_of


def cookie_of(citizen):
    [cookie] = citizen.http.cookies.jar
    return cookie


@pytest.mark.parametrize(
    "attack",
    [
        {"csrf": ""},
        {"csrf": "é" * 64},
        {"headers": {"origin": "https://elders.example"}},
        {"headers": {"origin": "null"}},
        {"headers": {"sec-fetch-site": "same-site"}},
    ],
)
def test_a_form_from_elsewhere_changes_nothing(demo, citizen, attack):
    citizen.consent(consent_url(demo))
    page = citizen.open(url := consent_url(demo))
    for form in [*forms(page, "csrf"), *forms(citizen.overview(url), "consent")]:
        assert citizen.submit(form, answer="yes", **attack).status_code == 403
    assert forms(citizen.http.get(url), "shown") and len(forms(citizen.overview(url), "consent")) == 1


def test_forms_have_limits(demo, citizen):
    page = citizen.open(url := consent_url(demo))
    assert citizen.answer(page, item="a" * 270_000).status_code == 413
    assert citizen.answer(page, item=["a"] * 5001).status_code == 400
    assert citizen.answer(page, "maybe").status_code == 400
    assert citizen.http.post(url, json={}).status_code == 415
    assert citizen.http.put(url).headers["allow"] == "GET, POST"
    assert citizen.http.get(url + "%00").status_code == 404


def test_headers_and_cookie(demo, citizen):
    page = citizen.http.get(consent_url(demo))
    assert "frame-ancestors 'none'" in page.headers["content-security-policy"]
    assert (page.headers["referrer-policy"], page.headers["cache-control"]) == ("same-origin", "no-store")
    cookie, secure = page.headers["set-cookie"], page.url.scheme == "https"
    assert "HttpOnly" in cookie and "SameSite=lax" in cookie
    assert (cookie.startswith("__Host-"), "Secure" in cookie) == (secure, secure)


@pytest.mark.parametrize("bsn", ["111222333", "999990018", "", "<b>"])
def test_the_test_login_takes_only_test_numbers(demo, citizen, bsn):
    citizen.bsn, before = bsn, count(demo, "portal_sessions")
    page = citizen.open(consent_url(demo))
    assert "geen geldig test-BSN" in text_of(page) and count(demo, "portal_sessions") <= before
    assert not bsn or bsn not in page.text + str(page.url)


def test_too_low_a_level_must_log_in_again(demo, citizen, citizens):
    url = consent_url(demo)
    low = citizen.open(url, "low")
    assert "Log opnieuw in" in text_of(low) and not forms(low, "shown")
    [seen] = forms(citizens().open(url), "shown")
    forged = citizen.submit(seen, answer="yes", csrf=forms(low, "csrf")[0].hidden["csrf"])
    assert forged.headers["location"].startswith("/toestemming/")
    assert forms(citizen.http.get(low.url.join("/toestemmingen")), "relay")
    assert forms(citizen.open(url, "high"), "shown")


def test_a_session_is_new_at_login_and_ends_at_logout_or_in_time(demo, citizen, citizens):
    def opens(cookie):
        headers = {"cookie": f"{cookie.name}={cookie.value}"}
        return bool(forms(citizens().http.get(url, headers=headers), "shown"))

    citizen.http.get(url := consent_url(demo))
    anonymous, page, logged_in = cookie_of(citizen), citizen.open(url), cookie_of(citizen)
    assert opens(logged_in) and not opens(anonymous)
    out = citizen.submit(forms(page, "verzoek")[0], verzoek="//elders.example")
    assert out.headers["location"].startswith("/toestemmingen?") and not opens(logged_in)
    for aged in (f"expires_at = {int(time.time())}", "started_at = started_at - 7200"):
        page = citizen.open(url)
        sql(demo, f"UPDATE portal_sessions SET {aged}")
        assert "niet opgeslagen" in text_of(citizen.follow(citizen.answer(page)))


def test_a_login_may_return_from_elsewhere_but_only_to_its_own_browser(demo, citizen, citizens, monkeypatch):
    url, elsewhere = consent_url(demo), {"origin": "https://idp.example", "sec-fetch-site": "cross-site"}
    [form] = forms(citizen.http.get(url), "relay")
    form = replace(form, hidden=form.hidden | {"bsn": citizen.bsn, "level": "high"})
    assert len(form.hidden["relay"]) <= 80
    assert citizens().submit(form, elsewhere).status_code == 403
    monkeypatch.setattr(TrialLogin, "returns_from_elsewhere", True)
    assert citizen.submit(form, relay="https://elders.example").status_code == 400
    without_cookie = citizens().submit(form, elsewhere)
    arrival = without_cookie.next_request.url
    other = citizens()
    assert "niet gelukt" in text_of(other.follow(other.http.get(arrival)))
    assert forms(citizen.follow(citizen.http.get(arrival)), "shown")


def test_no_bsn_or_secret_is_kept_or_sent(demo, citizen, caplog):
    seen = []
    citizen.http.event_hooks["response"] = [lambda one: seen.append(f"{one.url} {one.headers} {one.read()}")]
    citizen.consent(url := consent_url(demo))
    citizen.withdraw(url)
    stored = b"".join(path.read_bytes() for path in (demo.config.folder / "data").glob("consents.db*"))
    assert citizen.bsn not in "".join(seen) + caplog.text + repr(demo.records("portal"))
    assert b"aankoop-woning" in stored
    for secret in (citizen.bsn, cookie_of(citizen).value, url.rpartition("/")[2]):
        assert secret.encode() not in stored
