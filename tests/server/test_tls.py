import asyncio
import json
import logging
import shutil
import signal
import socket
import ssl
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import httpx
import pytest
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response

from bronpoort.errors import BronpoortError, InputError
from bronpoort.fsc.errors import FscError
from bronpoort.fsc.peers import peer_of
from bronpoort.keys.development import DevelopmentCA
from bronpoort.server import connection as protocol
from bronpoort.server import listeners
from bronpoort.server.listeners import Listener, listening
from bronpoort.server.tls import server_context
from tests.fsc.openssl import openssl
from tests.support.outside import free_port, missing

OIN, OTHER_OIN = "00000001000000000002", "00000001000000000003"
GET = b"GET / HTTP/1.1\r\nhost: localhost\r\n\r\n"
CHUNKED = b"POST / HTTP/1.1\r\nconnection: close\r\ntransfer-encoding: chunked\r\n\r\n1\r\nx\r\n0\r\n"
LARGE = 16 * 1024 * 1024


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pki")
    ours, namesake = DevelopmentCA.create("Test CA"), DevelopmentCA.create("Test CA")
    ours.save(folder / "ca.pem", folder / "ca.key")
    for name, authority, options in [
        ("server", ours, {"oin": None, "hosts": ["localhost", "127.0.0.1"]}),
        ("client", ours, {"oin": OIN}),
        ("second", ours, {"oin": OTHER_OIN}),
        ("no-oin", ours, {"oin": None}),
        ("expired", ours, {"oin": OIN, "days": -1}),
        ("foreign", namesake, {"oin": OIN}),
    ]:
        authority.issue(folder / f"{name}.pem", folder / f"{name}.key", name=name, **options)
    return folder


class Site:
    """A listener on loopback, in a thread of its own, and ways to call it."""

    def __init__(self, pki, run):
        self.pki, self.run, self.port = pki, run, free_port()
        self.url = f"https://127.0.0.1:{self.port}"
        self.reached, self.stop = threading.Event(), threading.Event()

    async def __call__(self, scope, receive, send):
        self.reached.set()
        with suppress(ClientDisconnect):
            await (await self.answer(Request(scope, receive)))(scope, receive, send)

    async def answer(self, request):
        if request.url.path == "/early":
            return Response("early")
        if request.url.path == "/large":
            return Response(b"x" * LARGE)
        size = len(await request.body())
        await asyncio.sleep(float(request.query_params.get("sleep", 0)))
        try:
            oin = peer_of(request.scope).oin
        except FscError as error:
            return JSONResponse(error.body(), error.status, error.headers())
        headers = [name.decode() for name, _ in request.scope["headers"]]
        return JSONResponse({"oin": oin, "size": size, "headers": headers, "client": request.client})

    @contextmanager
    def serving(self, client_ca="ca.pem"):
        trusted = self.pki / client_ca if client_ca else None
        context = server_context(self.pki / "server.pem", self.pki / "server.key", client_ca=trusted)
        started = threading.Event()

        async def serve():
            async with listening([Listener(self, "127.0.0.1", self.port, context)]):
                started.set()
                await asyncio.to_thread(self.stop.wait)

        self.stop.clear()
        with ThreadPoolExecutor(1) as pool:
            served = pool.submit(self.run, serve())
            try:
                assert started.wait(30)
                yield self
            finally:
                self.stop.set()
                served.result(30)

    def context(self, name="client"):
        context = ssl.create_default_context(cafile=self.pki / "ca.pem")
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        if name:
            context.load_cert_chain(self.pki / f"{name}.pem", self.pki / f"{name}.key")
        return context

    def client(self, name="client"):
        return httpx.Client(base_url=self.url, verify=self.context(name), trust_env=False, timeout=20)

    def connect(self, context=None):
        plain = socket.create_connection(("127.0.0.1", self.port), timeout=20)
        return (context or self.context()).wrap_socket(plain, server_hostname="localhost")


