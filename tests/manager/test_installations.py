"""A bronhouder, a dienstverlener and an integrator, each with its own installation, keys and databases."""

import json
from contextlib import contextmanager

import pytest
from typer.testing import CliRunner

from bronpoort.cli.main import app
from bronpoort.errors import BronpoortError
from bronpoort.fsc import seals
from bronpoort.keys.jose import BadSignature
from bronpoort.keys.signing import SigningKey
from tests.manager.support import BUYING, GROUP, INTEGRATOR, LENDER, SOURCE, command, content_hash, invoke
from tests.support.outside import free_port
from tests.support.running import INCOME, Party, refusal, running


@pytest.fixture(scope="module")
def start(demo, issue, tmp_path_factory):
    @contextmanager
    def installation(oin, port=None):
        folder, file, port = tmp_path_factory.mktemp("peer"), issue(oin), port or free_port(2)
        files = [
            "--certificate",
            file,
            "--key",
            file.with_suffix(".key"),
            "--ca",
            demo.config.server.client_ca,
        ]
        words = ["contract", "init", folder, *files, "--group", GROUP, "--url", f"https://localhost:{port}"]
        assert CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).exit_code == 0
        with running(folder, port) as started:
            yield started

    return installation


@pytest.fixture(scope="module")
def bank(start):
    with start(LENDER) as installation:
        yield installation


def at(*installations):
    return [f"--manager={one.config.fsc.oin}={one.config.server.address}" for one in installations]


@contextmanager
def outway(demo, installation, shown):
    own, source = installation.config.server, demo.config.server
    party = Party(
        source.address,
        source.client_ca,
        own.certificate,
        own.key,
        installation.config.fsc.oin,
        {"": shown["grants"][0]["hash"]},
    )
    with party.http:
        yield party


def states(shown, *installations):
    return {command(one, "show", shown["id"])["state"] for one in installations}


@pytest.mark.parametrize("revoker", ["bronhouder", "dienstverlener"])
def test_agree_query_and_revoke(demo, bank, consents, revoker):
    shown = command(bank, "propose", BUYING, "--provider", SOURCE, *at(demo))
    digest, variables = shown["grants"][0]["hash"], {"c": consents["valid"], "j": [2025]}
    with outway(demo, bank, shown) as party:
        assert party.request_token(digest).json()["error"] == "invalid_grant"
        assert (
            f"{shown['id']}  proposed  {BUYING}  with {LENDER} (Fictieve partij)  [unanswered]"
            in invoke(demo, "contract", "list").stdout
        )
        assert digest not in invoke(demo, "grant", "list").stdout
        command(demo, "accept", shown["id"])
        assert states(shown, demo, bank) == {"valid"}
        assert (
            f"hypotheekverlener belastingdienst/aankoop-woning {digest}\n"
            in invoke(demo, "grant", "list").stdout
        )
        assert party.ask(INCOME, **variables).json()["data"]["inkomensgegevens"][0]["belastingjaar"] == 2025
        # The same OIN with another key.
        assert demo.party("hypotheekverlener").request_token(digest).status_code == 400

        command(demo if revoker == "bronhouder" else bank, "revoke", shown["hash"])
        assert refusal(party.ask(INCOME, **variables)) == (403, "GRANT_INACTIVE")
        assert party.request_token(digest).status_code == 400
    assert states(shown, demo, bank) == {"revoked"}
    assert content_hash(command(demo, "show", shown["id"])["content"]) == shown["hash"]
    with pytest.raises(BronpoortError, match="revoked, for good"):
        command(demo, "accept", shown["id"])
    for installation in (demo, bank):
        records = sorted(
            [*installation.records("command"), *installation.records("contract")],
            key=lambda one: one.started_ms,
        )
        steps = [
            (one.details["command"].split()[-1], one.details["peer"])
            for one in records
            if one.details.get("contract") == shown["hash"]
        ]
        assert steps == [
            ("accept", LENDER),
            ("accept", SOURCE),
            ("revoke", SOURCE if revoker == "bronhouder" else LENDER),
        ]


@pytest.mark.parametrize("proposer", ["dienstverlener", "integrator"])
def test_an_integrator_relays_what_only_the_dienstverlener_can_read(demo, bank, start, consents, proposer):
    with start(INTEGRATOR) as relay:
        if proposer == "integrator":
            shown = command(relay, "propose", BUYING, "--provider", SOURCE, "--for", LENDER, *at(demo, bank))
            command(demo, "accept", shown["id"])
            last = bank
        else:
            shown = command(
                bank,
                "propose",
                BUYING,
                "--provider",
                SOURCE,
                "--integrator",
                relay.config.server.certificate,
                *at(demo, relay),
            )
            # It has never heard of the bronhouder, and asks the dienstverlener for the address.
            command(relay, "accept", shown["id"])
            last = demo
        variables = {"c": consents["valid"], "j": [2025]}
        with outway(demo, relay, shown) as party:
            assert party.request_token(shown["grants"][0]["hash"]).status_code == 400
            command(last, "accept", shown["id"])
            assert states(shown, demo, bank, relay) == {"valid"}
            sealed = party.ask(INCOME, **variables).raise_for_status().content

            def opened(by):
                key = SigningKey.load(by.config.server.key, by.config.server.certificate)
                keys = party.http.get("/v1/.well-known/jwks.json").json()
                return seals.check_signed(seals.decrypt(sealed, key), keys)[1]

            assert json.loads(opened(bank))["data"]["inkomensgegevens"][0]["belastingjaar"] == 2025
            with pytest.raises(BadSignature):
                opened(relay)
            command(bank, "revoke", shown["id"])
            assert refusal(party.ask(INCOME, **variables)) == (403, "GRANT_INACTIVE")
        assert states(shown, demo, bank, relay) == {"revoked"}


