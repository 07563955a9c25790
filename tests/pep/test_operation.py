"""An installation as its bronhouder meets it: changes, outages, and what ends up on record."""

import json
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest

from bronpoort.demo.federation import Federation
from tests.support.opa import opa_server
from tests.support.outside import bronpoort, free_port
from tests.support.running import ADDRESS, INCOME, edit, refusal, running
from tests.support.serve import until

BSN = "999990019"


@contextmanager
def table_gone(file, table):
    with closing(sqlite3.connect(file)) as connection:
        connection.execute(f"ALTER TABLE {table} RENAME TO gone")
        yield
        connection.execute(f"ALTER TABLE gone RENAME TO {table}")


def test_a_revocation_holds_from_the_next_request(demo_folder, consents):
    with running(demo_folder) as demo:
        lender = demo.party("hypotheekverlener")
        assert lender.ask(INCOME, c=consents["valid"], j=[2025]).status_code == 200
        done = bronpoort(
            "consent", "revoke", "--config", demo_folder / "bronpoort.toml", consents["valid"].upper()
        )
        assert done.returncode == 0
        assert refusal(lender.ask(INCOME, c=consents["valid"], j=[2025])) == (403, "CONSENT_REVOKED")
        assert [record.details["command"] for record in demo.records("command")] == ["consent revoke"]


@pytest.mark.parametrize(("consent", "cause"), [("x", "is a UUID"), ("0" * 32, "has no consent")])
def test_revoking_what_is_not_there_says_so(demo_folder, consent, cause):
    done = bronpoort("consent", "revoke", "--config", demo_folder / "bronpoort.toml", consent)
    assert (done.returncode, cause in done.stderr) == (1, True)


@pytest.mark.parametrize("change", ["revoked = true", "last_day = 2020-01-01"])
def test_an_ended_grant_stops_tokens_already_issued(demo_folder, change):
    port = free_port(10)
    with running(demo_folder, port) as demo:
        token = demo.party("gemeente").authorization()
    edit(demo_folder / "bronpoort.toml", 'party = "gemeente"', f'party = "gemeente"\n{change}')
    with running(demo_folder, port) as demo:
        gemeente = demo.party("gemeente")
        response = gemeente.http.post("/graphql", json={"query": "{ __typename }"}, headers=token)
        assert refusal(response) == (403, "GRANT_INACTIVE")
        assert (
            gemeente.request_token(gemeente.grants["brp/adresonderzoek"]).json()["error"] == "invalid_grant"
        )


def test_the_rate_limit_is_exact_and_survives_a_restart(demo_folder):
    if (left := 3600 - time.time() % 3600) < 30:
        time.sleep(left)
    edit(demo_folder / "policy/catalog/adresonderzoek.yaml", "100000000", "10")
    with running(demo_folder) as demo, ThreadPoolExecutor(8) as pool:
        gemeente = demo.party("gemeente")
        used = sum(
            r.service == "adresonderzoek" and r.started_ms // 3_600_000 == time.time() // 3600
            for r in demo.records()
        )
        gemeente.authorization()
        statuses = list(
            pool.map(lambda _: gemeente.ask(ADDRESS, b=BSN, o=gemeente.oin).status_code, range(20))
        )
        assert (statuses.count(200), statuses.count(429)) == (10 - used, 10 + used)
    with running(demo_folder) as demo:
        response = demo.party("gemeente").ask("{ __typename }")
        assert refusal(response) == (429, "RATE_LIMITED")
        assert 0 < int(response.headers["Retry-After"]) <= 3600


def test_nothing_is_released_while_a_part_is_down(demo_folder, consents, caplog):
    with running(demo_folder) as demo:
        lender, gemeente = demo.party("hypotheekverlener"), demo.party("gemeente")

        def income():
            return lender.ask(INCOME, c=consents["valid"], j=[2025])

        assert income().status_code == 200
        with table_gone(demo_folder / "data/consents.db", "consents"):
            assert refusal(income()) == (503, "UNAVAILABLE")
            assert gemeente.ask(ADDRESS, b=BSN, o=gemeente.oin).status_code == 200
        with table_gone(demo_folder / "data/belastingdienst.db", "inkomensgegevens"):
            assert refusal(income()) == (503, "UNAVAILABLE")
        with table_gone(demo_folder / "data/logbook.db", "log_records"):
            assert refusal(income()) == (503, "UNAVAILABLE")
            assert lender.request_token(next(iter(lender.grants.values()))).status_code == 503
        assert income().status_code == 200
    assert "the consent register is unavailable" in caplog.text
    assert BSN not in caplog.text
    assert bronpoort("log", "verify", "--config", demo_folder / "bronpoort.toml").returncode == 0