@pytest.fixture(params=[listeners.run, asyncio.run], ids=["uvloop", "asyncio"])
def stopped(request, pki):
    return Site(pki, request.param)


@pytest.fixture
def site(stopped, caplog):
    with stopped.serving():
        yield stopped
    assert [record for record in caplog.get_records("call") if record.levelno >= logging.ERROR] == []


def read_to_end(connection):
    parts = []
    with suppress(ConnectionError, ssl.SSLError):
        while part := connection.recv(1 << 20):
            parts.append(part)
    return b"".join(parts)


def test_each_connection_has_its_own_peer_and_stays_open(site):
    with site.client() as first, site.client("second") as second:
        answers = [client.get("/").json() for client in (first, second, first, second)]
    assert [answer["oin"] for answer in answers] == [OIN, OTHER_OIN] * 2
    assert answers[0]["client"] == answers[2]["client"]


def test_nothing_is_announced_logged_or_taken_from_a_proxy(site, caplog):
    caplog.set_level(logging.DEBUG, "uvicorn")
    with site.client() as client:
        response = client.get("/?bsn=999990019", headers={"x-forwarded-for": "192.0.2.1"})
    assert set(response.headers) == {"date", "content-length", "content-type"}
    assert response.json()["client"][0] == "127.0.0.1"
    assert "999990019" not in caplog.text


def test_curl_and_node_accept_the_certificates(site):
    curl, node = (shutil.which(name) or missing(f"{name} is absent") for name in ("curl", "node"))
    script = """const read = require("node:fs").readFileSync;
        const files = {ca: read("ca.pem"), cert: read("client.pem"), key: read("client.key")};
        require("node:https").get(process.argv[1], files, answer => answer.pipe(process.stdout));"""
    with_curl = [
        curl,
        "-sS",
        "--noproxy",
        "*",
        "--cacert",
        "ca.pem",
        "--cert",
        "client.pem",
        "--key",
        "client.key",
    ]
    for command in (with_curl, [*with_curl, "--tls-max", "1.2"], [node, "-e", script]):
        assert (
            json.loads(subprocess.check_output([*command, site.url], cwd=site.pki, timeout=30))["oin"] == OIN
        )


@pytest.mark.parametrize("name", [None, "foreign", "expired"])
def test_an_untrusted_client_never_reaches_the_application(site, name):
    with site.client(name) as client, pytest.raises(httpx.TransportError):
        client.get("/")
    assert not site.reached.is_set()


def test_a_root_admits_its_whole_hierarchy_and_an_issuing_ca_only_its_own(stopped):
    def certify(name, subject, issuer=None, is_ca=True):
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", f"{name}.key"]
        signer = ["-CA", f"{issuer}.pem", "-CAkey", f"{issuer}.key"] if issuer else []
        role = ["-addext", f"basicConstraints=critical,CA:{str(is_ca).upper()}"]
        openssl(
            "req", "-x509", *key, *signer, *role, "-subj", subject, "-out", f"{name}.pem", cwd=stopped.pki
        )

    def admitted(name):
        with stopped.client(name) as client, suppress(httpx.TransportError):
            return client.get("/").json()["oin"]

    certify("root", "/CN=Root")
    for name, oin in [("a", OIN), ("b", OTHER_OIN)]:
        certify(f"issuer-{name}", f"/CN=Issuer {name}", "root")
        certify(name, f"/serialNumber={oin}", f"issuer-{name}", is_ca=False)
        with (stopped.pki / f"{name}.pem").open("a") as chain:
            chain.write((stopped.pki / f"issuer-{name}.pem").read_text())
    for anchor, expected in [("root.pem", [OIN, OTHER_OIN]), ("issuer-a.pem", [OIN, None])]:
        with stopped.serving(anchor):
            assert [admitted("a"), admitted("b")] == expected


