"""The client's relying party, with the test wallet and with other people's."""

import asyncio
import re
import time
from urllib.parse import parse_qsl, urlencode, urlsplit

import httpx
import pytest

from bronpoort import base64url
from bronpoort.client import BadPresentation, RelyingParty, SetupError
from bronpoort.credentials import presentation, status, status_check
from bronpoort.credentials.model import MAX_BYTES, StatusReference
from bronpoort.demo.holder import Holder
from tests.support.outside import ROOT
from tests.support.presenting import FORMATS, TYPE, Issuer, asking, npm_wallet, web_server
from tests.test_docs import blocks

CLAIMS = {"naam": "Zoë", "som": 45000, "geheim": True}
run = asyncio.run


def relying_party(issuer, url="https://rp.example/wallet", **more):
    return RelyingParty(
        url, key=issuer.key_file, certificate=issuer.certificate_file, issuers=issuer.ca_file, **more
    )


@pytest.fixture(scope="module")
def party(issuer):
    return relying_party(issuer, ca=issuer.ca_file)


class Exchange:
    def __init__(self, party, query, **more):
        self.party = party
        link, self.secret = run(party.begin(query, **more))
        self.id = dict(parse_qsl(urlsplit(link).query))["request_uri"].rpartition("/")[2]
        self.request = Holder.read_request(run(party.serve("GET", self.id)).body.decode())

    def post(self, form):
        return run(self.party.serve("POST", self.id, urlencode(form).encode()))

    def send(self, vp_token):
        return self.post(Holder.answer(self.request, vp_token))

    def present(self, holder, **believed):
        return self.send(holder.vp_token(self.request | believed))

    def result(self, code=None):
        return run(self.party.result(self.secret, code))

    def fault(self, code=None):
        with pytest.raises(BadPresentation) as raised:
            self.result(code)
        return raised.value.code


def test_the_npm_wallet_presents_both_formats(issuer, holder):
    def answer(method, path, body):
        reply = run(party.serve(method, path[1:], body))
        return reply.status, reply.headers, reply.body

    with web_server(answer) as url:
        party = relying_party(issuer, url)
        begun = [run(party.begin(asking(form, "naam", "som"))) for form in FORMATS]
        jobs = [
            (link, issuer.issue(form, holder, CLAIMS)) for form, (link, _) in zip(FORMATS, begun, strict=True)
        ]
        assert npm_wallet(holder, jobs) == [{"status": 200, "body": {}}] * 2
    [as_jwt], [as_mdoc] = (run(party.result(secret))["it"] for _, secret in begun)
    assert as_mdoc.claims == {TYPE: {"naam": "Zoë", "som": 45000}}
    assert (as_jwt.claims["som"], "geheim" in as_jwt.claims, as_jwt.issuer) == (
        45000,
        False,
        issuer.key.certificates[0],
    )


def test_the_example_in_the_docs_works(issuer, holder, tmp_path, monkeypatch):
    for name, file in (
        ("verifier.key", issuer.key_file),
        ("verifier.pem", issuer.certificate_file),
        ("issuers.pem", issuer.ca_file),
    ):
        (tmp_path / name).write_bytes(file.read_bytes())
    monkeypatch.chdir(tmp_path)
    from starlette.applications import Starlette
    from starlette.routing import Route

    names = {}
    exec(blocks(ROOT / "docs/reference/client.md", "python")[-1], names)
    app = Starlette(routes=[Route("/wallet/{id}", names["for_wallets"], methods=["GET", "POST"])])
    vct = names["QUERY"]["credentials"][0]["meta"]["vct_values"][0]
    holder.credentials.append(
        issuer.issue("dc+sd-jwt", holder, {"inkomen": [{"verzamelinkomen": 45000, "x": 1}]}, vct)
    )

    async def visit():
        link = await names["start"](session := {})
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app)) as http:
            request = holder.read_request(
                (await http.get(dict(parse_qsl(urlsplit(link).query))["request_uri"])).text
            )
            reply = await http.post(
                request["response_uri"], data=holder.answer(request, holder.vp_token(request))
            )
        return await names["done"](session, reply.json()["redirect_uri"].partition("response_code=")[2])

    assert run(visit()) == [{"verzamelinkomen": 45000}]


def test_an_answer_counts_once_and_for_its_own_request(party, issuer, holder, form):
    holder.credentials.append(issuer.issue(form, holder, CLAIMS))
    first, second = (Exchange(party, asking(form, "som")) for _ in range(2))
    token = holder.vp_token(first.request)
    answer = holder.answer(first.request, token)
    assert first.request["client_metadata"]["jwks"] != second.request["client_metadata"]["jwks"]
    assert (first.result(), first.post(answer).status, first.post(answer).status) == (None, 200, 400)
    assert first.result()["it"][0].type == TYPE and first.fault() == "unknown_request"
    assert (second.post(answer).status, second.result()) == (400, None)
    assert (second.send(token).status, second.fault()) == (400, "not_bound")


