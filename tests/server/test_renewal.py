"""Certificates that change under a running installation."""

import asyncio
import shutil
import socket
import ssl

import aiohttp
import httpx
import pytest
from cryptography import x509
from starlette.responses import PlainTextResponse

from bronpoort.fsc.peers import peer_of
from bronpoort.keys import trust
from bronpoort.keys.certificates import load_certificates
from bronpoort.keys.development import DevelopmentCA
from bronpoort.server import renewal
from bronpoort.server.anchors import open_trust
from bronpoort.server.config import load_config
from bronpoort.server.listeners import Listener, listening
from bronpoort.server.tls import client_context, outgoing_context, server_context
from tests.support.outside import free_port
from tests.support.running import running
from tests.support.serve import until

OINS = "00000001000000000002", "00000001000000000003"


@pytest.fixture(scope="module")
def demo(built_demo, tmp_path_factory):
    folder = shutil.copytree(built_demo, tmp_path_factory.mktemp("renewing") / "demo")
    DevelopmentCA.load(folder / "pki/ca.pem", folder / "pki/ca.key").write_crl(folder / "pki/lists.crl")
    shutil.copy(folder / "pki/ca.pem", folder / "pki/clients.pem")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(renewal, "LOOK_SECONDS", 0.05)
        with running(
            folder, SERVER__CLIENT_CA="pki/clients.pem", SERVER__CRLS='["pki/lists.crl"]'
        ) as installation:
            yield installation


def issue(demo, folder, **options):
    pki = demo.config.folder / "pki"
    authority = DevelopmentCA.load(pki / "ca.pem", pki / "ca.key")
    return authority.issue(
        folder / "server.pem",
        folder / "server.key",
        name="server",
        oin=OINS[0],
        hosts=["localhost"],
        **options,
    )


def shown(demo):
    pem = ssl.get_server_certificate(("127.0.0.1", demo.config.server.public_port))
    return x509.load_pem_x509_certificate(pem.encode())


def shown_at_door(demo, context, session=None):
    with (
        socket.create_connection(("127.0.0.1", demo.config.server.port), 10) as plain,
        context.wrap_socket(plain, server_hostname="localhost", session=session) as tls,
    ):
        certificate = x509.load_der_x509_certificate(tls.getpeercert(True))
        tls.sendall(b"GET /live HTTP/1.1\r\n\r\n")
        return tls.recv(4096)[9:12], certificate, tls.session


def caller(demo, certificate):
    context = ssl.create_default_context(cafile=demo.config.folder / "pki/ca.pem")
    context.load_cert_chain(certificate, certificate.with_suffix(".key"))
    return context


@pytest.mark.parametrize(
    ("fault", "said"),
    [("pair", "server."), ("cut", "in the middle"), ("expired", "has expired"), ("gone", "server.key")],
)
def test_bad_files_keep_the_old_certificate_until_good_ones_come(demo, tmp_path, caplog, fault, said):
    server, old = demo.config.server, shown(demo)
    issue(demo, tmp_path, days=-1 if fault == "expired" else 30)
    new = (tmp_path / "server.pem").read_bytes()
    if fault == "gone":
        server.key.unlink()
    elif fault != "pair":
        shutil.copy(tmp_path / "server.key", server.key)
    server.certificate.write_bytes(new + new[:200] if fault == "cut" else new)
    until(lambda: any(said in one and "stays in use" in one for one in caplog.messages))
    assert shown(demo) == old
    good = issue(demo, server.certificate.parent)
    lender = caller(demo, demo.config.folder / "pki/hypotheekverlener.pem")
    until(lambda: shown(demo) == good and shown_at_door(demo, lender)[1] == good)
    until(
        lambda: any("pki/server.pem" in record.details.get("files", ()) for record in demo.records("command"))
    )