def test_a_certificate_without_an_oin_is_no_peer(site):
    with site.client("no-oin") as client:
        response = client.get("/")
    assert response.status_code == 400
    assert response.headers["fsc-error-code"] == "ERROR_CODE_PEER_CERTIFICATE_VERIFICATION_FAILED"


def test_a_public_listener_lets_anyone_in_and_knows_no_one(stopped):
    with stopped.serving(client_ca=None):
        for name in (None, "foreign"):
            with stopped.client(name) as client:
                assert (client.get("/early").status_code, client.get("/").status_code) == (200, 400)


@pytest.mark.filterwarnings("ignore:ssl.TLSVersion")
@pytest.mark.parametrize(("version", "ciphers"), [("TLSv1_1", "ALL"), ("TLSv1_2", "ALL:!AESGCM:!CHACHA20")])
def test_old_tls_is_refused(site, version, ciphers):
    context = site.context()
    context.set_ciphers(f"{ciphers}:@SECLEVEL=0")
    context.minimum_version = context.maximum_version = ssl.TLSVersion[version]
    with pytest.raises((ssl.SSLError, ConnectionError), match=r"EOF|ALERT|reset"):
        site.connect(context)


def test_wrong_files_are_named(pki):
    with pytest.raises(InputError, match=r"expired\.pem: this certificate expired on"):
        server_context(pki / "expired.pem", pki / "expired.key", client_ca=None)
    with pytest.raises(InputError, match=r"client\.pem: .* no certificate of a certificate authority"):
        server_context(pki / "server.pem", pki / "server.key", client_ca=pki / "client.pem")


@pytest.mark.parametrize("form", [b"GET /%s HTTP/1.1\r\n", b"GET / HTTP/1.1\r\nx: %s\r\n"])
@pytest.mark.parametrize(("excess", "status"), [(0, b"200"), (1, b"431"), (1_000_000, b"431")])
def test_the_head_is_bounded(site, form, excess, status):
    form += b"\r\n"
    with site.connect() as connection:
        connection.sendall(form % (b"a" * (protocol.MAX_HEAD_BYTES + excess - len(form % b""))))
        assert connection.recv(4096).split()[1] == status


def test_bodies_and_earlier_requests_do_not_count_towards_the_head(site):
    with site.client() as client:
        for size in (0, 0, 1, 1_000_000):
            assert client.post("/", content=b"x" * size, headers={"x": "a" * 30_000}).json()["size"] == size
    with site.connect() as connection:
        connection.sendall(GET * 2000 + CHUNKED + b"\r\n")
        assert read_to_end(connection).count(b"HTTP/1.1 200") == 2001


def test_trailers_are_bounded_and_are_not_headers(site):
    with site.connect() as connection:
        connection.sendall(CHUNKED + b"fsc-authorization: late\r\n\r\n")
        assert b'"headers":["connection","transfer-encoding"]' in read_to_end(connection)
    with site.connect() as connection:
        with suppress(OSError):  # The server may close before all is sent.
            connection.sendall(CHUNKED + b"x: " + b"a" * 3 * protocol.MAX_HEAD_BYTES + b"\r\n\r\n")
        assert read_to_end(connection) == b""


def test_an_upgrade_is_answered_as_plain_http_and_ends_the_connection(site):
    with site.connect() as connection:
        connection.sendall(b"GET / HTTP/1.1\r\nconnection: upgrade\r\nupgrade: websocket\r\n\r\n" + GET)
        answer = read_to_end(connection)
    assert answer.startswith(b"HTTP/1.1 200") and answer.count(b"HTTP/1.1") == 1


@pytest.mark.parametrize(
    "stalled",
    [b"", b"GET / HT", b"POST / HTTP/1.1\r\ncontent-length: 9\r\n\r\nx"],
    ids=["silent", "head", "body"],
)
def test_a_client_that_stalls_is_dropped(site, monkeypatch, stalled):
    monkeypatch.setattr(protocol, "HEAD_SECONDS", 0.2)
    monkeypatch.setattr(protocol, "BODY_SECONDS", 0.2)
    with site.connect() as connection:
        connection.sendall(stalled)
        assert read_to_end(connection) == b""


