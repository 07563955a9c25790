"""Real `serve` processes: workers, signals and stopping."""

import shutil
import signal
import socket
import ssl
import threading
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil
import pytest
from cryptography import x509

from bronpoort.keys.development import DevelopmentCA
from bronpoort.keys.secret import SecretKey
from tests.support.outside import bronpoort, free_port
from tests.support.running import BUYING, INCOME
from tests.support.serve import served, until

CLOSE = {"connection": "close"}


def impatient(**constants):
    """The program, with shorter waits."""
    changes = "".join(
        f"import bronpoort.server.{name.split('.')[0]}; bronpoort.server.{name} = {value}; "
        for name, value in constants.items()
    )
    return "-c", f"{changes}from bronpoort.cli.main import main; main()"


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def listens(process, port):
    try:
        return any(one.laddr.port == port and one.status == "LISTEN" for one in process.net_connections())
    except psutil.NoSuchProcess:
        return False


@pytest.fixture(scope="module")
def pair(built_demo, tmp_path_factory):
    folder = shutil.copytree(built_demo, tmp_path_factory.mktemp("pair") / "demo")
    # No look at the files comes by itself, so only SIGHUP can renew.
    program = impatient(
        **{"renewal.LOOK_SECONDS": 3600, "upkeep.POST_SECONDS": 0.05, "supervisor.SILENT_SECONDS": 3}
    )
    with served(folder, 2, program) as server:
        yield server


def test_connections_spread_and_counts_are_summed(pair, consents):
    lender, labels = pair.lender(), {"kind": "request", "source": "belastingdienst", "verdict": "allowed"}
    before = pair.monitor.value("requests_total", **labels)
    authorization = lender.authorization(BUYING)
    lender.http.close()
    seen, held, asked = set(), [], 0
    while len(seen) < 2:
        assert asked < 40, "one worker takes every connection"
        held.append(pair.lender())
        held[-1].http.post(
            "/graphql",
            json={"query": INCOME, "variables": {"c": consents["valid"], "j": [2025]}},
            headers=authorization,
        ).raise_for_status()
        asked += 1
        seen = {
            one.pid
            for one in pair.workers()
            if any(c.laddr.port == pair.port and c.status == "ESTABLISHED" for c in one.net_connections())
        }
    until(lambda: all(pair.monitor.value("requests_total", **labels) == before + asked for _ in range(6)))
    assert pair.monitor.value("workers") == pair.monitor.value("policy_workers") == 2
    for party in held:
        party.http.close()


def test_a_change_goes_on_record_once(pair):
    changed = [record.details["changes"].get("configuration", {}) for record in pair.records("change")]
    assert sum("monitoring.port" in one.get("added", ()) for one in changed) == 1


@pytest.mark.parametrize(
    ("number", "cause"), [(signal.SIGKILL, "ended by signal 9"), (signal.SIGSTOP, "no sign of life")]
)
def test_a_dead_or_hung_worker_is_replaced_and_no_count_falls(pair, consents, number, cause):
    committed, restarts = (
        pair.monitor.value("commit_records_sum"),
        pair.monitor.value("worker_restarts_total"),
    )
    victim = min(pair.workers(), key=lambda one: one.pid)
    victim.send_signal(number)
    until(lambda: gone(victim) and sum(listens(one, pair.port) for one in pair.workers()) == 2)
    assert sum(cause in message for message in pair.messages()) == 1
    assert pair.monitor.value("worker_restarts_total") == restarts + 1
    assert pair.monitor.value("commit_records_sum") >= committed > 0
    assert pair.lender().ask(INCOME, BUYING, CLOSE, c=consents["valid"], j=[2025]).json()["data"]


def test_sighup_reaches_every_worker(pair):
    pki = pair.folder / "pki"
    new = DevelopmentCA.load(pki / "ca.pem", pki / "ca.key").issue(
        pki / "server.pem", pki / "server.key", name="new", oin=None, hosts=["127.0.0.1"]
    )
    pair.process.send_signal(signal.SIGHUP)
    until(lambda: sum("use the renewed" in message for message in pair.messages()) == 2)
    shown = {ssl.get_server_certificate(("127.0.0.1", pair.port + 1)) for _ in range(8)}
    assert [x509.load_pem_x509_certificate(pem.encode()) for pem in shown] == [new]


def test_a_second_installation_does_not_join_the_ports_of_the_first(pair):
    others = {"BRONPOORT_MONITORING__PORT": str(free_port())}
    done = bronpoort("serve", "--workers", 3, cwd=pair.folder, env=pair.environment | others)
    [line] = [line for line in done.stderr.splitlines() if not line.startswith("{")]
    assert done.returncode == 1 and line.startswith(f"error: cannot listen on port {pair.port} ")
    assert "already in use" in line and not done.stdout


def test_workers_on_postgresql_and_an_hsm_end_with_their_supervisor(
    demo_folder, postgres_url, token, consents
):
    SecretKey.generate().save(key := token.named("logbook"))
    database = postgres_url.set(drivername="postgresql").render_as_string(hide_password=False)
    with served(demo_folder, 2, LOGBOOK__DATABASE=database, LOGBOOK__KEY=key) as server:
        lender, workers = server.lender(), server.workers()
        for _ in range(8):
            assert lender.ask(INCOME, BUYING, CLOSE, c=consents["valid"], j=[2025]).json()["data"]
        assert server.monitor.http.get("/ready").status_code == 200
        server.process.kill()
        until(lambda: all(map(gone, workers)))
        until(
            lambda: (
                not any(
                    one.laddr.port == server.port and one.status == "LISTEN"
                    for one in psutil.net_connections()
                )
            )
        )
        socket.create_server(("127.0.0.1", server.port)).close()
        assert (len(workers), len(server.records()), len(server.records("change"))) == (2, 8, 1)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_stop_under_load_loses_no_request(demo_folder, consents, workers):
    with served(demo_folder, workers, SERVER__DRAIN_DELAY_SECONDS=0.6) as server:
        earlier, answers, loaded = len(server.records()), [], threading.Barrier(7)

        def ask(lender):
            for count in range(20_000):
                try:
                    answers.append(lender.ask(INCOME, BUYING, c=consents["valid"], j=[2025]).status_code)
                except httpx.ConnectError:  # Nothing was sent. Any other fault is a lost request.
                    return
                if count == 2:
                    loaded.wait(30)
            raise AssertionError("the server did not stop")

        with ThreadPoolExecutor(6) as pool:
            callers = [pool.submit(ask, server.lender()) for _ in range(6)]
            loaded.wait(30)
            for process in (server.process, *server.workers()):  # As a service manager does.
                process.terminate()
            until(lambda: server.monitor.http.get("/ready").json() == {"status": "draining"})
            at_drain = len(answers)
            assert server.monitor.http.get("/live").status_code == 200
            for caller in callers:
                caller.result()
        assert server.process.wait(30) == 0
        assert set(answers) == {200} and len(answers) > at_drain + 6
        assert len(server.records()) - earlier == len(answers)
        assert not [message for message in server.messages() if "test login" not in message]