def test_an_authority_is_added_and_another_is_forgotten_with_its_sessions(demo, tmp_path, caplog):
    def status(context, session=None):
        try:
            return shown_at_door(demo, context, session)[0]
        except OSError:
            return b""

    other, server = DevelopmentCA.create("Other CA"), demo.config.server
    other.save(tmp_path / "ca.pem", tmp_path / "ca.key")
    other.issue(tmp_path / "new.pem", tmp_path / "new.key", name="new", oin=OINS[1])
    newcomer, lender = (
        caller(demo, tmp_path / "new.pem"),
        caller(demo, demo.config.folder / "pki/hypotheekverlener.pem"),
    )
    session = shown_at_door(demo, lender)[2]
    assert (status(newcomer), status(lender, session)) == (b"", b"200")
    with httpx.Client(base_url=server.address, verify=lender, trust_env=False) as connected:
        connected.get("/live").raise_for_status()
        shutil.copy(tmp_path / "ca.pem", server.client_ca)
        until(lambda: any("this list is from" in one and "stays in use" in one for one in caplog.messages))
        other.write_crl(server.crls[0])
        until(lambda: status(newcomer) == b"200")
        assert status(lender, session) == b""
        assert connected.get("/live").headers["connection"] == "close"
    assert "Other CA" not in caplog.text


def test_a_trust_from_before_a_renewal_takes_the_new_lists_without_complaint(
    built_demo, tmp_path, monkeypatch
):
    def publish(*authorities):
        for index, authority in enumerate(authorities):
            authority.write_crl(tmp_path / f"{index}.crl", [revoked] * (authority is old))
        lists.write_bytes(
            b"".join((tmp_path / f"{index}.crl").read_bytes() for index in range(len(authorities)))
        )

    monkeypatch.setattr(trust.Trust, "keep_fresh", lambda _: None)
    old, new = DevelopmentCA.create("Old CA"), DevelopmentCA.create("New CA")
    client_ca, lists = tmp_path / "clients.pem", tmp_path / "lists.crl"
    old.save(client_ca, tmp_path / "old.key")
    new.save(tmp_path / "new.pem", tmp_path / "new.key")
    old.write_crl(lists)
    revoked = old.issue(tmp_path / "a.pem", tmp_path / "a.key", name="a", oin=OINS[0])
    stranger = new.issue(tmp_path / "b.pem", tmp_path / "b.key", name="b", oin=OINS[1])
    overrides = {"BRONPOORT_SERVER__CLIENT_CA": str(client_ca), "BRONPOORT_SERVER__CRLS": str(lists)}
    before = open_trust(load_config(built_demo / "bronpoort.toml", overrides))

    client_ca.write_bytes(client_ca.read_bytes() + (tmp_path / "new.pem").read_bytes())
    publish(old, new)
    assert before.refresh() == []
    with pytest.raises(trust.Revoked):
        before.verify([revoked])
    with pytest.raises(trust.NoPath):
        before.verify([stranger])
    publish(old, new, DevelopmentCA.create("Unknown CA"))
    assert ["Unknown CA" in str(fault) for fault in before.refresh()] == [True]


@pytest.mark.anyio
@pytest.mark.parametrize("make", [client_context, outgoing_context])
async def test_outgoing_calls_show_the_renewed_certificate(tmp_path, make):
    authority, port = DevelopmentCA.create("Test CA"), free_port()
    ca, own, key = tmp_path / "ca.pem", tmp_path / "own.pem", tmp_path / "own.key"
    authority.save(ca, tmp_path / "ca.key")
    authority.issue(own, key, name="own", oin=OINS[0], hosts=["localhost"])

    async def who(scope, receive, send):
        await PlainTextResponse(peer_of(scope).oin)(scope, receive, send)

    async def seen_as():
        url = f"https://localhost:{port}"
        async with (
            aiohttp.ClientSession() as session,
            session.get(url, ssl=context) as answer,
            httpx.AsyncClient(verify=context, trust_env=False) as client,
        ):
            return {await answer.text(), (await client.get(url)).text}

    context = make(ca=ca, certificate=own, key=key)
    async with listening([Listener(who, "127.0.0.1", port, server_context(own, key, client_ca=ca))]):
        assert await seen_as() == {OINS[0]}
        authority.issue(own, key, name="own", oin=OINS[1], days=3)
        assert [await asyncio.to_thread(context.renew, at_once=False) for _ in range(3)] == [
            False,
            True,
            False,
        ]
        assert await seen_as() == {OINS[1]}
    assert context.expiry[own] == load_certificates(own)[0].not_valid_after_utc.timestamp()
