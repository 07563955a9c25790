"""The Manager API, as another implementation meets it."""

import base64
import json
import ssl
import threading
import time
import uuid
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization

from bronpoort.keys.development import DevelopmentCA
from bronpoort.manager import transactions
from tests.manager.support import (
    BUYING,
    INTEGRATOR,
    LENDER,
    SOURCE,
    Holder,
    code,
    command,
    conforming,
    connection,
    content_hash,
    contract,
    grant_hash,
    publication,
)
from tests.support.running import INCOME, running

NOT_ALLOWED, UNVERIFIED = (422, "GRANT_COMBINATION_NOT_ALLOWED"), (422, "SIGNATURE_VERIFICATION_FAILED")
OTHER, NOW = "00000099000000000009", int(time.time())


@contextmanager
def other_manager(file, answer, status=200, delay=0):
    """Yields its address, and the requests that reached it."""
    seen, release = [], threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.rfile.read(int(self.headers.get("content-length", 0)))
            seen.append(f"{self.command} {self.path}")
            release.wait(delay)
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            self.send_header("Content-Length", str(len(body := json.dumps(answer).encode())))
            self.end_headers()
            self.wfile.write(body)

        do_POST = do_GET

        def log_message(self, *_):
            pass

    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=file.parent / "ca.pem")
    context.verify_mode = ssl.CERT_REQUIRED
    context.load_cert_chain(file, file.with_suffix(".key"))
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        server.handle_error = lambda *_: None
        thread = threading.Thread(target=server.serve_forever, args=[0.01])
        thread.start()
        try:
            yield f"https://localhost:{server.server_port}", seen
        finally:
            release.set()
            server.shutdown()
            thread.join()


def keys_of(holder):
    return {"keys": [7, {"x5c": ["?"]}, {"kty": "EC", "x5c": [base64.b64encode(holder.der).decode()]}]}


def test_the_peer_its_keys_and_its_tokens(demo, caller, lender):
    peer = caller()
    assert peer.get("/peer").json()["peer_id"] == SOURCE
    assert len(peer.get("/.well-known/jwks.json").json()["keys"]) == 1
    assert conforming(lender.request_token(next(iter(lender.grants.values())))).status_code == 200
    assert conforming(lender.request_token("$1$3$none")).status_code == 400


def test_announcing_lists_a_peer_and_is_recorded_once(demo, caller):
    peer = caller(name="Zeldzame Naam")
    for _ in range(2):
        assert peer.write("PUT", "/announce").status_code == 200
    expected = [{"id": peer.oin, "name": "Zeldzame Naam", "manager_address": peer.address}]
    assert peer.get("/peers", peer_name="ZELDZAME").json()["peers"] == expected
    assert peer.get("/peers", peer_id=f"{peer.oin},{OTHER}", peer_name="niemand").json()["peers"] == expected
    assert [
        one.details["address"] for one in demo.records("contract") if one.details["peer"] == peer.oin
    ] == [peer.address]
    for address in ("", "http://localhost:1", "https://localhost"):
        assert peer.write("PUT", "/announce", address).status_code == 400


def test_a_contract_is_seen_by_its_own_peers_alone_and_waits_for_the_operator(demo, caller):
    peer, stranger = caller(), caller()
    content = contract(grant := connection(peer.oin))
    signature, digest = peer.sign(content), grant_hash(content, grant)
    assert [peer.submit(content, signature).status_code for _ in range(2)] == [201, 201]
    expected = [
        {"content": content, "signatures": {"accept": {peer.oin: signature}, "reject": {}, "revoke": {}}}
    ]
    assert peer.get("/contracts").json()["contracts"] == expected
    assert peer.get("/contracts", grant_type="GRANT_TYPE_SERVICE_CONNECTION").json()["contracts"] == expected
    assert peer.get("/contracts", grant_type="GRANT_TYPE_SERVICE_PUBLICATION").json()["contracts"] == []
    assert (
        peer.get("/contracts", grant_hash=f"x,{digest}", grant_type="GRANT_TYPE_SERVICE_PUBLICATION").json()[
            "contracts"
        ]
        == expected
    )
    assert (
        stranger.get("/contracts").json()["contracts"]
        == stranger.get("/contracts", grant_hash=digest).json()["contracts"]
        == []
    )
    assert code(stranger.put(content, "revoke")) == (422, "PEER_NOT_PART_OF_CONTRACT")
    assert command(demo, "show", content_hash(content))["state"] == "proposed"
    assert [
        one.details["signature"] for one in demo.records("contract") if one.details.get("content") == content
    ] == [signature]
    assert (
        code(peer.submit(contract(connection(peer.oin, "cd" * 32), iv=content["iv"].upper()))) == NOT_ALLOWED
    )


