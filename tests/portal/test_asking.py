import pytest

from bronpoort.errors import BronpoortError
from bronpoort.server import federation
from tests.portal.helpers import LENDER, claims_in, count, request_consent
from tests.support.outside import free_port
from tests.support.portal import BSN, Citizen, text_of
from tests.support.running import INCOME, edit, refusal, running


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"return_url": "https://elders.example/terug"}, (403, "RETURN_URL_NOT_REGISTERED")),
        ({"party": "adviseur"}, (403, "RETURN_URL_NOT_REGISTERED")),
        ({"service": f"dienst-{BSN}"}, (403, "GRANT_INACTIVE")),
        ({"service": "adresonderzoek"}, (403, "GRANT_INACTIVE")),
        ({"scopes": ["bd:ib:2025", BSN]}, (403, "SCOPE_NOT_PERMITTED")),
        ({"scopes": []}, (400, "BAD_REQUEST")),
        ({"state": ""}, (400, "BAD_REQUEST")),
        ({"state": "a\n"}, (400, "BAD_REQUEST")),
        ({"state": "a" * 513}, (400, "BAD_REQUEST")),
        ({"language": "fy"}, (400, "BAD_REQUEST")),
        ({BSN: 1}, (400, "BAD_REQUEST")),
        ({"state": "a" * 70_000}, (413, "LIMIT_EXCEEDED")),
    ],
)
def test_a_refused_request_is_on_record_without_what_was_typed(demo, changes, expected):
    stored, logged = count(demo, "consent_requests"), len(demo.records("consent_request"))
    response = request_consent(demo, **changes)
    assert refusal(response) == expected
    [record] = demo.records("consent_request")[logged:]
    assert record.details["code"] == expected[1]
    assert BSN not in repr(record) + response.text
    assert count(demo, "consent_requests") == stored


@pytest.mark.parametrize("suffix", ["/", "?a=1", "/../elders", "#a"])
def test_a_return_address_must_match_exactly(demo, suffix):
    address = demo.config.parties[LENDER].return_urls[0] + suffix
    assert refusal(request_consent(demo, return_url=address))[1] == "RETURN_URL_NOT_REGISTERED"


def test_only_json_by_post(demo, lender):
    assert lender.http.get("/consent-requests").status_code == 405
    assert lender.http.post("/consent-requests", data={"a": "b"}).status_code == 415
    broken = lender.http.post(
        "/consent-requests", content=b"[\xff", headers={"content-type": "application/json"}
    )
    assert refusal(broken) == (400, "BAD_REQUEST")


def portal_settings(folder, *lines):
    path = folder / "bronpoort.toml"
    before, _, rest = path.read_text().partition("[portal]\n")
    path.write_text("\n".join([before + "[portal]", 'login = "test"', *lines, rest[rest.index("\n[") :]]))


@pytest.mark.parametrize(
    ("url", "message"),
    [("http://localhost:1", "needs 'loopback_port'"), ("https://a.example/b", "without a path")],
)
def test_an_address_that_cannot_work_stops_the_start(demo_folder, url, message):
    portal_settings(demo_folder, f'url = "{url}"')
    with pytest.raises(BronpoortError, match=message), running(demo_folder):
        pass


def test_plain_http_on_loopback_with_boxes_that_start_empty(demo_folder):
    port = free_port()
    portal_settings(
        demo_folder,
        f"loopback_port = {port}",
        f'url = "http://LOCALHOST:{port}/"',
        'optional_items = "unticked"',
    )
    edit(demo_folder / "bronpoort.toml", '/terug"', '/terug?van=portaal"')
    with running(demo_folder) as demo, Citizen() as citizen:
        url = request_consent(demo).json()["url"]
        page = citizen.open(url)
        assert url.startswith(f"http://localhost:{port}/toestemming/")
        assert 'type="checkbox"' in page.text and " checked" not in page.text
        assert [(cookie.name, cookie.secure) for cookie in citizen.http.cookies.jar] == [("bronpoort", False)]
        assert "/terug?van=portaal&consent_token=" in citizen.answer(page).headers["location"]
        assert "Niet gevonden" in text_of(citizen.http.get(f"http://localhost:{port}/elders"))


def test_a_low_level_service_with_few_requests_and_a_long_history(demo_folder, monkeypatch):
    service = demo_folder / "policy/catalog/aankoop-woning.yaml"
    edit(service, "assurance: substantial", "assurance: low")
    edit(service, "requests_per_hour: 100000000", "requests_per_hour: 20")
    monkeypatch.setattr(federation, "MAX_RELEASES", 2)
    with running(demo_folder) as demo, Citizen(demo.config.server.client_ca, "999990020") as citizen:
        asked = [request_consent(demo) for _ in range(21)]
        assert refusal(asked[20]) == (429, "RATE_LIMITED") and int(asked[20].headers["retry-after"]) > 0
        back = citizen.answer(citizen.open(asked[0].json()["url"], "low")).headers["location"]
        consent = claims_in(demo, back)["consent_id"]
        for _ in range(3):
            assert demo.party("integrator").ask(INCOME, c=consent, j=[2025]).status_code == 200
        shown = text_of(citizen.overview(asked[0].json()["url"].partition("/toestemming")[0]))
    assert shown.count("via Fictieve integrator") == 2 and "U ziet de laatste 2 keer" in shown