def test_an_opa_server_decides_when_configured(demo_folder, consents):
    bundle, port = demo_folder / "bundle.tar.gz", free_port()
    assert bronpoort("policy", "build", "--out", bundle, cwd=demo_folder).returncode == 0
    with running(demo_folder, POLICY__OPA__URL=f"http://127.0.0.1:{port}") as demo:
        lender = demo.party("hypotheekverlener")
        with opa_server(bundle, port=port):
            assert lender.ask(INCOME, c=consents["valid"], j=[2025]).status_code == 200
            assert refusal(lender.ask(INCOME, c=consents["valid"], j=[2023])) == (
                403,
                "ARGUMENT_NOT_PERMITTED",
            )
            assert lender.http.get("/ready").status_code == 200
        assert refusal(lender.ask(INCOME, c=consents["valid"], j=[2025])) == (503, "UNAVAILABLE")
        until(lambda: lender.http.get("/ready").json().get("failing") == ["policy"])
        with opa_server(port=port):
            assert refusal(lender.ask(INCOME, c=consents["valid"], j=[2025])) == (503, "UNAVAILABLE")


def test_the_register_and_the_logbook_work_on_postgresql(demo_folder, postgres_url, monkeypatch):
    url = postgres_url.render_as_string(hide_password=False)
    for part in ("CONSENT", "LOGBOOK"):
        monkeypatch.setenv(f"BRONPOORT_{part}__DATABASE", url)
    federation = Federation(demo_folder, 8443)
    consent = federation.give_consent("hypotheekverlener")
    with running(demo_folder, CONSENT__DATABASE=url, LOGBOOK__DATABASE=url) as demo:
        lender = demo.party("hypotheekverlener")
        assert lender.ask(INCOME, c=consent, j=[2025]).status_code == 200
        federation.revoke(consent)
        assert refusal(lender.ask(INCOME, c=consent, j=[2025])) == (403, "CONSENT_REVOKED")
    report = json.loads(bronpoort("log", "verify", "--json", cwd=demo_folder).stdout)
    assert (report["intact"], report["requests"]) == (True, 2)


def test_a_record_says_what_happened_without_a_value_or_a_bsn(demo, lender, gemeente, consents):
    responses = [
        lender.ask(INCOME, c=consents["valid"], j=[2025]),
        gemeente.ask(ADDRESS, b=BSN, o=gemeente.oin),
        gemeente.ask(ADDRESS.replace("straat", f"a{BSN}: straat"), b=BSN, o=BSN, w="Jan Jansen, 999/990/019"),
        lender.ask(INCOME, c=consents["valid"], j=[int(BSN)]),
    ]
    by_trace = {record.trace_id: record for record in demo.records()}
    income, address, *refused = (
        by_trace[response.headers["traceparent"].split("-")[1]] for response in responses
    )
    assert income.service == "aankoop-woning"
    assert (
        income.details.items()
        >= {
            "caller": lender.oin,
            "purpose": "Beoordelen van een hypotheekaanvraag",
            "basis": "consent",
            "verdict": "allowed",
        }.items()
    )
    assert "inkomensgegevens.grondslag.code" in income.details["fields"]
    assert income.details["policy_revision"]
    assert address.details["basis"] == "Wet BRP art. 3.5"
    assert income.subjects[:1] == address.subjects != ()
    assert [subject.type for subject in income.subjects] == ["bsn", "release"]
    assert [record.details["verdict"] for record in refused] == ["refused", "refused"]
    for secret in (BSN, "Jansen", "55600,", "Proefstraat", "Definitieve"):
        assert secret not in repr(by_trace)


def test_no_bsn_is_stored_outside_the_sources(demo, gemeente):
    gemeente.ask(ADDRESS, b=BSN, o=gemeente.oin)
    files = [*demo.config.folder.glob("data/consents.db*"), *demo.config.folder.glob("data/logbook.db*")]
    assert len(files) >= 2
    assert not any(BSN.encode() in file.read_bytes() for file in files)
