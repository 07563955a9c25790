"""The demo with its keys in SoftHSM, over real TLS."""

import asyncio
import json
import os
import subprocess
import time

import pytest

from bronpoort.client import AsyncClient, Client, SetupError
from bronpoort.demo.federation import Federation
from bronpoort.errors import InputErrors
from bronpoort.keys import token as token_keys
from bronpoort.keys.development import DevelopmentCA
from bronpoort.keys.jose import Signer, verify
from bronpoort.keys.making import import_key
from bronpoort.keys.signing import SigningKey, load_private_key
from bronpoort.server.config import load_config
from bronpoort.server.manager import open_store
from bronpoort.server.rotation import _with_settings
from tests.support.hsm import require_softhsm, taken_away
from tests.support.outside import bronpoort, free_port, opa_program
from tests.support.portal import Citizen
from tests.support.running import BUYING, INCOME, running

SIGN = {"Bronpoort-Seal": "sign"}


def succeeds(*arguments, cwd):
    done = bronpoort(*arguments, cwd=cwd)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def built(module_token, tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("hsm") / "demo", free_port(10)
    assert "chain is intact" in succeeds(
        "demo", "--dir", folder, "--port", port, "--hsm", module_token, cwd=None
    )
    valid = json.loads((folder / "demo.json").read_text())["consents"]["valid"]
    return folder, port, {"c": valid, "j": [2025]}


def test_the_demo_makes_a_token_of_its_own_and_leaves_its_keys_in_no_file(tmp_path):
    require_softhsm()
    assert "SOFTHSM2_CONF" in succeeds("demo", "--hsm", "--port", free_port(10), cwd=tmp_path)
    folder = tmp_path / "bronpoort-demo"
    assert not [
        *folder.glob("keys/*identity*"),
        *folder.glob("keys/logbook*"),
        *folder.glob("pki/tokens.key"),
    ]
    assert "pkcs11:" in (folder / "keys/scheme.json").read_text()
    settings = os.environ | {"SOFTHSM2_CONF": str(folder / "softhsm/softhsm2.conf")}
    listed = json.loads(bronpoort("keys", "list", "--json", cwd=folder, env=settings).stdout)["keys"]
    assert {key["name"]: key["extractable"] for key in listed}.items() >= {
        ("server.key", None),
        ("fsc.signing_key", False),
        ("logbook.key", False),
        ("scheme.1.IW", False),
        ("sources.brp.identity_key", False),
    }
    assert bronpoort("doctor", cwd=folder, env=settings).returncode == 0


def test_a_lost_token_gives_503_on_record_and_recovers(built, module_token, monkeypatch):
    folder, port, variables = built
    unseen = Federation(folder, port).give_consent("hypotheekverlener")  # Its BSN is in no cache.
    on_loop, call = [], token_keys.call

    def watched(*arguments, **options):
        on_loop.append(asyncio._get_running_loop() is not None)
        return call(*arguments, **options)

    with running(folder, port) as served:
        lender = served.party("hypotheekverlener")
        monkeypatch.setattr(token_keys, "call", watched)
        assert (
            "bronpoort-signature" in lender.ask(INCOME, BUYING, SIGN, **variables).raise_for_status().headers
        )
        before = {kind: len(served.records(kind)) for kind in ("request", "token")}
        with taken_away(module_token):
            refused = [
                lender.ask(INCOME, BUYING, SIGN, **variables),
                lender.ask(INCOME, BUYING, **variables | {"c": unseen}),
                lender.request_token(lender.grants[BUYING]),
            ]
        assert [(one.status_code, "key store" in one.text) for one in refused] == [(503, True)] * 3
        records = [record for kind, count in before.items() for record in served.records(kind)[count:]]
        assert ["UNAVAILABLE" in json.dumps(record.details) for record in records] == [True] * 3
        assert lender.ask(INCOME, BUYING, SIGN, **variables).json()["data"]["inkomensgegevens"]
        assert lender.request_token(lender.grants[BUYING]).status_code == 200
    assert on_loop and not any(on_loop)


def test_data_is_withheld_if_the_token_goes_just_before_the_seal(built, module_token):
    folder, port, variables = built
    with running(folder, port) as served:
        lender, answer, away = served.party("hypotheekverlener"), served.gate.answer, taken_away(module_token)

        async def answer_and_lose(*arguments):
            data = await answer(*arguments)
            away.__enter__()
            return data

        served.gate.answer = answer_and_lose
        reply = lender.ask(INCOME, BUYING, SIGN, **variables)
        away.__exit__(None, None, None)
        assert reply.status_code == 503 and "data" not in reply.json()
        records = [one for one in served.records() if one.trace_id in reply.headers["traceparent"]]
        assert sorted("UNAVAILABLE" in json.dumps(one.details) for one in records) == [False, True]


def test_a_client_decrypts_in_its_token(built, module_token):
    folder, port, variables = built
    file, uri = folder / "clients/hypotheekverlener.toml", module_token.named("lender")
    import_key(load_private_key(folder / "pki/hypotheekverlener.key"), uri)
    file.write_text(f'encryption_key = "{uri}"\nseal = "encrypt"\n{file.read_text()}')

    async def ask():
        async with AsyncClient.from_file(file) as client:
            return await client.query("belastingdienst", INCOME, variables)

    with running(folder, port), Client.from_file(file) as client:
        answer = client.query("belastingdienst", INCOME, variables)
        assert answer.data["inkomensgegevens"] and "inkomen" not in answer.sealed.body
        assert asyncio.run(ask()).data == answer.data
    with pytest.raises(SetupError, match="TLS reads only files"):
        Client.from_file(file, key=str(uri))


def test_a_yes_waits_for_the_token_that_signs_it(built, module_token):
    folder, port, _ = built
    with (
        running(folder, port),
        Client.from_file(folder / "clients/hypotheekverlener.toml") as client,
        Citizen(folder / "pki/ca.pem") as citizen,
    ):
        asked = client.request_consent()
        page = citizen.open(asked.url)
        with taken_away(module_token):
            assert citizen.answer(page).status_code == 503
        assert client.finish_consent(citizen.answer(page).headers["location"], asked.state).scopes


def test_a_contract_is_signed_in_the_token(built):
    folder = built[0]
    config = load_config(folder / "bronpoort.toml")
    # No Manager's address is known, so the signature is kept and not sent.
    bronpoort("contract", "propose", "brp.adres", "--provider", "00000099000000000300", cwd=folder)
    [listed] = json.loads(succeeds("contract", "list", "--json", cwd=folder))
    with open_store(config) as store:
        signature = store.find(listed["hash"]).signatures["accept"][config.fsc.oin]
    jwks = Signer(SigningKey.load(config.fsc.signing_key, config.fsc.signing_certificate)).jwks()
    assert listed["hash"].encode() in verify(signature, jwks, "JWT", "it")[1]


def test_the_tls_key_must_be_a_file(built):
    with pytest.raises(InputErrors, match="TLS reads only files") as caught:
        load_config(built[0] / "bronpoort.toml", {"BRONPOORT_SERVER__KEY": "pkcs11:object=a?pin-value=4321"})
    assert "4321" not in str(caught.value)


def test_opa_accepts_a_bundle_signed_in_the_token(built, module_token, monkeypatch):
    folder, uri = built[0], module_token.named("bundles")
    monkeypatch.setenv("BRONPOORT_OPA", opa_program())
    succeeds("keys", "generate", uri, "--type", "rsa2048", "--public", "bundles.pub", cwd=folder)
    succeeds("policy", "build", cwd=folder)
    succeeds("policy", "sign", "--key", uri, "--key-id", "default", cwd=folder)
    check = [opa_program(), "build", "-b", "bundle.tar.gz", "-o", "out.tar.gz", "--verification-key"]
    assert subprocess.run([*check, "bundles.pub"], cwd=folder).returncode == 0
    succeeds("keys", "generate", "other.key", "--type", "rsa2048", "--public", "other.pub", cwd=folder)
    assert subprocess.run([*check, "other.pub"], cwd=folder).returncode != 0


def test_what_was_signed_before_a_rotation_holds_after_it(built, module_token):
    folder, port, variables = built
    file, oin = folder / "clients/hypotheekverlener.toml", load_config(folder / "bronpoort.toml").fsc.oin
    with running(folder, port) as served, Client.from_file(file, seal="encrypt") as client:
        old_token = served.party("hypotheekverlener").authorization(BUYING)
        question = client.prepare("belastingdienst", INCOME, variables)
        sealed = client.relay(question)
    succeeds("log", "checkpoint", "--out", "before.jws", cwd=folder)

    authority = DevelopmentCA.load(folder / "pki/ca.pem", folder / "pki/ca.key")
    authority.issue(folder / "new.pem", new := module_token.named("new"), name="New", oin=oin)
    authority.issue(folder / "wrong.pem", folder / "wrong.key", name="Wrong", oin="1" * 20)
    assert (
        oin
        in bronpoort("keys", "rotate", "--key", "wrong.key", "--certificate", "wrong.pem", cwd=folder).stderr
    )
    succeeds("keys", "rotate", "--key", new, "--certificate", "new.pem", cwd=folder)
    (folder / "pki/tokens.pem").unlink()

    assert "agrees with 1 checkpoint" in succeeds("log", "verify", "--checkpoint", "before.jws", cwd=folder)
    with running(folder, port) as served, Client.from_file(file) as client:
        lender = served.party("hypotheekverlener")
        assert served.config.fsc.signing_key == new
        assert len(lender.http.get("/v1/.well-known/jwks.json").json()["keys"]) == 2
        assert lender.ask(INCOME, BUYING, old_token, **variables).status_code == 200
        assert client.open(question, sealed).data["inkomensgegevens"]
        assert any(one.details.get("command") == "keys rotate" for one in served.records("command"))
    with running(folder, port, FSC__TOKEN_SECONDS=1) as served:
        time.sleep(2)
        assert (
            "replaced" in served.party("hypotheekverlener").ask(INCOME, BUYING, old_token, **variables).text
        )


def test_a_new_setting_stays_clear_of_the_next_tables_comment():
    text = '[fsc]\noin = "1"\n# About oin.\n\n# About the policy.\n[policy]\n'
    assert _with_settings(text, {"new": 1}) == text.replace("oin.\n", "oin.\nnew = 1\n")
