"""The commands, from a running demo on SQLite to one on PostgreSQL."""

import json
import os
import threading
from concurrent.futures import ThreadPoolExecutor

from bronpoort.client import Client
from tests.support.outside import bronpoort
from tests.support.running import INCOME, refusal, running

STORES = ("LOGBOOK__DATABASE", "CONSENT__DATABASE", "MANDATES__DATABASE", "MANAGER__DATABASE")
PSEUDONYM = "query ($c: UUID!) { pseudoniem(consentId: $c) { versleuteld } }"


def test_an_installation_moves_to_postgresql(demo_folder, consents, postgres_url):
    def pseudonym(demo):
        answer = demo.party("adviseur").ask(PSEUDONYM, c=consents["other_party"]).json()
        with Client.from_file(demo_folder / "clients/adviseur.toml") as client:
            return client.pseudonym(answer["data"]["pseudoniem"]["versleuteld"])

    def ask(demo):
        return demo.party("hypotheekverlener").ask(INCOME, c=consents["valid"], j=[2025])

    stop = threading.Event()
    with running(demo_folder) as demo, ThreadPoolExecutor(1) as thread:
        before = pseudonym(demo)
        load = thread.submit(lambda: {ask(demo).status_code for _ in range(2000) if not stop.wait(0.005)})
        made = bronpoort("backup", "create", "b.zip", "--settle", 0, "--json", cwd=demo_folder)
        stop.set()
        assert (made.returncode, load.result()) == (0, {200}), made.stderr
    assert json.loads(made.stdout)["stores"][-1]["store"] == "logbook"
    assert bronpoort("consent", "revoke", consents["valid"], cwd=demo_folder).returncode == 0

    moved = dict.fromkeys((*STORES, "SOURCES__LOGIN__STATE"), postgres_url.render_as_string(False))
    environment = os.environ | {f"BRONPOORT_{name}": url for name, url in moved.items()}
    restoring = "backup", "restore", "b.zip", "--newer-logbook", "data/logbook.db", "--json"
    done = bronpoort(*restoring, cwd=demo_folder, env=environment)
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads(done.stdout)["ended_again"] == {"consents": 1}
    with running(demo_folder, **moved) as demo:
        assert pseudonym(demo) == before
        assert refusal(ask(demo)) == (403, "CONSENT_REVOKED")
        assert "backup restore" in [record.details["command"] for record in demo.records("command")]
