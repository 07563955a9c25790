import asyncio
import gc
import json
import logging
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from cryptography.hazmat.primitives.asymmetric import ec

from bronpoort.errors import InputError, Unavailable
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.wasm import WasmEngine
from bronpoort.server.config import load_config
from bronpoort.server.engines import Engines
from bronpoort.server.history import stored_bundle
from bronpoort.server.policy import current_bundle
from tests.bundles.support import (
    CONFLICTING,
    Shelf,
    changed,
    eventually,
    policy,
    registry,
    signed,
    web_server,
)
from tests.support.outside import opa_program
from tests.support.running import BUYING, INCOME, edit, refusal, running


@pytest.fixture
def subscribe(demo_folder, key_files):
    def configure(url):
        settings = (
            f"[policy.bundle]\nurl = '{url}'\npoll_seconds = 0.05\ntrusted_keys.uitgever = '{key_files[1]}'"
        )
        edit(demo_folder / "bronpoort.toml", 'folder = "policy"', settings)
        return demo_folder

    return configure


def variant(folder, old, new):
    edit(folder / "policy" / "catalog" / "aankoop-woning.yaml", old, new)
    try:
        return Bundle.from_folder(folder / "policy").compiled()
    finally:
        edit(folder / "policy" / "catalog" / "aankoop-woning.yaml", new, old)


def health(installation):
    return installation.party("gemeente").http.get("/health").json()


def activations(installation):
    """Without the one of the demo's own first run."""
    return [record.details for record in installation.records("activation") if record.details["sha256"]]


def income(installation, consents, year=2025):
    return installation.party("hypotheekverlener").ask(INCOME, BUYING, c=consents["valid"], j=[year])


def test_a_folder_is_on_record_and_kept(demo_folder):
    before = Bundle.from_folder(demo_folder / "policy")
    edit(
        demo_folder / "policy" / "catalog" / "aankoop-woning.yaml", "retention_days: 365", "retention_days: 9"
    )
    with running(demo_folder) as installation:
        revision, config = installation.gate.policy.bundle.revision, installation.config
        assert (
            installation.records("activation")[-1].details.items()
            >= {
                "revision": revision,
                "edition": 0,
                "signer": None,
                "origin": str(demo_folder / "policy"),
                "previous": before.revision,
                "sha256": None,
                "verdict": "allowed",
            }.items()
        )
    assert stored_bundle(config, revision).catalog.services["aankoop-woning"].retention_days == 9
    assert stored_bundle(config, before.revision).catalog.services == before.catalog.services
    assert stored_bundle(config, "0" * 32) is stored_bundle(config, "../elders") is None
    (config.policy.history / f"{revision}.tar.gz").write_bytes(before.archive())
    with pytest.raises(InputError, match="it was changed"):
        stored_bundle(config, revision)


def test_each_bad_bundle_is_refused_once_and_the_good_one_stays(subscribe, bundle, key, consents, caplog):
    good = signed(bundle, key, 5)
    shelf = Shelf(good, etags=False)
    with web_server(shelf) as url, running(folder := subscribe(url)) as installation:
        other = variant(folder, "retention_days: 365", "retention_days: 9")
        bad = {
            "not signed": replace(other, edition=6).archive(),
            "altered": changed(signed(other, key, 6), "rate.rego", b"package bronpoort.rate"),
            "trusted key": signed(other, ec.generate_private_key(ec.SECP256R1()), 6),
            "delta": changed(signed(other, key, 6), "patch.json", b"{}"),
            "not a bundle": good[:500],
            "older than edition 5": signed(other, key, 4),
            "other content": signed(other, key, 5),
            "peilDag": signed(variant(folder, "peilDatum:", "peilDag:"), key, 6),
            "cannot be loaded": signed(replace(other, module=b"\0asm"), key, 6),
        }
        for problem, content in bad.items():
            shelf.publish(content)
            record = activations(installation)[-1]
            assert problem in record["problem"]
            assert (record["verdict"], record["previous"]) == ("refused", bundle.revision)
            state = {"revision": bundle.revision, "edition": 5, "update": "refused"}
            assert health(installation) == {"status": "degraded", "policy": state}
            assert income(installation, consents).status_code == 200
        shelf.publish(bad["not signed"])
        shelf.publish(good)
        assert health(installation)["status"] == "ok"
        assert len(activations(installation)) == 1 + len(bad)
    assert [record.levelno for record in caplog.records if record.name == "bronpoort"] == [
        logging.ERROR
    ] * len(bad)