def test_a_contract_does_not_overrule_the_catalog(demo, start):
    with start(None) as outsider:
        shown = command(outsider, "propose", BUYING, "--provider", SOURCE, *at(demo))
        assert command(demo, "accept", shown["id"])["state"] == "valid"
        with outway(demo, outsider, shown) as party:
            assert party.request_token(shown["grants"][0]["hash"]).json()["error"] == "invalid_grant"


def test_a_rejection_reaches_the_proposer(demo, bank):
    shown = command(bank, "propose", BUYING, "duo.aankoop-woning", "--provider", SOURCE, *at(demo))
    for installation, wrong, right in ((demo, "revoke", "reject"), (bank, "reject", "revoke")):
        with pytest.raises(BronpoortError, match=f"end it with 'bronpoort contract {right}'"):
            command(installation, wrong, shown["id"])
    command(demo, "reject", shown["id"])
    assert states(shown, demo, bank) == {"rejected"}


def test_what_was_not_delivered_is_kept_named_and_sent_again(demo, start):
    with start(None) as peer:
        done = invoke(peer, "contract", "propose", BUYING, "--provider", SOURCE)
        [shown] = command(peer, "list")
        assert (done.exit_code, shown["undelivered"]) == (3, [{"signature": "accept", "peer": SOURCE}])
        assert (
            f"--manager {SOURCE}=" in done.stderr and f"bronpoort contract send {shown['id']}" in done.stderr
        )
        assert f"bronpoort contract revoke {shown['id']}" in done.stderr
        [wrong] = command(peer, "send", f"--manager={SOURCE}={peer.config.server.address}", status=3)
        assert f"the server there is peer {peer.config.fsc.oin}" in wrong["undelivered"][0]["problem"]
        assert command(peer, "send", *at(demo))[0]["undelivered"] == []
        assert command(peer, "send") == []
        refused = command(peer, "propose", "brp.niets", "--provider", SOURCE, status=3)
        assert "offers no service 'brp.niets'" in refused["undelivered"][0]["problem"]
        assert command(peer, "revoke", refused["id"])["undelivered"] == []
        assert command(peer, "send") == []
        command(demo, "accept", shown["id"])
    assert command(demo, "revoke", shown["id"], status=3)["state"] == "revoked"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["show", "11"], "single quotes"),
        (["propose", BUYING, "--provider", "123"], "20 digits"),
        (["propose", "bron/dienst", "--provider", SOURCE], "'bron/dienst' as SOURCE.SERVICE"),
        (["publish", "bron/dienst", "--directory", SOURCE], "'bron/dienst' as SOURCE.SERVICE"),
        (["propose", BUYING, "--provider", SOURCE, "--manager", "https://localhost:1"], "OIN=URL"),
        (["propose", BUYING, "--provider", SOURCE, "--for", LENDER], "itself"),
    ],
)
def test_a_mistyped_command_says_why_and_stores_nothing(bank, arguments, words):
    before = command(bank, "list")
    with pytest.raises(BronpoortError, match=words):
        command(bank, *arguments)
    assert command(bank, "list") == before


def test_a_revocation_does_not_wait_for_the_logbook(demo, bank):
    shown, key = command(bank, "propose", BUYING, "--provider", SOURCE, *at(demo)), bank.config.logbook.key
    away = key.rename(key.with_suffix(".away"))
    try:
        with pytest.raises(BronpoortError, match="has ended here"):
            command(bank, "revoke", shown["id"])
    finally:
        away.rename(key)
    assert states(shown, bank) == {"revoked"}
    command(bank, "revoke", shown["id"])
    assert states(shown, demo) == {"revoked"}


def test_the_logbook_and_the_report_take_contracts(demo, start, tmp_path):
    with start(None) as peer:
        shown = command(peer, "propose", BUYING, "--provider", SOURCE, *at(demo))
        command(demo, "accept", shown["id"])
    assert "intact" in invoke(demo, "log", "verify").stdout
    assert invoke(demo, "review", "--out", tmp_path).exit_code == 0
    assert any(peer.config.fsc.oin in page.read_text() for page in tmp_path.rglob("*.html"))
