import asyncio
import base64
import json
import ssl
import time
from urllib.parse import parse_qs, urlsplit

import httpx
import pytest
from joserfc import jwt
from joserfc.jwk import ECKey
from oras.client import OrasClient

from bronpoort.errors import InputError, Unavailable
from bronpoort.keys.development import DevelopmentCA
from bronpoort.pdp import distribution
from bronpoort.pdp.address import Address
from bronpoort.pdp.remote import Remote
from tests.bundles.support import (
    AWKWARD,
    HTPASSWD,
    Shelf,
    changed,
    eventually,
    policy,
    process,
    registry,
    web_server,
)
from tests.support.outside import free_port, opa_program

PASSWORD = {"BRONPOORT_BUNDLE_PASSWORD": "geheim"}


def pull(url, known=None, **options):
    return asyncio.run(
        distribution.pull(
            Remote(Address.parse(url), ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), **options), known
        )
    )


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    with registry(tmp_path_factory.mktemp("open")) as address:
        yield address


@pytest.fixture
def pki(tmp_path):
    authority = DevelopmentCA.create("Register")
    authority.save(tmp_path / "ca.pem", tmp_path / "ca.key")
    authority.issue(
        tmp_path / "tls.pem", tmp_path / "tls.key", name="register", oin=None, hosts=["127.0.0.1"]
    )
    return tmp_path


def test_opa_takes_our_signed_bundle_from_the_registry(host, file, bundle, key_files, tmp_path):
    policy("push", file, f"oci+http://{host}/beleid/goed:1")
    altered = tmp_path / "altered.tar.gz"
    altered.write_bytes(changed(file.read_bytes(), "rate.rego", bundle.rego["rate.rego"].encode() + b"\n"))
    policy("push", altered, f"oci+http://{host}/beleid/gewijzigd:1")
    settings = {
        "persistence_directory": str(tmp_path / "opa"),
        "status": {"prometheus": True},
        "services": {"register": {"url": f"http://{host}", "type": "oci"}},
        "keys": {"uitgever": {"key": key_files[1].read_text()}},
        "bundles": {
            name: {
                "service": "register",
                "resource": f"{host}/beleid/{name}:1",
                "signing": {"keyid": "uitgever"},
            }
            for name in ("goed", "gewijzigd")
        },
    }
    (tmp_path / "opa.json").write_text(json.dumps(settings))
    port, log = free_port(), tmp_path / "opa.log"
    command = [
        opa_program(),
        "run",
        "-s",
        "--skip-version-check",
        "-a",
        f"127.0.0.1:{port}",
        "-c",
        tmp_path / "opa.json",
    ]
    with (
        process(command, port, log),
        httpx.Client(base_url=f"http://127.0.0.1:{port}/v1/data", trust_env=False) as opa,
    ):
        text = eventually(lambda: opa.get("/catalog_text/services/aankoop-woning").json().get("result"))
        assert json.loads(text)["purpose"]["nl"] == AWKWARD
        decision = opa.post("/bronpoort/main/decision", json={"input": {}}).json()["result"]
        assert decision["context"]["revision"] == bundle.revision
        status = f"http://127.0.0.1:{port}/v1/status"
        eventually(lambda: "rate.rego: digest mismatch" in opa.get(status).text)


