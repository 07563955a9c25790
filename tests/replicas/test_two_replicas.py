"""Every step at the other replica. The tests that restart a replica come last."""

import shutil
import time
from contextlib import ExitStack, closing, suppress
from functools import partial
from itertools import product
from urllib.parse import urljoin

import httpx
import pytest
import sqlalchemy as sa
from typer.testing import CliRunner

from bronpoort.cli.main import app
from bronpoort.demo.people import NAMESAKES
from bronpoort.errors import InputError
from bronpoort.logbook.usage import IDLE_SECONDS
from bronpoort.saml.etd.model import Statement
from bronpoort.server.history import stored_bundle
from bronpoort.xmldoc.document import Rejected
from tests.bundles.support import eventually, process
from tests.eidas.borders import EB, listed
from tests.etd.support import FATIMA, JAN, Browser
from tests.manager import support as contracts
from tests.portal.helpers import LENDER, claims_in, consent_url, income
from tests.replicas.support import REGISTERS, at_once, stepping
from tests.support.outside import ROOT, free_port, missing
from tests.support.portal import BSN, Citizen, returned, text_of
from tests.support.running import ADDRESS, BUYING, INCOME, Party, edit, refusal, running

REVOKED = (403, "CONSENT_REVOKED")


@pytest.fixture
def citizen(cluster):
    with stepping(Citizen(), cluster.a) as citizen:
        yield citizen


@pytest.fixture
def browser(cluster):
    browser = stepping(Browser(), cluster.a)
    with closing(browser.http):
        yield browser


@pytest.fixture
def consent(cluster, citizen):
    return claims_in(cluster.a, citizen.consent(consent_url(cluster.a)))["consent_id"]


def took_turns(cluster, kind, steps):
    picked = cluster.balancer.picked[kind]
    return len(picked) >= steps and set(picked) == {0, 1}


def ask_login(replica, login):
    query = "query ($l: UUID!) { login(id: $l) { context } }"
    return replica.party("gemeente").ask(query, "login/parkeervergunning", l=login)


@pytest.mark.parametrize("first", [0, 1])
def test_consent_from_request_to_withdrawal(cluster, citizen, first):
    one, other = cluster.replicas[first], cluster.replicas[1 - first]
    url = consent_url(one)
    cluster.balancer.begin(1 - first, 0)
    consent = claims_in(other, citizen.consent(url))["consent_id"]
    assert took_turns(cluster, "page", 4)
    assert all(income(each, consent).json()["data"]["inkomensgegevens"] for each in (one, other))
    assert "Uw toestemming is ingetrokken" in text_of(citizen.withdraw(url))
    assert [refusal(income(each, consent)) for each in (one, other)] == [REVOKED] * 2


def test_a_token_of_one_and_a_withdrawal_by_command_hold_at_the_other(cluster, consent):
    token = cluster.a.party(LENDER).authorization(BUYING)
    assert token != cluster.b.party(LENDER).authorization(BUYING)
    ask = partial(cluster.b.party(LENDER).ask, INCOME, BUYING, token, c=consent, j=[2025])
    assert ask().status_code == 200
    cluster.a.command("consent", "revoke", consent)
    assert refusal(ask()) == REVOKED


@pytest.mark.parametrize(("page", "door"), [(0, 0), (0, 1), (1, 0)])
def test_an_etd_login_with_its_artifact(cluster, browser, page, door):
    cluster.balancer.begin(page, door)
    cluster.town.start(browser, 1)
    statement = cluster.town.outcome(to_consent(browser, FATIMA).submit(answer="yes"))
    assert isinstance(statement, Statement) and took_turns(cluster, "page", 3)
    assert cluster.balancer.picked["door"]
    assert [ask_login(each, statement.name_id).status_code for each in cluster.replicas] == [200, 200]


def to_consent(browser, bsn):
    if EB in browser.options().values():
        [field] = browser.page.select(f"input[type=radio]:not([value='{EB}'])")
        browser.submit(**{field["name"]: field["value"]})
    return browser.log_in(bsn)