@pytest.mark.parametrize(
    ("write", "expected", "words"),
    [
        (lambda me: contract(connection(me), group_id="other"), (422, "INCORRECT_GROUP_ID"), "group"),
        (
            lambda me: contract(connection(me), hash_algorithm="MD5"),
            (422, "UNKNOWN_HASH_ALGORITHM_HASH"),
            "hash_algorithm",
        ),
        (
            lambda me: contract(connection(me, "xyz")),
            (422, "INCORRECT_PUBLIC_KEY_THUMBPRINT"),
            "grants.0.data.outway",
        ),
        (lambda me: contract(connection(OTHER)), (422, "PEER_NOT_PART_OF_CONTRACT"), "not part"),
        (lambda me: contract(connection(me, provider=OTHER)), (422, "PEER_NOT_PART_OF_CONTRACT"), SOURCE),
        (
            lambda me: contract(connection(me), connection(OTHER)),
            (422, "PEER_NOT_PART_OF_CONTRACT"),
            "Only peer",
        ),
        (lambda me: contract(connection(me), iv=str(uuid.UUID(int=0))), NOT_ALLOWED, "version 7"),
        (lambda me: contract(connection(me), created_at=NOW + 9999), NOT_ALLOWED, "future"),
        (
            lambda me: contract(connection(me), validity={"not_before": 1, "not_after": 2}),
            NOT_ALLOWED,
            "future",
        ),
        (
            lambda me: contract(connection(me), validity={"not_before": 2**40, "not_after": 2**40}),
            NOT_ALLOWED,
            "after not_before",
        ),
        (lambda me: contract(), NOT_ALLOWED, "at least 1"),
        (lambda me: contract(*(connection(me, f"{n:064}") for n in range(11))), NOT_ALLOWED, "at most 10"),
        (lambda me: contract(connection(me), connection(me)), NOT_ALLOWED, "twice"),
        (lambda me: contract(connection(me), publication(me, OTHER)), NOT_ALLOWED, "combined"),
        (lambda me: contract(publication(me, SOURCE)), NOT_ALLOWED, "not a Directory"),
        (lambda me: contract(connection(me, name="brp.aankoop-woning")), NOT_ALLOWED, "no service"),
        (lambda me: contract(connection(me, offered_for=OTHER)), NOT_ALLOWED, "behalf"),
        (lambda me: contract(connection(me, delegator=me)), NOT_ALLOWED, "itself"),
        (lambda me: contract(connection(me) | {"properties": {}}), NOT_ALLOWED, "no such member"),
    ],
)
def test_faulty_content_is_refused_and_not_kept(caller, write, expected, words):
    peer = caller()
    response = peer.submit(write(peer.oin))
    assert code(response) == expected
    assert words in response.json()["message"]
    assert peer.get("/contracts").json()["contracts"] == []


def test_faulty_signatures_are_refused(demo, caller):
    peer, other = caller(), caller()
    assert other.submit(contract(connection(other.oin))).status_code == 201
    content, another = contract(connection(peer.oin)), contract(connection(peer.oin))
    forged = peer.sign(content).rpartition(".")[0] + "." + peer.sign(another).rpartition(".")[2]
    for signature, expected in [
        (peer.sign(another), "SIGNATURE_CONTRACT_CONTENT_HASH_MISMATCH"),
        (peer.sign(content, contract_content_hash="$2$1$x"), "UNKNOWN_HASH_ALGORITHM_HASH"),
        (peer.sign(content, header={"alg": "none"}), "UNKNOWN_ALGORITHM_SIGNATURE"),
        (peer.sign(content, header={"alg": "HS256"}), "UNKNOWN_ALGORITHM_SIGNATURE"),
        (other.sign(content), "PEER_ID_SIGNATURE_MISMATCH"),
        *(
            (one, UNVERIFIED[1])
            for one in (
                forged,
                "a.b.c",
                7,
                peer.sign(content, "revoke"),
                peer.sign(content, signed_at="now"),
                peer.sign(content, header={"alg": "RS256"}),
            )
        ),
    ]:
        assert code(peer.submit(content, signature)) == (422, expected)
    assert code(peer.put(content, "accept", digest=content_hash(another))) == (
        422,
        "URL_PATH_CONTENT_HASH_MISMATCH",
    )
    assert [
        peer.write("POST", "/contracts", content=body).status_code for body in (b"{", b"[]", b" " * 70_000)
    ] == [400, 400, 413]
    assert peer.get("/contracts").json()["contracts"] == []
    ourselves = caller(demo.config.server.certificate)
    assert code(ourselves.put(content, "accept")) == NOT_ALLOWED


