import ssl
import threading
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from bronpoort.demo import people
from bronpoort.errors import Unavailable
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.publisher_keys import load_signing_key
from bronpoort.server import review_api, reviewing
from tests.bundles.support import Shelf, eventually, policy, signed, web_server
from tests.review.support import data
from tests.support.running import edit, running


@pytest.fixture
def reviewer(demo):
    return demo.party("toezichthouder").http


@pytest.fixture
def stale(demo):
    """As if a new policy had come, so that no earlier test's report is kept."""
    old = demo.gate.policy
    demo.gate.policy = type(old)(old.bundle, old.engine, reviewing.read_schemas(demo.config))


def last_reading(demo):
    details = demo.records("reading")[-1].details
    return details["caller"], details["role"], details["verdict"], details["path"]


def test_a_reviewer_reads_the_same_report_and_it_is_on_record(demo, reviewer, site):
    start = reviewer.get("/review", follow_redirects=True)
    assert start.status_code == 200 and "Wie mag welke gegevens opvragen" in start.text
    assert start.headers["content-type"] == "text/html; charset=utf-8"
    assert (
        start.headers["cache-control"] == "no-store" and start.headers["x-content-type-options"] == "nosniff"
    )
    assert {"default-src 'none'", "frame-ancestors 'none'"} < set(
        start.headers["content-security-policy"].split("; ")
    )
    assert reviewer.get("/review/report.json").json()["policy"] == data(site)["policy"]
    for name in ("matrix.csv", "fields.csv"):
        assert reviewer.get(f"/review/{name}").content == (site / name).read_bytes()
    assert last_reading(demo) == (
        demo.party("toezichthouder").oin,
        "reviewer",
        "allowed",
        "/review/fields.csv",
    )


def test_another_party_is_refused_and_it_is_on_record(demo, lender):
    refused = lender.http.get("/review/report.json")
    assert refused.status_code == 403 and "role 'reviewer'" in refused.text
    assert last_reading(demo) == (lender.oin, "reviewer", "refused", "/review/report.json")


def test_the_public_port_has_no_report(demo):
    server = demo.config.server
    trust = ssl.create_default_context(cafile=server.client_ca)
    url = f"https://127.0.0.1:{server.public_port}/review/"
    assert httpx.get(url, verify=trust, trust_env=False).status_code == 404


@pytest.mark.parametrize("name", ["services-2.html", "..%2Fbronpoort.toml", f"{people.BSN}.html"])
def test_other_names_are_not_found_and_stay_out_of_the_logbook(demo, reviewer, name):
    assert reviewer.get(f"/review/{name}").status_code == 404
    assert last_reading(demo)[3] in ("/review/services-2.html", "/review/?")


def test_nothing_is_shown_that_cannot_be_put_on_record(demo, reviewer, monkeypatch):
    async def fail(_record):
        raise Unavailable("the logbook", "the disk is full")

    monkeypatch.setattr(demo.gate.logbook, "append", fail)
    assert reviewer.get("/review/").status_code == 503


def test_readers_share_one_build_and_the_gate_answers_meanwhile(demo, reviewer, stale, monkeypatch):
    builds, go_on, gather = [], threading.Event(), reviewing.gather_report

    def held(*arguments):
        builds.append(go_on.wait(30))
        return gather(*arguments)

    monkeypatch.setattr(reviewing, "gather_report", held)
    with ThreadPoolExecutor(review_api.MAX_AT_ONCE + 1) as pool:
        waiting = [pool.submit(reviewer.get, "/review/") for _ in range(review_api.MAX_AT_ONCE + 1)]
        eventually(lambda: any(each.done() for each in waiting))
        assert reviewer.get("/health").status_code == 200
        go_on.set()
    assert sorted(each.result().status_code for each in waiting) == [200] * review_api.MAX_AT_ONCE + [429]
    assert reviewer.get("/review/rego.html").status_code == 200
    assert builds == [True]


def test_a_failed_build_is_not_kept_and_an_old_one_ends(demo, reviewer, stale, monkeypatch):
    def fail(*_arguments):
        raise Unavailable("the policy", "secret host")

    with monkeypatch.context() as patched:
        patched.setattr(reviewing, "gather_report", fail)
        failed = reviewer.get("/review/")
    assert failed.status_code == 503 and "secret" not in failed.text
    monkeypatch.setattr(review_api, "KEPT_SECONDS", 0)
    monkeypatch.setattr(review_api, "KEPT_TIMES_ITS_COST", 0)
    first, second = (reviewer.get("/review/report.json").json()["logbook"]["records"] for _ in range(2))
    assert second == first + 1


def test_a_new_bundle_shows_at_once_with_its_signer_and_a_refused_one_too(demo_folder):
    policy("keygen", demo_folder / "uitgever")
    key, source = load_signing_key(demo_folder / "uitgever.key"), demo_folder / "policy"
    old = Bundle.from_folder(source).compiled()
    edit(source / "catalog" / "aankoop-woning.yaml", "retention_days: 365", "retention_days: 9")
    new, shelf = Bundle.from_folder(source).compiled(), Shelf(signed(old, key, 1), etags=False)
    with web_server(shelf) as url:
        settings = (
            f"[policy.bundle]\nurl = '{url}'\npoll_seconds = 0.05\ntrusted_keys.uitgever = 'uitgever.pub'"
        )
        edit(demo_folder / "bronpoort.toml", 'folder = "policy"', settings)
        with running(demo_folder) as installation:
            reviewer = installation.party("toezichthouder").http
            assert reviewer.get("/review/report.json").json()["policy"]["revision"] == old.revision
            shelf.content = new.archive()
            eventually(lambda: reviewer.get("/health").json()["policy"]["update"] == "refused")
            shelf.content = signed(new, key, 2)
            eventually(lambda: installation.gate.policy.bundle.revision == new.revision)
            report, page = (
                reviewer.get("/review/report.json").json(),
                reviewer.get("/review/index.en.html").text,
            )
    assert report["policy"].items() >= {"revision": new.revision, "edition": 2, "signer": "uitgever"}.items()
    assert [each["verdict"] for each in report["activations"]] == ["allowed", "refused", "allowed", "allowed"]
    assert "policy refused" in page and "The policy is not signed" not in page