def test_switching_drops_no_request(subscribe, bundle, key, consents):
    shelf, stop = Shelf(signed(bundle, key)), threading.Event()

    def keep_asking():
        statuses = []
        while not stop.wait(0.01) and len(statuses) < 2000:
            statuses.append(income(installation, consents).status_code)
        return statuses

    with web_server(shelf) as url, running(folder := subscribe(url)) as installation:
        assert income(installation, consents, 2024).status_code == 200
        narrow = variant(folder, "[2024, 2025]", "[2025]")
        with ThreadPoolExecutor(4) as threads:
            callers = [threads.submit(keep_asking) for _ in range(4)]
            try:
                shelf.publish(signed(narrow, key, 2))
            finally:
                stop.set()
        assert {status for caller in callers for status in caller.result()} == {200}
        assert refusal(income(installation, consents, 2024))[0] == 403
        assert 304 in shelf.statuses
        assert [
            (a["edition"], a["revision"], a["signer"], a["origin"]) for a in activations(installation)
        ] == [
            (edition, version.revision, "uitgever", url)
            for edition, version in enumerate([bundle, narrow], 1)
        ]
        assert stored_bundle(installation.config, narrow.revision).catalog.services == narrow.catalog.services


@pytest.mark.anyio
async def test_an_engine_is_closed_only_when_its_last_user_lets_go(bundle):
    engines, engine = Engines(), WasmEngine(bundle)
    lent = engines.lend(engine, bundle.revision)
    gc.collect()
    await asyncio.sleep(0.01)
    assert (await lent.decide({})).revision == bundle.revision
    del lent
    await asyncio.sleep(0.01)
    with pytest.raises(Unavailable, match="closed"):
        await engine.decide({})
    with pytest.raises(Unavailable, match="does not have revision"):
        await engines.lend(WasmEngine(bundle), "0" * 32).decide({})
    await engines.close()


def test_a_bundle_waits_for_its_record(subscribe, bundle, key, monkeypatch):
    async def fail(_record):
        raise Unavailable("the logbook", "it is full")

    shelf = Shelf(signed(bundle, key))
    with web_server(shelf) as url, running(subscribe(url)) as installation:
        with monkeypatch.context() as patch:
            patch.setattr(installation.gate.logbook, "append", fail)
            shelf.publish(signed(bundle, key, 2))
            assert installation.gate.policy.bundle.edition == 1
            assert health(installation)["policy"]["update"] == "failing"
        eventually(lambda: health(installation)["status"] == "ok")
        assert [record["edition"] for record in activations(installation)] == [1, 2]
        assert installation.gate.policy.bundle.edition == 2


def test_the_last_good_bundle_survives_a_restart(subscribe, bundle, key, consents, caplog):
    shelf = Shelf(signed(bundle, key, 5))
    with web_server(shelf) as url:
        config = load_config((folder := subscribe(url)) / "bronpoort.toml")
        assert current_bundle(config).edition == 5
        with running(folder):
            pass
        shelf.content = None
        assert current_bundle(config).edition == 5
        with running(folder) as installation:
            shelf.publish(None)
            assert income(installation, consents).status_code == 200
            assert health(installation)["policy"] == {
                "revision": bundle.revision,
                "edition": 5,
                "update": "failing",
            }
            assert caplog.text.count("cannot be updated") == 1
            shelf.publish(signed(bundle, key, 4))
            assert "older" in activations(installation)[-1]["problem"]

        stored = config.policy.history / "last-good.tar.gz"
        stored.write_bytes(changed(stored.read_bytes(), "rate.rego", b"package bronpoort.rate"))
        shelf.content = None
        with pytest.raises(Unavailable, match="status 503"), running(folder):
            pass
        assert "altered after signing" in caplog.text


