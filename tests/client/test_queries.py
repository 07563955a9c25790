"""The client against a real gate."""

import asyncio
import pickle
import re
import subprocess
import sys
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from decimal import Decimal

import pytest

from bronpoort import client as public
from bronpoort.client import AsyncClient, Client, Source, _clients
from bronpoort.client._errors import refusal_type
from bronpoort.keys.development import DevelopmentCA
from tests.client.wire import DATA, INCOME, TAX, watch
from tests.support.outside import ROOT, free_port
from tests.support.running import edit, running

KEYS = "/v1/.well-known/jwks.json"


@pytest.mark.parametrize("seal", ["sign", "encrypt", "none"])
def test_a_query_gives_data_and_names_its_record(served, file_of, valid, seal):
    with Client.from_file(file_of(), seal=seal) as client:
        answer = client.query(TAX, INCOME, {"c": uuid.UUID(valid["c"])})
    assert answer.data == DATA and "56240" not in repr(answer).replace(answer.trace_id, "")
    assert (answer.signed_at is None) == (seal == "none")
    assert seal == "none" or ("56240" in answer.sealed.body) == (seal == "sign")
    transaction = uuid.UUID(answer.transaction_id)
    assert transaction.version == 7 and abs((transaction.int >> 80) / 1000 - time.time()) < 60
    assert answer.transaction_id in repr([r for r in served.records() if r.trace_id == answer.trace_id])