@pytest.mark.parametrize("drip", [b"\r\n", b"A"], ids=["blank lines", "head"])
def test_trickling_buys_no_time(site, monkeypatch, drip):
    with site.connect() as connection:
        connection.sendall(GET)
        while not connection.recv(4096).endswith(b"}"):
            pass
        monkeypatch.setattr(protocol, "HEAD_SECONDS", 0.2)
        connection.settimeout(0.05)
        connection.sendall(b"GET /" if drip == b"A" else b"")
        answer = b""
        for _ in range(200):
            connection.sendall(drip)
            with suppress(TimeoutError):
                answer = connection.recv(4096)
                break
        assert answer.startswith(b"HTTP/1.1 408")


def test_a_slow_answer_or_an_idle_client_is_not_a_slow_request(site, monkeypatch):
    with site.client() as client:
        address = client.get("/").json()["client"]
        monkeypatch.setattr(protocol, "HEAD_SECONDS", 0.3)
        client.post("/early", content=b"x" * 1_000_000)
        time.sleep(0.5)
        assert client.get("/?sleep=0.5").json()["client"] == address


def test_stopping_finishes_requests_without_waiting_for_idle_clients(stopped, monkeypatch):
    monkeypatch.setattr(listeners, "DRAIN_SECONDS", 3600)
    with stopped.client() as idle, stopped.client() as busy, ThreadPoolExecutor(1) as pool:
        with stopped.serving():
            idle.get("/")
            stopped.reached.clear()
            in_flight = pool.submit(busy.get, "/?sleep=0.3")
            stopped.reached.wait(20)
            stopping = time.monotonic()
        assert time.monotonic() - stopping < 25, "waited for TLS's own timeout of 30 seconds"
        assert in_flight.result().json()["oin"] == OIN
    with stopped.serving(), stopped.client() as client:
        assert client.get("/").status_code == 200


def test_stopping_delivers_an_answer_that_is_still_being_read(site):
    with site.connect() as connection:
        connection.sendall(b"GET /large HTTP/1.1\r\n\r\n")
        site.reached.wait(20)
        site.stop.set()
        time.sleep(0.3)
        assert len(read_to_end(connection).partition(b"\r\n\r\n")[2]) == LARGE


def test_stopping_gives_up_on_a_request_that_hangs(stopped, monkeypatch):
    monkeypatch.setattr(listeners, "DRAIN_SECONDS", 0.2)
    with stopped.serving():
        connection = stopped.connect()
        connection.sendall(b"GET /?sleep=3600 HTTP/1.1\r\n\r\n")
        stopped.reached.wait(20)
    with connection:
        assert b"200 OK" not in read_to_end(connection)


def test_a_busy_port_is_named_and_the_others_are_released(stopped):
    first = free_port(10)

    async def serve():
        async with listening(Listener(stopped, "127.0.0.1", port, None) for port in (first, first + 1)):
            pass

    busy = pytest.raises(BronpoortError, match=f"port {first + 1} .* already in use")
    with socket.create_server(("127.0.0.1", first + 1)), busy:
        stopped.run(serve())
    socket.create_server(("127.0.0.1", first)).close()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_wait(number):
    script = """
import asyncio
from bronpoort.server.listeners import interrupted, run
async def main():
    asyncio.get_running_loop().call_soon(lambda: print("waiting", flush=True))
    await interrupted()
    return "stopped"
print(run(main()))
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as process:
        try:
            process.stdout.readline()
            process.send_signal(number)
            assert (process.wait(30), process.stdout.read()) == (0, "stopped\n")
        finally:
            process.kill()
