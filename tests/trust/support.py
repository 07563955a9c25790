"""Callers, a mock register and nginx, all on loopback."""

import asyncio
import json
import re
import shutil
import socket
import subprocess
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from bronpoort.keys.certificates import load_certificates
from bronpoort.keys.development import DevelopmentCA
from bronpoort.onboarding.doctor import examine
from tests.support.outside import ROOT, missing
from tests.support.running import ADDRESS, Party

REFUSED = 400, "ERROR_CODE_PEER_CERTIFICATE_VERIFICATION_FAILED"
GEMEENTE = "00000099000000000003"


def documented(language, holding):
    blocks = re.findall(
        rf"^```{language}\n(.*?)^```", (ROOT / "docs/reference/configuration.md").read_text(), re.M | re.S
    )
    [block] = [block for block in blocks if holding in block]
    return block


def copy_of(built_demo, tmp_path_factory):
    return shutil.copytree(built_demo, tmp_path_factory.mktemp("trust") / "demo")


def configure(folder, text):
    with (folder / "bronpoort.toml").open("a") as file:
        file.write(f"\n{text}\n")


def demo_authority(folder):
    return DevelopmentCA.load(folder / "pki/ca.pem", folder / "pki/ca.key")


def issue(authority, folder, name, oin=None, **options):
    return authority.issue(
        folder / f"pki/{name}.pem", folder / f"pki/{name}.key", name=name, oin=oin, **options
    )


def certificate(folder, name):
    return load_certificates(folder / f"pki/{name}.pem")[0]


@contextmanager
def calling(installation, name, oin=None, grants=None, url=None):
    pki = installation.config.folder / "pki"
    url = url or installation.config.server.address
    party = Party(url, pki / "ca.pem", pki / f"{name}.pem", pki / f"{name}.key", oin, grants or {})
    with party.http:
        yield party


def address_query(installation, oin):
    bsn = json.loads((installation.config.folder / "demo.json").read_text())["person"]["bsn"]
    return {"query": ADDRESS, "variables": {"b": bsn, "o": oin}}


def fsc_error(response):
    assert response.json()["code"] == response.headers["fsc-error-code"]
    return response.status_code, response.json()["code"]


def eventually(holds):
    deadline = time.monotonic() + 20
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def findings(folder, check):
    found = []
    asyncio.run(examine(folder / "bronpoort.toml", found.append))
    return [(one.status, one.problem) for one in found if one.check == check]


@contextmanager
def mock_register():
    """Answers from `answers`: by path, a status and a body. It notes what it is `asked`."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append((self.path, self.headers))
            status, body = server.answers.get(self.path, (404, {}))
            if status is None:
                time.sleep(1)
                return
            content = body if isinstance(body, bytes) else json.dumps(body).encode()
            self.send_response(status)
            self.send_header("location", "/elsewhere")
            self.send_header("content-length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.answers, server.asked, server.url = {}, [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        try:
            yield server
        finally:
            server.shutdown()


def nginx_program():
    unpacked = ROOT / ".tools" / "nginx" / "usr" / "sbin" / "nginx"
    found = str(unpacked) if unpacked.exists() else shutil.which("nginx")
    return found or missing("nginx is absent; Debian has it as a package")


@contextmanager
def nginx(folder, server_block, port):
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    temporary = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/nginx.pid; error_log stderr; events {{}}"
        f"http {{ access_log off; {temporary} {server_block} }}"
    )
    process = subprocess.Popen([nginx_program(), "-e", "stderr", "-p", folder, "-c", folder / "nginx.conf"])

    def listens():
        assert process.poll() is None
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    try:
        eventually(listens)
        yield
    finally:
        process.terminate()
        process.wait(30)