def test_oras_and_we_read_each_other(host, file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    oras = OrasClient(insecure=True)
    policy("push", file, f"oci+http://{host}/van-ons")
    [layer] = oras.get_manifest(f"{host}/van-ons:latest")["layers"]
    assert oras.get_blob(f"{host}/van-ons:latest", layer["digest"]).content == file.read_bytes()

    pushed = oras.push(target=f"{host}/van-oras:1", files=[f"{file.name}:{layer['mediaType']}"], quiet=True)
    download = pull(f"oci+http://{host}/van-oras@{pushed.headers['Docker-Content-Digest']}")
    assert download.content == file.read_bytes()
    assert pull(f"oci+http://{host}/van-oras:1", download.tag) is None

    oras.push(target=f"{host}/iets-anders:1", files=[f"{file.name}:text/plain"], quiet=True)
    with pytest.raises(Unavailable, match="not a bundle"):
        pull(f"oci+http://{host}/iets-anders:1")
    with pytest.raises(Unavailable, match="nothing is published"):
        pull(f"oci+http://{host}/van-oras:2")


def test_a_registry_with_a_private_ca_and_a_password(pki, file, key_files):
    (pki / "htpasswd").write_text(HTPASSWD)
    tls = {"certificate": str(pki / "tls.pem"), "key": str(pki / "tls.key")}
    with registry(pki, tls, {"htpasswd": {"realm": "test", "path": str(pki / "htpasswd")}}) as host:
        url, access = f"oci://{host}/beleid:1", ["--ca", pki / "ca.pem", "--username", "uitgever"]
        with pytest.raises(Unavailable, match="CERTIFICATE_VERIFY_FAILED"):
            policy("push", file, url)
        with pytest.raises(Unavailable, match="check the credentials"):
            policy("push", file, url, *access, BRONPOORT_BUNDLE_PASSWORD="fout")
        policy("push", file, url, *access, **PASSWORD)
        policy("pull", url, *access, "--key", key_files[1], "--out", pki / "pulled", **PASSWORD)
    assert (pki / "pulled").read_bytes() == file.read_bytes()


def test_a_registry_with_a_token_service(pki, file):
    def issue(request):
        if request.headers["Authorization"] != f"Basic {base64.b64encode(b'uitgever:geheim').decode()}":
            return 401, {}, b""
        kind, name, actions = parse_qs(urlsplit(request.path).query)["scope"][0].split(":")
        chain = [base64.b64encode(ssl.PEM_cert_to_DER_cert((pki / "tls.pem").read_text())).decode()]
        claims = {"iss": "test", "aud": "register", "exp": int(time.time()) + 300}
        claims["access"] = [{"type": kind, "name": name, "actions": actions.split(",")}]
        token = jwt.encode(
            {"alg": "ES256", "x5c": chain}, claims, ECKey.import_key((pki / "tls.key").read_bytes())
        )
        return 200, {}, json.dumps({"token": token}).encode()

    with web_server(issue) as realm:
        token = {
            "realm": realm,
            "service": "register",
            "issuer": "test",
            "rootcertbundle": str(pki / "ca.pem"),
        }
        with registry(pki, auth={"token": token}) as host:
            url = f"oci+http://{host}/beleid:1"
            policy("push", file, url, "--username", "uitgever", **PASSWORD)
            assert pull(url, username="uitgever", password="geheim").content == file.read_bytes()
            with pytest.raises(Unavailable, match="check the credentials"):
                pull(url)


def test_the_bundle_api_with_etags(file, bundle, key_files, tmp_path):
    shelf, out = Shelf(), tmp_path / "pulled"
    with web_server(shelf) as url:
        policy("push", file, url)
        download = pull(url)
        assert download.content == file.read_bytes()
        assert pull(url, download.tag) is None
        assert shelf.statuses == [200, 304]

        shelf.content = bundle.archive()
        file.write_bytes(shelf.content)
        for arguments in (["pull", url, "--key", key_files[1], "--out", out], ["push", file, url]):
            with pytest.raises(InputError, match="not signed"):
                policy(*arguments)
    assert not out.exists()


def test_credentials_do_not_follow_a_redirect_to_another_server():
    seen = []

    def note(request, *answer):
        seen.append(request.headers["Authorization"])
        return answer

    with (
        web_server(lambda request: note(request, 200, {}, b"inhoud")) as storage,
        web_server(lambda request: note(request, 307, {"Location": storage}, b"")) as url,
    ):
        assert pull(url, token="geheim").content == b"inhoud"
    assert seen == ["Bearer geheim", None]


def test_a_download_is_bounded(monkeypatch):
    monkeypatch.setattr(distribution, "MAX_PACKED_BYTES", 1000)
    with web_server(lambda _: (200, {}, bytes(1 << 20))) as url:
        assert len(pull(url).content) == 1001
    with web_server(lambda _: (302, {"Location": "/"}, b"")) as url, pytest.raises(Unavailable, match="302"):
        pull(url)
    with web_server(lambda _: time.sleep(0.3) or (200, {}, b"")) as url, pytest.raises(Unavailable) as late:
        pull(f"{url}/b?signature=geheim", timeout=0.1)
    assert str(late.value) == f"{url}/b is unavailable: it did not finish within 0.1 seconds"


@pytest.mark.parametrize(
    ("url", "problem"),
    [
        ("http://register.example/b", "loopback"),
        ("oci+http://register.example/b:1", "loopback"),
        ("oci://naam:geheim@register.example/b", "apart from the URL"),
        ("register.example/b:1", "write oci://"),
        ("oci://register.example:poort/b", "write oci://"),
        ("oci://register.example/Beleid", "lower case"),
    ],
)
def test_a_wrong_address_is_explained(url, problem):
    with pytest.raises(InputError, match=problem):
        Address.parse(url)