@pytest.mark.parametrize(
    ("query", "consent", "service", "kind"),
    [
        (INCOME, "revoked", None, public.ConsentRevoked),
        (INCOME, "expired", None, public.ConsentExpired),
        (INCOME, "other_party", None, public.ConsentNotFound),
        (INCOME, "valid", "hypotheekbeheer", public.PurposeMismatch),
        (INCOME.replace("2025", "2023"), "valid", None, public.ArgumentNotPermitted),
        (INCOME.replace("verzamelinkomen", "inkomenUitBox3"), "valid", None, public.FieldNotPermitted),
        (INCOME[:-1], "valid", None, public.InvalidQuery),
        (INCOME + " " * 2_000_000, "valid", None, public.LimitExceeded),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_each_refusal_has_its_type(client, consents, query, consent, service, kind):
    with pytest.raises(public.Refused) as raised:
        client.query(TAX, query, {"c": consents[consent]}, service=service)
    refusal = pickle.loads(pickle.dumps(raised.value))
    assert (type(refusal), len(refusal.trace_id), refusal.status // 100) == (kind, 32, 4)
    if kind is public.FieldNotPermitted:
        assert (refusal.code, refusal.fields) == ("FIELD_NOT_PERMITTED", ("inkomensgegevens.inkomenUitBox3",))


def test_every_documented_code_has_a_type_and_every_name_is_documented():
    table = (ROOT / "docs/reference/querying.md").read_text().partition("## Refusals")[2]
    codes = re.findall(r"`([A-Z]{2,}(?:_[A-Z]+)*)`", table)
    assert len(codes) > 20 and [code for code in codes if refusal_type(code) is public.Refused] == []
    page = (ROOT / "docs/reference/client.md").read_text()
    assert [name for name in public.__all__ if not re.search(rf"`{name}\b", page)] == []
    assert {name for name in vars(public) if not name.startswith("_")} <= set(public.__all__)
    assert all(hasattr(public, name) for name in public.__all__)


def test_importing_it_loads_no_server():
    script = "import sys, bronpoort.client; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert not loaded & {
        "sqlalchemy",
        "strawberry",
        "starlette",
        "uvicorn",
        "graphql",
        "pydantic",
        "wasmtime",
    }


def test_threads_share_one_token_and_one_set_of_keys(client, valid):
    paths = watch(client)
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(lambda _: client.query(TAX, INCOME, valid).data, range(16))) == [DATA] * 16
    assert (paths.count("/v1/token"), paths.count(KEYS), paths.count("/graphql")) == (1, 1, 16)


@pytest.mark.anyio
async def test_tasks_share_them_too_and_survive_a_cancelled_first(file_of, valid, consents):
    async with AsyncClient.from_file(file_of()) as client:
        paths = watch(client)
        first, *others = [asyncio.create_task(client.query(TAX, INCOME, valid)) for _ in range(9)]
        await asyncio.sleep(0)
        first.cancel()
        assert [answer.data for answer in await asyncio.gather(*others)] == [DATA] * 8
        assert (paths.count("/v1/token"), paths.count(KEYS)) == (2, 1)
        with pytest.raises(public.ConsentRevoked):
            await client.query(TAX, INCOME, {"c": consents["revoked"]})
        assert (await client.dry_run(TAX, INCOME, {"c": consents["revoked"]})).code == "CONSENT_REVOKED"


def test_a_token_is_renewed_before_it_ends(client, monkeypatch):
    first, now = client.access_token(TAX), time.time()
    assert client.access_token(TAX) == first
    paths = watch(client)
    monkeypatch.setattr("bronpoort.client._credentials.time.time", lambda: now + 3500)
    client.access_token(TAX)
    assert paths == ["/v1/token"]


def test_a_token_that_is_refused_twice_is_not_tried_a_third_time(client, valid):
    def spoil(step, reply):
        return replace(reply, body=reply.body.replace(b'","token_type', b'AAAA","token_type'))

    paths = watch(client, spoil)
    with pytest.raises(public.TokenRefused):
        client.query(TAX, INCOME, valid)
    assert paths == ["/v1/token", "/graphql"] * 2


def test_sources_at_two_addresses_through_expiry_a_new_key_and_the_rate_limit(
    client, served, demo_folder, valid
):
    port, oin, pki = free_port(10), "00000099000000000777", demo_folder / "pki"
    edit(demo_folder / "bronpoort.toml", served.config.fsc.oin, oin)
    authority = DevelopmentCA.load(pki / "ca.pem", pki / "ca.key")
    authority.issue(pki / "tokens.pem", pki / "tokens.key", name="Elders", oin=oin)
    debt = "query ($c: UUID!) { studieschuld(input: {consentId: $c}) { maandbedrag } }"
    with running(demo_folder, port, FSC__TOKEN_SECONDS=60) as other:
        grant = other.party("hypotheekverlener").grants["duo/aankoop-woning"]
        both = Client(
            certificate=pki / "hypotheekverlener.pem",
            key=str(pki / "hypotheekverlener.key"),
            ca=pki / "ca.pem",
            sources={
                TAX: client.sources[TAX],
                "duo": Source(f"https://localhost:{port}/", oin, {"aankoop-woning": grant}),
            },
        )
        assert both.query(TAX, INCOME, valid, service="aankoop-woning").data == DATA
        assert both.query("duo", debt, valid).data == {"studieschuld": {"maandbedrag": 95}}
        # The token ends by the gate's clock alone.
        paths, ahead = watch(both), type("Clock", (), {"time": lambda: time.time() + 61})
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("bronpoort.pep.door.time", ahead)
            assert both.query("duo", debt, valid).data
        assert paths == ["/graphql", "/v1/token", "/graphql"]
    with pytest.raises(public.Unreachable):
        both.query("duo", debt, valid)
    authority.issue(pki / "tokens.pem", pki / "tokens.key", name="Elders", oin=oin)
    edit(demo_folder / "policy/catalog/aankoop-woning.yaml", "100000000", "3")
    paths.clear()
    with running(demo_folder, port), both:
        with pytest.raises(public.RateLimited) as raised:
            for _ in range(8):
                both.query("duo", debt, valid)
        assert paths[:4] == ["/graphql", "/v1/token", "/graphql", KEYS]
    assert 0 < raised.value.retry_after <= 3600


def test_the_pseudonym_is_lasting_and_this_partys_own(client, file_of, valid, consents):
    query = "query ($c: UUID!) { pseudoniem(consentId: $c) { versleuteld } }"
    one, two = (client.query(TAX, query, valid).data["pseudoniem"]["versleuteld"] for _ in range(2))
    assert one != two and client.pseudonym(one) == client.pseudonym(two)
    with Client.from_file(file_of("adviseur")) as adviser:
        theirs = adviser.query(TAX, query, {"c": consents["other_party"]}).data["pseudoniem"]["versleuteld"]
        assert adviser.pseudonym(theirs) != client.pseudonym(one)
    for wrong in (theirs, "é", one[:-8]):
        with pytest.raises(public.BadPseudonym):
            client.pseudonym(wrong)


def test_what_is_not_a_gate_or_not_ours_is_named(served, client, file_of, valid, tmp_path, monkeypatch):
    tax = client.sources[TAX]

    def ask(**changes):
        with Client.from_file(file_of(), **changes) as other:
            other.query(TAX, INCOME, valid)

    with pytest.raises(public.Unreachable, match="status 404"):
        ask(sources={TAX: replace(tax, url=f"https://localhost:{served.config.server.public_port}")})
    with pytest.raises(public.GrantInactive):
        ask(sources={TAX: replace(tax, grants={"aankoop-woning": "unknown"})})
    with pytest.raises(public.BadSeal, match="another bronhouder"):
        ask(sources={TAX: replace(tax, oin="0" * 20)})
    stranger = DevelopmentCA.create("Elders")
    stranger.save(tmp_path / "ca.pem", tmp_path / "ca.key")
    stranger.issue(tmp_path / "a.pem", tmp_path / "a.key", name="Vreemde", oin=client.oin)
    with pytest.raises(public.Unreachable, match=r"CERTIFICATE_VERIFY_FAILED.*'ca' must vouch"):
        ask(ca=tmp_path / "ca.pem")
    with pytest.raises(public.Unreachable, match="trust your certificate"):
        ask(certificate=tmp_path / "a.pem", key=tmp_path / "a.key")
    monkeypatch.setattr(_clients, "MAX_REPLY_BYTES", 100)
    with pytest.raises(public.Unreachable, match="limit of 100 bytes"):
        ask()


def test_a_wrong_call_sends_nothing(client, integrator, valid):
    paths = watch(client)
    for call, told in [
        (lambda: client.query("belasting", INCOME), "it has: belastingdienst, duo"),
        (lambda: client.query("duo", INCOME, service="hypotheekbeheer"), "no grant for 'hypotheekbeheer'"),
        (lambda: client.query(TAX, INCOME, {"c": object()}), "JSON"),
        (lambda: client.query(TAX, INCOME, {"c": Decimal("NaN")}), "JSON"),
        (lambda: integrator.query(TAX, INCOME, valid), "use relay"),
        (lambda: integrator.pseudonym("AAAA"), "pseudonym_keys"),
        (lambda: integrator.request_consent(), "central"),
        (lambda: Source("http://localhost", "0" * 20), "https"),
    ]:
        with pytest.raises(public.SetupError, match=told):
            call()
    assert paths == []
    assert (
        '"x":0.10000000000000000001' in client.prepare(TAX, "", {"x": Decimal("0.10000000000000000001")}).body
    )


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("version = 1", "version = 2", "line 2: version 2 is from a newer"),
        ("version = 1", "", "version: this is missing"),
        ("certificate =", "certificaat =", "line 3: .*Did you mean 'certificate'"),
        ('oin = "00000099000000000100"', "oin = 99000000000100", "central > oin: an OIN is 20 digits"),
        ('url = "https', 'url = "http', "central > url: give an address"),
        ("hypotheekverlener.key", "adviseur.key", "does not belong"),
        ("ca.pem", "absent.pem", "absent.pem"),
        ("scheme_key =", "# ", "need a scheme_key"),
        ('scheme_key = "B', 'scheme_key = "', "scheme key"),
    ],
)
def test_a_wrong_file_is_told_with_its_place(file_of, old, new, told):
    file = file_of("wrong")
    file.write_text(file_of().read_text().replace(old, new, 1))
    with pytest.raises(public.SetupError, match=told):
        Client.from_file(file)


def test_files_as_notepad_saves_them_work(file_of, valid):
    folder, text = file_of().parent, file_of().read_text()
    for name in ("hypotheekverlener.pem", "hypotheekverlener.key", "ca.pem"):
        (folder / name).write_text((folder.parent / "pki" / name).read_text(), "utf-16", newline="\r\n")
    file_of("notepad").write_text(text.replace("../pki/", ""), "utf-8-sig", newline="\r\n")
    with Client.from_file(file_of("notepad")) as client:
        assert client.query(TAX, INCOME, valid).data == DATA
