import base64
from urllib.parse import quote

import pytest
from cryptography.hazmat.primitives.serialization import Encoding
from hypothesis import given
from hypothesis import strategies as st

from bronpoort.errors import BronpoortError
from bronpoort.fsc.errors import FscError
from bronpoort.fsc.forwarded import forwarded_certificate
from bronpoort.keys.development import DevelopmentCA
from bronpoort.server.config import load_config
from bronpoort.server.trust import read_proxy
from tests.support.outside import free_port
from tests.support.running import running
from tests.trust.support import (
    GEMEENTE,
    REFUSED,
    address_query,
    calling,
    certificate,
    configure,
    copy_of,
    demo_authority,
    documented,
    findings,
    fsc_error,
    issue,
    nginx,
)


@pytest.fixture(scope="module")
def demo(built_demo, tmp_path_factory):
    folder = copy_of(built_demo, tmp_path_factory)
    authority = demo_authority(folder)
    issue(authority, folder, "proxy")
    issue(authority, folder, "expired", GEMEENTE, days=-1)
    issue(DevelopmentCA.create("Bronpoort demo"), folder, "forged", GEMEENTE)
    authority.write_crl(folder / "ca.crl", [issue(authority, folder, "revoked", GEMEENTE)])
    configure(folder, documented("toml", 'kind = "tls"'))
    with running(folder, SERVER__CRLS="ca.crl") as installation:
        yield installation


@pytest.fixture(scope="module")
def proxy(demo):
    with calling(demo, "proxy") as party:
        yield party.http


def rfc_9440(demo, name):
    return f":{base64.b64encode(certificate(demo.config.folder, name).public_bytes(Encoding.DER)).decode()}:"


def escaped(demo, name):
    return quote((demo.config.folder / f"pki/{name}.pem").read_text(), safe="")


@pytest.mark.parametrize("written", [rfc_9440, escaped])
def test_each_request_on_one_connection_is_its_own_callers(demo, proxy, gemeente, written):
    def ask(**forwarded):
        return proxy.post(
            "/graphql", json=address_query(demo, GEMEENTE), headers=gemeente.authorization() | forwarded
        )

    assert ask(**{"Client-Cert": written(demo, "gemeente")}).json()["data"]["adresgegevens"]
    assert demo.records()[-1].details["caller"] == GEMEENTE
    assert fsc_error(ask()) == REFUSED
    assert fsc_error(ask(**{"Client-Cert": written(demo, "adviseur")})) == (
        401,
        "ERROR_CODE_ACCESS_TOKEN_INVALID",
    )


@pytest.mark.parametrize("name", ["expired", "forged", "revoked", "proxy", "ca"])
def test_a_forwarded_certificate_is_verified_again(demo, proxy, name):
    assert fsc_error(proxy.get("/health", headers={"Client-Cert": rfc_9440(demo, name)})) == REFUSED
    assert (demo.records("door")[-1].details["caller"] == GEMEENTE) == (name == "revoked")


def test_the_header_holds_exactly_one_certificate(demo, proxy):
    good, pem = rfc_9440(demo, "gemeente"), escaped(demo, "gemeente")
    for values in (
        [],
        [""],
        [good, good],
        [f"{good}, {good}"],
        [pem + pem],
        [":AAAA:"],
        [":A:"],
        [good[:-40] + ":"],
    ):
        assert (
            fsc_error(proxy.get("/health", headers=[("Client-Cert", value) for value in values])) == REFUSED
        )


def test_the_header_means_nothing_from_anyone_else(demo, gemeente, lender):
    claim = {"Client-Cert": rfc_9440(demo, "gemeente")}
    stolen = lender.http.post(
        "/graphql", json=address_query(demo, GEMEENTE), headers=gemeente.authorization() | claim
    )
    assert fsc_error(stolen) == (401, "ERROR_CODE_ACCESS_TOKEN_INVALID")
    assert lender.ask("{ __typename }", headers=claim).status_code == lender.ask("{ __typename }").status_code


def test_behind_nginx_as_documented(demo, gemeente, tmp_path):
    port = free_port()
    block = documented("nginx", "proxy_pass").replace("/etc/bronpoort", str(demo.config.folder))
    block = block.replace(":8443", f":{demo.config.server.port}").replace(" 443 ", f" 127.0.0.1:{port} ")
    url, query = f"https://127.0.0.1:{port}", address_query(demo, GEMEENTE)
    with nginx(tmp_path, block, port):
        with calling(demo, "gemeente", GEMEENTE, gemeente.grants, url) as party:
            token = party.authorization()
            assert party.http.post("/graphql", json=query, headers=token).json()["data"]["adresgegevens"]
        with calling(demo, "adviseur", url=url) as party:
            claim = {"Client-Cert": escaped(demo, "gemeente")}
            assert party.http.post("/graphql", json=query, headers=token | claim).status_code == 401
        with calling(demo, "revoked", url=url) as party:
            assert fsc_error(party.http.get("/health")) == REFUSED


@given(st.binary() | st.from_regex(rb":[A-Za-z0-9+/=]*:", fullmatch=True))
def test_any_header_gives_pem_or_a_refusal(value):
    try:
        assert forwarded_certificate([value]).startswith("-----BEGIN CERTIFICATE-----")
    except FscError as error:
        assert error.code == REFUSED[1]


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        ('kind = "tls"\ncertificate = "pki/gemeente.pem"', "key of party 'gemeente'"),
        ('kind = "tls"\ncertificate = "pki/server.pem"\naudience = "https://a.example"', "has no 'audience'"),
        ('kind = "tls"\ncertificate = "pki/server.pem"\nheader = "a b"', "header's name"),
        ('kind = "inway"\ncertificate = "pki/server.pem"', "needs 'audience'"),
    ],
)
def test_bad_settings_are_explained(demo_folder, settings, problem):
    configure(demo_folder, f"[proxy]\n{settings}")
    with pytest.raises(BronpoortError, match=problem):
        read_proxy(load_config(demo_folder / "bronpoort.toml"))


def test_doctor_sees_a_proxy_that_cannot_connect(demo_folder):
    issue(DevelopmentCA.create("elsewhere"), demo_folder, "proxy")
    configure(demo_folder, documented("toml", 'kind = "tls"'))
    [(status, problem)] = findings(demo_folder, "proxy")
    assert status == "fault" and "proxy.pem has no valid chain" in problem