@pytest.mark.parametrize("kind", ["reject", "revoke"])
def test_an_ending_that_overtakes_the_submission_stands(demo, caller, kind):
    integrator, delegator = caller(), caller()
    content = contract(connection(integrator.oin, delegator=delegator.oin))
    assert [integrator.put(content, kind).status_code, delegator.submit(content).status_code] == [201, 201]
    assert command(demo, "show", content["iv"])["state"].startswith(kind)


def test_a_signing_certificate_is_fetched_once_from_the_peers_manager(caller, issue):
    peer = caller()
    signer = Holder(issue(peer.oin))
    with other_manager(peer.file, keys_of(signer)) as (address, seen):
        for _ in range(2):
            content = contract(connection(peer.oin))
            assert peer.submit(content, signer.sign(content), address).status_code == 201
    assert seen == ["GET /v1/.well-known/jwks.json"]


@pytest.mark.parametrize(
    "fault", ["another peer", "another authority", "redirect", "large", "untrusted signer", "expired signer"]
)
def test_keys_are_taken_from_nobody_else_and_within_limits(caller, issue, fault):
    peer, foreign = caller(), DevelopmentCA.create("Vreemd")
    options = {"untrusted signer": {"by": foreign}, "expired signer": {"days": -1}}.get(fault, {})
    signer, content = Holder(issue(peer.oin, **options)), contract(connection(peer.oin))
    server = {"another peer": issue(), "another authority": issue(peer.oin, by=foreign)}.get(fault, peer.file)
    keys = keys_of(signer) | {"padding": "x" * 300_000 * (fault == "large")}
    with other_manager(server, keys, 302 if fault == "redirect" else 200) as (address, seen):
        response = peer.submit(content, signer.sign(content), address)
    assert code(response) == UNVERIFIED
    assert ("not trusted" if options else "did not give") in response.json()["message"]
    assert len(seen) == (0 if fault.startswith("another") else 1)


def test_an_address_outside_the_networks_is_not_called_and_a_slow_one_is_given_up(
    demo, caller, issue, caplog
):
    with (
        running(demo.config.folder, MANAGER__NETWORKS='["127.0.0.1/32"]', MANAGER__TIMEOUT_SECONDS=1) as near,
        running(demo.config.folder, MANAGER__NETWORKS='["127.0.0.2/32"]') as far,
    ):
        for installation, calls, cause in ((far, 0, "not in 'networks'"), (near, 1, "within 1 seconds")):
            peer = caller(to=installation)
            signer, content = Holder(issue(peer.oin)), contract(connection(peer.oin))
            with other_manager(peer.file, keys_of(signer), delay=30) as (address, seen):
                response = peer.submit(content, signer.sign(content), address)
            assert (code(response), len(seen)) == (UNVERIFIED, calls)
            assert cause in caplog.text and cause not in response.text


def test_a_service_is_listed_while_its_publication_is_valid(demo, caller):
    directory = caller()
    with other_manager(directory.file, None, 201) as (address, seen):
        shown = command(
            demo, "publish", BUYING, "--directory", directory.oin, "--manager", f"{directory.oin}={address}"
        )
    assert seen == ["POST /v1/contracts"]
    content = command(demo, "show", shown["id"])["content"]
    assert directory.get("/services").json()["services"] == []
    assert directory.put(content, "accept").status_code == 201
    [listed] = directory.get("/services", peer_id=OTHER, service_name="AANKOOP").json()["services"]
    assert (listed["data"]["name"], listed["data"]["peer"]["id"]) == (BUYING, SOURCE)
    assert directory.get("/services", peer_id=OTHER).json()["services"] == []
    assert directory.put(content, "revoke").status_code == 201
    assert directory.get("/services").json()["services"] == []