@pytest.mark.parametrize("believed", [{"nonce": "another"}, {"client_id": "x509_hash:another"}])
def test_another_nonce_or_audience_is_refused(party, issuer, holder, form, believed):
    holder.credentials.append(issuer.issue(form, holder, CLAIMS))
    exchange = Exchange(party, asking(form, "som"))
    assert (exchange.present(holder, **believed).status, exchange.fault()) == (400, "not_bound")


@pytest.mark.parametrize("fault", ["not_bound", "untrusted", "expired"])
def test_anothers_an_unlisted_or_an_expired_credential_is_refused_unfetched(
    party, issuer, stranger, holder, form, fault
):
    fetched = []
    with web_server(lambda *request: fetched.append(request) or (404, {}, b"")) as url:
        by, to = stranger if fault == "untrusted" else issuer, Holder() if fault == "not_bound" else holder
        holder.credentials.append(
            by.issue(form, to, CLAIMS, days=-1 if fault == "expired" else 1, status=StatusReference(url, 0))
        )
        exchange = Exchange(party, asking(form, "som"))
        assert (exchange.present(holder).status, exchange.fault(), fetched) == (400, fault, [])


def test_a_key_binding_must_be_there_and_cover_the_disclosures(party, issuer, holder):
    holder.credentials.append(issued := issuer.issue("dc+sd-jwt", holder, CLAIMS))
    for alter in (lambda shown: issued, lambda shown: issued + shown.rpartition("~")[2]):
        exchange = Exchange(party, asking("dc+sd-jwt", "som"))
        exchange.send({"it": [alter(holder.vp_token(exchange.request)["it"][0])]})
        assert exchange.fault() == "not_bound"


def test_an_answer_must_meet_the_query(party, issuer, stranger, holder, form):
    holder.credentials += [issuer.issue(form, holder, CLAIMS), issuer.issue(form, holder, CLAIMS, "other")]
    usual = asking(form, "som")

    def with_values(name, *values):
        query = asking(form, name)
        query["credentials"][0]["claims"][0]["values"] = list(values)
        return query

    def from_authority(one):
        identifier = base64url.encode(one.ca._identifier.key_identifier)
        return asking(form, "som", trusted_authorities=[{"type": "aki", "values": [identifier]}])

    for query, answered, alter in [
        (asking(form, "som", "naam"), usual, dict),
        (usual, asking(form, "som", kind="other"), dict),
        (with_values("som", 1, "45000"), usual, dict),
        (with_values("geheim", 1), asking(form, "geheim"), dict),
        (from_authority(stranger), usual, dict),
        (usual, usual, lambda token: {}),
        (usual, usual, lambda token: {"it": token["it"] * 2}),
        (usual, usual, lambda token: token | {"more": token["it"]}),
    ]:
        exchange = Exchange(party, query)
        exchange.send(alter(holder.vp_token(exchange.request | {"dcql_query": answered})))
        assert exchange.fault() == "query_not_met"
    either = asking(form, "absent", "som", claim_sets=[["c0"], ["c1"]])
    for number, claim in enumerate(either["credentials"][0]["claims"]):
        claim["id"] = f"c{number}"
    for query in (with_values("som", 45000), from_authority(issuer), either):
        assert Exchange(party, query).present(holder).status == 200


def test_an_index_counts_hidden_elements(party, issuer, holder):
    def at(index):
        return asking("dc+sd-jwt", claims=[{"path": ["jaren", index]}])

    holder.credentials.append(issuer.issue("dc+sd-jwt", holder, {"jaren": [2024, 2025]}))
    right, wrong = Exchange(party, at(1)), Exchange(party, at(0))
    right.present(holder), wrong.present(holder, dcql_query=at(1))
    assert (right.result()["it"][0].claims["jaren"], wrong.fault()) == ([2025], "query_not_met")


def test_status_is_fetched_over_https_and_kept_for_its_ttl(party, issuer, holder, form, monkeypatch):
    revoked, fetched, real = [3], [], time.time

    def answer(method, path, body):
        fetched.append(path)
        return (
            200,
            {},
            status.issue(issuer.key, uri=url + path, size=8, revoked=revoked, ttl=60, lifetime=600).encode(),
        )

    def outcome(index, party=party):
        holder.credentials = [
            issuer.issue(form, holder, CLAIMS, status=StatusReference(f"{url}/{form}", index))
        ]
        exchange = Exchange(party, asking(form, "som"))
        return "valid" if exchange.present(holder).status == 200 else exchange.fault()

    with web_server(answer, tls=issuer) as url:
        assert [outcome(2), outcome(3), outcome(8)] == ["valid", "revoked", "status_unknown"]
        revoked.append(2)
        assert (outcome(2), len(fetched)) == ("valid", 1)
        monkeypatch.setattr(time, "time", lambda: real() + 61)
        assert (outcome(2), len(fetched)) == ("revoked", 2)
        assert outcome(1, relying_party(issuer)) == "status_unknown"