def choose(browser, value):
    return browser.submit(**{browser.page.find("input", value=value)["name"]: value})


def press(browser, value):
    return browser.submit(**{browser.page.find("button", value=value)["name"]: value})


@pytest.mark.parametrize(("identity", "bsn", "first"), [("fatima", FATIMA, 0), ("sam", NAMESAKES[0][0], 1)])
def test_an_eidas_login_through_the_koppelpunt(cluster, browser, identity, bsn, first):
    def log_in_abroad():
        browser.submit(identity=identity, answer="login").submit()

    cluster.balancer.begin(first, first)
    choose(choose(cluster.demo.visit_town(browser, "uitkering"), EB), "XA")
    log_in_abroad()
    if identity == "sam":  # He has a namesake, so the koppelpunt asks for more.
        press(browser, "yes")
        log_in_abroad()
    assert listed(browser.page, "user") == {"BSN": bsn}, browser.text
    assert took_turns(cluster, "page", 6) and took_turns(cluster, "door", 4)


def test_a_mandate_withdrawn_at_one_ends_its_login_at_both(cluster, browser):
    mandate = to_consent(cluster.town.start(browser, 1), JAN).options()["Zoë van Verzonnen"]
    login = cluster.town.outcome(browser.submit(party=mandate).submit(answer="yes")).name_id
    assert [ask_login(each, login).status_code for each in cluster.replicas] == [200, 200]
    cluster.b.command("mandate", "withdraw", mandate)
    assert {refusal(ask_login(each, login)) for each in cluster.replicas} == {(403, "MANDATE_INVALID")}


def test_a_contract_from_proposal_to_revocation(cluster, consent, tmp_path):
    ca, certificate, port = cluster.a.config.server.client_ca, tmp_path / "bank.pem", free_port(2)
    key = certificate.with_suffix(".key")
    cluster.demo.federation.test_ca().issue(
        certificate, key, name="Proefbank", oin=contracts.LENDER, hosts=["localhost"]
    )
    words = ["contract", "init", tmp_path / "bank", "--certificate", certificate, "--key", key, "--ca", ca]
    words += ["--group", contracts.GROUP, "--url", f"https://localhost:{port}"]
    assert CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).exit_code == 0
    with running(tmp_path / "bank", port) as bank, ExitStack() as stack:
        cluster.balancer.begin(0, 0)
        manager = f"--manager={contracts.SOURCE}={cluster.a.config.server.address}"
        shown = contracts.command(bank, "propose", contracts.BUYING, "--provider", contracts.SOURCE, manager)
        assert cluster.b.command("contract", "accept", shown["id"])["state"] == "valid"
        grant = {"": shown["grants"][0]["hash"]}
        outways = [
            Party(each.url, ca, certificate, key, contracts.LENDER, grant) for each in cluster.replicas
        ]
        asks = [
            partial(one.ask, INCOME, headers=other.authorization(), c=consent, j=[2025])
            for one, other in (outways, outways[::-1])
        ]
        for outway in outways:
            stack.callback(outway.http.close)
        assert [ask().status_code for ask in asks] == [200, 200]
        contracts.command(bank, "revoke", shown["hash"])
        assert [refusal(ask()) for ask in asks] == [(403, "GRANT_INACTIVE")] * 2


def test_a_consent_request_answered_at_both_at_once_has_one_outcome(cluster, citizen):
    def count():
        with cluster.a.transaction() as connection:
            return connection.scalar(sa.text("SELECT count(*) FROM consents"))

    for _ in range(3):
        page, before = citizen.open(consent_url(cluster.a)), count()
        answers = at_once(*[partial(citizen.answer, page)] * 4)
        tokens = {returned(one)["consent_token"] for one in answers if one.status_code == 303}
        assert (len(tokens), count()) == (1, before + 1)
        assert {one.status_code for one in answers} <= {303, 409}


