"""An issuer of test credentials, a small web server, and a wallet made of other people's libraries."""

import json
import ssl
import subprocess
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from bronpoort.credentials import mdoc, sdjwt
from bronpoort.credentials.trusted import TrustedList
from bronpoort.keys.development import DevelopmentCA
from bronpoort.keys.jose import private_jwk
from bronpoort.keys.signing import SigningKey
from tests.support.outside import node_modules

FORMATS = ("dc+sd-jwt", "mso_mdoc")
TYPE = "example.test.1"


class Issuer:
    """Its files are `name`.pem and `name`.key, under the authority `name`-ca.pem."""

    def __init__(self, folder, name="issuer", place=None):
        self.ca, self.ca_file = DevelopmentCA.create(name), folder / f"{name}-ca.pem"
        self.certificate_file, self.key_file = folder / f"{name}.pem", place or folder / f"{name}.key"
        self.ca.save(self.ca_file, folder / f"{name}-ca.key")
        self.ca.issue(self.certificate_file, self.key_file, name=name, oin=None, hosts=["127.0.0.1"])
        self.key, self.listed = (
            SigningKey.load(self.key_file, self.certificate_file),
            TrustedList.load([self.ca_file]),
        )

    def issue(self, form, holder, claims, kind=TYPE, days=1, status=None):
        """An mdoc's namespace is its type."""
        now = datetime.now(UTC)
        common = {"holder_key": holder.jwk, "issued": now, "expires": now + timedelta(days), "status": status}
        if form == "mso_mdoc":
            return mdoc.issue(self.key, doctype=kind, claims={kind: claims}, **common)
        return sdjwt.issue(self.key, issuer="https://issuer.example", vct=kind, claims=claims, **common)


def asking(form, *names, kind=TYPE, **more):
    is_mdoc = form == "mso_mdoc"
    claims = [{"path": [kind, name] if is_mdoc else [name]} for name in names]
    meta = {"doctype_value": kind} if is_mdoc else {"vct_values": [kind]}
    return {"credentials": [{"id": "it", "format": form, "meta": meta, "claims": claims, **more}]}


@contextmanager
def web_server(answer, tls=None):
    """`answer(method, path, body)` gives status, headers and body. `tls` is an `Issuer`."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("content-length", 0)))
            status, headers, content = answer(self.command, self.path, body)
            self.send_response(status)
            for name, value in (headers | {"content-length": len(content)}).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(content)

        do_POST = do_GET

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(tls.certificate_file, tls.key_file)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def npm_wallet(holder, links_and_credentials):
    key = private_jwk(holder.key).as_dict(private=True)
    jobs = [
        {"link": link, "credential": credential, "key": key} for link, credential in links_and_credentials
    ]
    command = ["node", node_modules().parent / "presentation.js"]
    done = subprocess.run(command, input=json.dumps(jobs), capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)