def test_a_status_that_cannot_be_known_is_refused(party, issuer, stranger, holder, monkeypatch):
    def made(path, by=issuer, lifetime=60):
        return status.issue(by.key, uri=url + path, size=8, revoked=[], ttl=60, lifetime=lifetime).encode()

    def reason(uri):
        holder.credentials = [issuer.issue("dc+sd-jwt", holder, CLAIMS, status=StatusReference(uri, 0))]
        exchange = Exchange(party, asking("dc+sd-jwt", "som"))
        reply = exchange.present(holder)
        assert exchange.fault() == "status_unknown"
        return reply.body.decode()

    answers = {
        "/said-500": lambda path: (500, {}, made(path)),
        "/said-302": lambda path: (302, {"location": "/trusted-list"}, b""),
        "/trusted-list": lambda path: (200, {}, made(path, stranger)),
        "/another-address": lambda path: (200, {}, made("/x")),
        "/expired": lambda path: (200, {}, made(path, lifetime=-1)),
        "/over-1-MiB": lambda path: (200, {}, made(path) + b" " * MAX_BYTES),
    }
    with web_server(lambda method, path, body: answers[path](path)) as url:
        for path in answers:
            assert path[1:].replace("-", " ") in reason(url + path)
        monkeypatch.setattr(status_check, "LOOPBACK", ())
        assert "not https" in reason(f"{url}/expired")
        monkeypatch.undo()
        monkeypatch.setattr(status_check, "FETCH_SECONDS", 0)
        assert "TimeoutError" in reason(f"{url}/expired")


def test_on_the_same_device_the_result_needs_the_code(party, issuer, holder):
    holder.credentials.append(issuer.issue("mso_mdoc", holder, CLAIMS))
    right, wrong = (
        Exchange(party, asking("mso_mdoc", "som"), return_url="https://rp.example/back?a=1") for _ in range(2)
    )
    code = re.search(r"back\?a=1&response_code=([\w-]+)", right.present(holder).body.decode())[1]
    wrong.present(holder)
    assert right.result() is None and right.result(code)["it"]
    assert (wrong.fault(code + "é"), wrong.fault(code)) == ("not_bound", "unknown_request")


def test_nonsense_leaves_a_request_open_until_it_is_declined_or_runs_out(party, issuer, holder, monkeypatch):
    holder.credentials.append(issuer.issue("mso_mdoc", holder, CLAIMS))
    exchange, late = (Exchange(party, asking("mso_mdoc", "som")) for _ in range(2))
    state, token = exchange.request["state"], holder.vp_token(exchange.request)
    for nonsense in (
        {"vp_token": "{}", "state": state},
        {"response": "a.b.c.d.e"},
        {"response": "a" * presentation.MAX_ANSWER_BYTES},
        {"error": "access_denied"},
        holder.answer(exchange.request | {"state": "other"}, token),
    ):
        assert (exchange.post(nonsense).status, exchange.result()) == (400, None)
    assert (exchange.post({"error": "access_denied", "state": state}).status, exchange.fault()) == (
        200,
        "declined",
    )
    later = time.time() + presentation.REQUEST_SECONDS + 1
    monkeypatch.setattr(time, "time", lambda: later)
    assert (late.present(holder).status, late.fault()) == (400, "unknown_request")


@pytest.mark.parametrize(
    ("query", "fault"),
    [
        ({}, "at credentials"),
        (asking("dc+sd-jwt", "a", claim=[]), r"credentials\.0\.claim"),
        (asking("dc+sd-jwt", "a", claim_sets=[["x"]]), "needs an id"),
        (asking("dc+sd-jwt", "a", meta={"doctype_value": "x"}), "vct_values"),
        (asking("mso_mdoc", claims=[{"path": ["a"]}]), "namespace and an element"),
        (asking("mso_mdoc", "a", require_cryptographic_holder_binding=False), "holder_binding"),
        (asking("mso_mdoc", "a") | {"credential_sets": [{"options": [["x"]]}]}, "nothing has the id 'x'"),
    ],
)
def test_a_faulty_query_is_named(party, query, fault):
    with pytest.raises(SetupError, match=fault):
        run(party.begin(query))


def test_a_faulty_setup_is_named(tmp_path):
    issuer = Issuer(tmp_path)
    with pytest.raises(SetupError, match="must be https"):
        relying_party(issuer, "http://rp.example/wallet")
    issuer.ca_file.write_text("nothing")
    with pytest.raises(SetupError, match=r"issuer-ca\.pem: this is not a certificate"):
        relying_party(issuer)