def test_an_artifact_resolved_at_both_at_once_is_given_once(cluster, browser):
    def resolve():
        try:
            return cluster.town.outcome(browser)
        except Rejected as refused:
            return refused

    to_consent(cluster.town.start(browser, 1), FATIMA).submit(answer="yes")
    cluster.balancer.begin(0, 0)
    cluster.town.seen.clear()
    outcomes = at_once(*[resolve] * 4)
    assert sorted(cluster.balancer.picked["door"]) == [0, 0, 1, 1]
    assert sum(isinstance(one, Statement) for one in outcomes) == 1
    # The dienstverlener would refuse a second copy too, so count what the replicas sent.
    assert sum(b"Assertion" in envelope for envelope in cluster.town.seen) == 1


def test_a_request_from_abroad_sent_to_both_at_once_begins_one_login(cluster, browser):
    browser.go(cluster.demo.states["XA"].service_url)
    action = urljoin(browser.url, browser.page.find_all("form")[-1]["action"])
    fields = {one["name"]: one["value"] for one in browser.page.select("input[type=hidden], input[checked]")}
    for _ in range(3):
        url = browser.http.post(action, data=fields | {"person": "natural"}).headers["location"]
        assert url.startswith(cluster.a.config.eidas.url) and "SAMLRequest=" in url
        answers = at_once(*[partial(browser.http.get, url)] * 4)
        assert sorted(one.status_code for one in answers) == [303, 400, 400, 400]


def test_the_rate_limit_is_one_for_both_also_after_one_was_idle(cluster):
    busy, idle = (each.party("gemeente") for each in cluster.replicas)

    def ask(party):
        return party.ask(ADDRESS, "brp/adresonderzoek", b=BSN, o=party.oin).status_code

    if (left := -time.time() % 3600) < 20:  # The count begins anew on the hour.
        time.sleep(left)
    assert [ask(party) for party in (busy, idle) * 3] == [200] * 6
    last_used = int(time.time())
    assert [ask(busy) for _ in range(16)] == [200] * 14 + [429] * 2
    eventually(lambda: int(time.time()) - last_used > IDLE_SECONDS)
    assert at_once(*[partial(ask, idle)] * 12) == [429] * 12


def test_one_replica_logs_while_the_others_chain_and_counts_are_locked(cluster, consent):
    def state(connection):
        lengths = "SELECT chain, length FROM log_chains"
        counts = "SELECT writer, sum(taken) FROM log_usage GROUP BY writer"
        return [set(map(tuple, connection.execute(sa.text(one)))) for one in (lengths, counts)]

    assert income(cluster.b, consent).status_code == 200
    with cluster.a.transaction() as connection:
        before = state(connection)
        assert income(cluster.a, consent).status_code == 200
        [(chain, _)], [(writer, _)] = (
            now - then for now, then in zip(state(connection), before, strict=True)
        )
        connection.execute(sa.text("SELECT 1 FROM log_root FOR UPDATE"))
        connection.execute(sa.text("SELECT 1 FROM log_chains WHERE chain = :c FOR UPDATE"), {"c": chain})
        connection.execute(sa.text("SELECT 1 FROM log_usage WHERE writer = :w FOR UPDATE"), {"w": writer})
        assert [income(cluster.b, consent).status_code for _ in range(3)] == [200] * 3
        with pytest.raises(httpx.ReadTimeout), closing((held := cluster.a.new_party(LENDER)).http):
            held.http.timeout = 0.5
            held.ask(INCOME, BUYING, c=consent, j=[2025])
    assert income(cluster.a, consent).status_code == 200


def test_no_state_is_on_a_replicas_disk_but_its_copies_of_the_policy(cluster):
    for replica in cluster.replicas:
        found = {file.name.partition("-")[0] for file in (replica.folder / "data").iterdir()}
        assert found == {*REGISTERS, "policies"}


def edition(replica):
    return replica.party("gemeente").http.get("/health").json()["policy"]["edition"]