def test_from_house_rules_through_a_registry_to_a_server_without_opa(
    subscribe, demo_folder, key_files, consents, tmp_path, monkeypatch
):
    (demo_folder / "policy" / "rules").mkdir(exist_ok=True)
    rule = 'package house\n\ndeny contains "Vandaag niet." if input.action.name != "token"\n'
    (demo_folder / "policy" / "rules" / "house.rego").write_text(rule)
    file, config = tmp_path / "bundle.tar.gz", ["--config", demo_folder / "bronpoort.toml"]
    monkeypatch.setenv("BRONPOORT_OPA", opa_program())
    built = json.loads(policy("build", *config, "--edition", 12, "--out", file, "--json"))
    monkeypatch.setenv("BRONPOORT_OPA", "/nowhere")
    with registry(tmp_path) as host:
        subscribe(f"oci+http://{host}/beleid:productie")
        policy("sign", file, "--key", key_files[0], *config)
        policy("push", file, *config)
        policy("pull", "--out", tmp_path / "pulled", *config)
        policy("verify", tmp_path / "pulled", *config)
        with running(demo_folder) as installation:
            assert health(installation)["policy"] == {
                "revision": built["revision"],
                "edition": 12,
                "update": "current",
            }
    with running(demo_folder) as installation:
        assert "Vandaag niet." in income(installation, consents).text
        commands = [record.details["command"] for record in installation.records("command")]
        assert commands[-5:] == [f"policy {name}" for name in ("build", "sign", "push", "pull", "verify")]


@pytest.mark.parametrize(("action", "said"), [("query", "query"), ("token", "token request")])
def test_a_rule_that_fails_is_not_built(demo_folder, monkeypatch, action, said):
    monkeypatch.setenv("BRONPOORT_OPA", opa_program())
    (demo_folder / "policy/rules").mkdir()
    rule = CONFLICTING.replace("query", action).replace("input.context.usage", "5")
    (demo_folder / "policy/rules/a.rego").write_text(rule)
    with pytest.raises(InputError, match=f"fails on a {said} for service"):
        policy("build", "--config", demo_folder / "bronpoort.toml", "--out", demo_folder / "b.tgz")
    assert not (demo_folder / "b.tgz").exists()


def test_a_rule_that_fails_is_not_activated(subscribe, bundle, key, monkeypatch):
    monkeypatch.setenv("BRONPOORT_OPA", opa_program())
    shelf = Shelf(signed(bundle, key))
    with web_server(shelf) as url, running(subscribe(url)) as installation:
        shelf.publish(signed(Bundle.of(bundle.catalog, {"rules/a.rego": CONFLICTING}).compiled(), key, 2))
        assert "fails on a query" in activations(installation)[-1]["problem"]
        assert health(installation)["policy"]["revision"] == bundle.revision


def test_sign_refuses_a_swapped_module_or_says_that_it_cannot_tell(bundle, key_files, tmp_path, monkeypatch):
    file, ruled = tmp_path / "b.tgz", Bundle.of(bundle.catalog, {"rules/a.rego": CONFLICTING})
    file.write_bytes(swapped := replace(ruled, module=bundle.module).archive())
    monkeypatch.setenv("BRONPOORT_OPA", opa_program())
    with pytest.raises(InputError, match="not what its Rego compiles to"):
        policy("sign", file, "--key", key_files[0])
    assert file.read_bytes() == swapped
    file.write_bytes(ruled.compiled().archive())
    assert json.loads(policy("sign", file, "--key", key_files[0], "--json"))["module_checked"]
    monkeypatch.setenv("BRONPOORT_OPA", "absent")
    assert "Not checked" in policy("sign", file, "--key", key_files[0])


def test_out_replaces_only_a_bundle(file, key_files, tmp_path):
    other = tmp_path / "my.key"
    other.write_text("secret")
    with web_server(Shelf(file.read_bytes())) as url:
        for command in (["build"], ["pull", url, "--key", key_files[1]]):
            with pytest.raises(InputError, match="is not a bundle"):
                policy(*command, "--out", other)
        policy("pull", url, "--key", key_files[1], "--out", file)
    assert other.read_text() == "secret"