@pytest.mark.parametrize("path", ["/contracts", "/peers", "/services", "/logs"])
def test_faulty_paging_is_refused(caller, path):
    peer = caller()
    for query in (
        {"limit": 0},
        {"limit": 1001},
        {"limit": "²"},
        {"sort_order": "up"},
        {"cursor": "abc"},
        {"cursor": "é"},
        {"cursor": "\0"},
    ):
        assert peer.get(path, **query).status_code == 400, query


def test_the_transaction_log_shows_each_peer_its_own(demo, caller, lender, consents, monkeypatch):
    time.sleep(1 - time.time() % 1)  # The demo made requests of its own when it was built.
    since = int(time.time())
    integrator, ids = demo.party("integrator"), [str(uuid.uuid4()) for _ in range(6)]
    askers = [(lender, "belastingdienst/aankoop-woning")] * 3 + [
        (lender, "duo/aankoop-woning"),
        (integrator, None),
        (demo.party("gemeente"), None),
    ]
    for transaction, (party, grant) in zip(ids, askers, strict=True):
        party.ask(INCOME, grant, {"Fsc-Transaction-Id": transaction}, c=consents["valid"], j=[2025])
    reader, relay = (
        caller(demo.config.parties[name].certificate) for name in ("hypotheekverlener", "integrator")
    )

    def found(peer=reader, **query):
        query.setdefault("after", since - 1)
        return [one["transaction_id"] for page in peer.pages("/logs", "records", **query) for one in page]

    assert found(limit=2) == ids[4::-1]
    assert found(limit=2, sort_order="SORT_ORDER_ASCENDING") == ids[:5]
    assert (found(relay), found(caller())) == ([ids[4]], [])
    [record] = relay.get("/logs").json()["records"]
    assert record["source"] == {
        "type": "SOURCE_TYPE_DELEGATED_SOURCE",
        "outway_peer_id": INTEGRATOR,
        "delegator_peer_id": LENDER,
    }
    assert (record["service_name"], record["grant_hash"]) == (
        BUYING,
        integrator.grants["belastingdienst/aankoop-woning"],
    )
    assert found(service_name="duo.aankoop-woning", grant_hash=record["grant_hash"]) == [ids[4], ids[3]]
    assert found(transaction_ids=f"{ids[0]},{ids[1].upper()},{ids[5]}", limit=1, before=1) == [ids[1], ids[0]]
    at = record["created_at"]
    assert found(relay, after=at - 1, before=at + 1) == [ids[4]]
    assert found(relay, after=at) == found(relay, before=at) == []
    cursor = reader.get("/logs", limit=1).json()["pagination"]["next_cursor"]
    assert relay.get("/logs", cursor=cursor).status_code == 400

    monkeypatch.setattr(transactions, "MAX_RECORDS", 50)
    monkeypatch.setattr(transactions, "STRETCH_RECORDS", 2)
    assert max(map(len, reader.pages("/logs", "records"))) <= 4
    assert found() == found(sort_order="SORT_ORDER_ASCENDING")[::-1] == ids[4::-1]


def test_a_revoked_certificate_neither_signs_nor_serves_keys(demo, caller, issue, tmp_path):
    file, now = issue(), datetime.now(UTC)
    oin, pki = Holder(file).oin, file.parent
    revoked, good = Holder(issue(oin)), Holder(issue(oin))
    entry = x509.RevokedCertificateBuilder(revoked.certificate.serial_number, now.replace(tzinfo=None), [])
    draft = x509.CertificateRevocationListBuilder().issuer_name(revoked.certificate.issuer)
    draft = (
        draft.last_update(now - timedelta(hours=1))
        .next_update(now + timedelta(days=1))
        .add_revoked_certificate(entry.build())
    )
    crl = draft.sign(serialization.load_pem_private_key((pki / "ca.key").read_bytes(), None), hashes.SHA256())
    (tmp_path / "ca.crl").write_bytes(crl.public_bytes(serialization.Encoding.PEM))
    with running(demo.config.folder, SERVER__CRLS=tmp_path / "ca.crl") as installation:
        peer, content = caller(file, to=installation), contract(connection(oin))
        for signer, server, words in (
            (revoked, file, "has been revoked"),
            (good, revoked.file, "did not give"),
        ):
            with other_manager(server, keys_of(signer)) as (address, _):
                assert words in peer.submit(content, signer.sign(content), address).json()["message"]
        with other_manager(file, keys_of(good)) as (address, _):
            assert peer.submit(content, good.sign(content), address).status_code == 201
