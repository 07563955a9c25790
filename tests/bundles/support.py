"""Bundles, and the places where they are published."""

import hashlib
import json
import socket
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from typer.testing import CliRunner

from bronpoort.cli.main import app
from bronpoort.pdp.packing import pack, unpack
from bronpoort.pdp.signatures import sign
from tests.support.outside import free_port, registry_program

AWKWARD = 'Één café <b> & \u2028\u2029 😀 \\ " \x7f einde'
CONFLICTING = """package house

limit := 1 if input.action.name == "query"

limit := 2 if input.action.name == "query"

deny contains "Too often." if input.context.usage > limit
"""
HTPASSWD = (
    "uitgever:$2b$04$33Pbzjddlh4KEtaOu4yIpuS9mfFhoaoH3yvSmk8W5BuFoUkkm.wWO"  # The password is "geheim".
)


def policy(*arguments, **environment):
    """Runs `bronpoort policy` in this process. Its errors are raised."""
    done = CliRunner().invoke(app, ["policy", *map(str, arguments)], env=environment, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.output


def signed(bundle, key, edition=1):
    return sign(replace(bundle, edition=edition).archive(), key, "uitgever")


def changed(content, name, new):
    """With one file replaced, or removed for None."""
    files = unpack(content) | {name: new}
    return pack({name: file for name, file in files.items() if file is not None})


def eventually(condition):
    deadline = time.monotonic() + 60
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def listens(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
        return True
    return False


@contextmanager
def process(command, port, log):
    with log.open("w") as output:
        started = subprocess.Popen(command, stdout=output, stderr=output)
    try:
        eventually(lambda: listens(port) or started.poll() is not None)
        assert started.poll() is None, log.read_text()
        yield
    finally:
        started.kill()
        started.wait()


@contextmanager
def registry(folder, tls=None, auth=None):
    """The reference registry. Yields its host and port."""
    port = free_port()
    settings = {
        "version": "0.1",
        "storage": {"filesystem": {"rootdirectory": str(folder / "registry")}},
        "http": {"addr": f"127.0.0.1:{port}"} | ({"tls": tls} if tls else {}),
    } | ({"auth": auth} if auth else {})
    (folder / "registry.yml").write_text(json.dumps(settings))
    with process([registry_program(), "serve", folder / "registry.yml"], port, folder / "registry.log"):
        yield f"127.0.0.1:{port}"


@contextmanager
def web_server(answer):
    """`answer` turns a request into a status, headers and a body. Yields the URL."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, headers, body = answer(self)
            with suppress(ConnectionError):
                self.send_response(status)
                for name, value in (headers | {"Content-Length": len(body)}).items():
                    self.send_header(name, str(value))
                self.end_headers()
                self.wfile.write(body)

        do_PUT = do_GET

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


class Shelf:
    """The bundle HTTP API, for one bundle. Without content it is out of order."""

    def __init__(self, content=None, etags=True):
        self.content, self.etags, self.statuses = content, etags, []

    def __call__(self, request):
        if request.command == "PUT":
            self.content = request.body
            return 201, {}, b""
        content = self.content
        tag = f'"{hashlib.sha256(content or b"").hexdigest()}"'
        status = 503 if content is None else 304 if request.headers["If-None-Match"] == tag else 200
        self.statuses.append(status)
        return status, {"ETag": tag} if self.etags else {}, content if status == 200 else b""

    def publish(self, content):
        """Returns when a server that polls has dealt with it, and has polled again."""
        self.content = content
        polls = len(self.statuses)
        eventually(lambda: len(self.statuses) >= polls + 3)