def test_a_new_replica_takes_over_the_edition_and_reports_policies_that_it_never_had(cluster):
    a, b, service = cluster.a, cluster.b, cluster.demo.folder / "policy/catalog/aankoop-woning.yaml"
    b.stop()
    revisions = []
    for number, old, new in ((2, 365, 200), (3, 200, 100)):
        edit(service, f"retention_days: {old}", f"retention_days: {new}")
        revisions.append(cluster.publish(number))
        eventually(lambda number=number: edition(a) == number)
    edit(service, "retention_days: 100", "retention_days: 365")
    cluster.publish(1)  # The registry goes back in time.
    b.renew_folder()
    b.start()
    b.wait()
    assert edition(b) == 3
    eventually(lambda: "edition 1 is older than edition 3" in b.output())
    assert not (b.config.policy.history / f"{revisions[0]}.tar.gz").exists()

    report = b.party("toezichthouder").http.get("/review/report.json").raise_for_status().json()
    changes = {(one["revision"], one["change_en"]) for one in report["changes"]}
    assert {revision for revision, _ in changes} == set(revisions)
    assert any("365" in words and "200" in words for revision, words in changes if revision == revisions[0])

    with a.transaction() as connection:
        swap = "UPDATE policy_history SET archive = (SELECT archive FROM policy_newest) WHERE revision = :r"
        connection.execute(sa.text(swap), {"r": revisions[0]})
    with pytest.raises(InputError, match="was changed in the database"):
        stored_bundle(b.config, revisions[0])


def haproxy_program():
    unpacked = ROOT / ".tools/haproxy/usr/sbin/haproxy"
    found = str(unpacked) if unpacked.exists() else shutil.which("haproxy")
    return found or missing("haproxy is absent; Debian has it as a package")


def test_the_examples_haproxy_carries_a_rolling_change_of_the_signing_key(
    cluster, consent, tmp_path, monkeypatch
):
    a, b, port = cluster.a, cluster.b, free_port(2)
    addresses = {
        "LISTEN": "127.0.0.1",
        "DOOR_PORT": port,
        "PUBLIC_PORT": port + 1,
        "CA": a.config.server.client_ca,
    }
    for name, replica in (("A", a), ("B", b)):
        addresses |= {f"REPLICA_{name}": "127.0.0.1", f"DOOR_PORT_{name}": replica.port}
        addresses[f"PUBLIC_PORT_{name}"] = replica.port + 1
    for name, value in addresses.items():
        monkeypatch.setenv(name, str(value))

    def through_haproxy(token):
        with closing((party := a.new_party(LENDER, f"https://localhost:{port}")).http):
            body = {"query": INCOME, "variables": {"c": consent, "j": [2025]}}
            return party.http.post("/graphql", json=body, headers=token).status_code

    def answers(token):
        with suppress(httpx.TransportError):  # Until the next check finds the replica back.
            return through_haproxy(token)

    with process([haproxy_program(), "-db", "-f", ROOT / "deploy/haproxy.cfg"], port, tmp_path / "log"):
        old_token = a.party(LENDER).authorization(BUYING)
        a.stop()
        assert [through_haproxy(old_token) for _ in range(3)] == [200] * 3
        a.start(
            FSC__SIGNING_KEY="pki/next.key",
            FSC__SIGNING_CERTIFICATE="pki/next.pem",
            FSC__EARLIER_CERTIFICATES="pki/tokens.pem",
        )
        a.wait()
        new_token = a.party(LENDER).authorization(BUYING)
        assert len({token["Fsc-Authorization"].split(".")[0] for token in (old_token, new_token)}) == 2
        for token, replica in product((old_token, new_token), (a, b)):
            assert replica.party(LENDER).ask(INCOME, BUYING, token, c=consent, j=[2025]).status_code == 200
        b.stop()
        eventually(partial(answers, new_token))
        assert [through_haproxy(new_token) for _ in range(3)] == [200] * 3


def test_the_log_verifies_after_replicas_were_killed(cluster):
    assert cluster.b.command("log", "verify")["records"] > 0
