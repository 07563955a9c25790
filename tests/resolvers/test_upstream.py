"""An upstream API that misbehaves, over real TLS."""

import asyncio
import gzip
import json
from contextlib import asynccontextmanager

import pytest
from graphql import build_schema
from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from bronpoort.errors import InputError, Refusal, SourceFailed, Unavailable
from bronpoort.keys.development import DevelopmentCA
from bronpoort.pep.http import send_json
from bronpoort.resolvers.upstream import UpstreamSource, client_context
from bronpoort.schema.answer import Answer
from bronpoort.schema.consumer import ConsumerSchema
from bronpoort.schema.selection import Request as Query
from bronpoort.schema.selection import SelectionReader
from bronpoort.server.listeners import Listener, listening
from bronpoort.server.tls import server_context
from tests.support.outside import free_port

pytestmark = pytest.mark.anyio

BSN = "999990019"
CONSENT = "11111111-1111-4111-8111-111111111111"
SCHEMA = build_schema(
    "type Query { persoon(bsn: String!): Persoon } type Persoon { naam: String!, geheim: String, saldo(boven: Bedrag): Bedrag } scalar Bedrag"
)
CONSUMER = ConsumerSchema(SCHEMA, takes_bsn=False)
SECRET = "Jansen"


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pki")
    DevelopmentCA.create("Other").save(folder / "other.pem", folder / "other.key")
    authority = DevelopmentCA.create("Test")
    authority.save(folder / "ca.pem", folder / "ca.key")
    for name in ("api", "gate"):
        authority.issue(
            folder / f"{name}.pem", folder / f"{name}.key", name=name, oin=None, hosts=["127.0.0.1"]
        )
    return folder


@asynccontextmanager
async def upstream(pki, response, *, ca="ca.pem", identity=True, delay=0):
    """Yields a function that fetches one query, and the requests that the API got."""
    seen, port = [], free_port()

    async def api(scope, receive, send):
        request = Request(scope, receive)
        seen.append((request.headers, await request.json()))
        await asyncio.sleep(delay)
        await response(scope, receive, send)

    context = client_context(pki / ca, *((pki / "gate.pem", pki / "gate.key") if identity else (None, None)))
    settings = {"headers": {"Authorization": "Bearer x"}, "timeout": 0.3 if delay else 10, "max_bytes": 1000}
    source = UpstreamSource(SCHEMA, f"https://127.0.0.1:{port}/", part="the API", context=context, **settings)

    async def fetch(field="geheim @skip(if: true)"):
        text = f'query Mine {{ p: persoon(consentId: "{CONSENT}") {{ naam {field} }} }} query Other {{ __typename }}'
        selection = await SelectionReader().read(CONSUMER, Query(text, {}, "Mine"))
        forwarded = selection.plan.source
        data = await source.fetch(selection.operation(forwarded, {CONSENT: BSN}, "00-trace"))
        return Answer(CONSUMER.graphql).roots(forwarded.groups, data)

    tls = server_context(pki / "api.pem", pki / "api.key", client_ca=pki / "ca.pem")
    async with listening([Listener(api, "127.0.0.1", port, tls)]):
        try:
            yield fetch, seen
        finally:
            await source.close()


async def test_only_the_judged_operation_goes_out_and_only_what_was_asked_comes_back(pki):
    talkative = {
        "data": {"p": {"naam": "Jan", "geheim": SECRET}, "meer": SECRET},
        "extensions": {"sql": SECRET},
    }
    async with upstream(pki, JSONResponse(talkative, headers={"Set-Cookie": "a=b"})) as (fetch, seen):
        assert [await fetch(), await fetch()] == [{"p": {"naam": "Jan"}}] * 2
    headers, body = seen[1]
    assert body == {
        "query": "query ($v0: String!) { p: persoon(bsn: $v0) { naam } }",
        "variables": {"v0": BSN},
    }
    assert (headers["authorization"], headers["traceparent"], headers.get("cookie")) == (
        "Bearer x",
        "00-trace",
        None,
    )


BOMB = gzip.compress(json.dumps({"data": {"p": {"naam": "x" * 100_000}}}).encode())


@pytest.mark.parametrize(
    ("response", "error"),
    [
        (JSONResponse({"data": {"p": {"naam": "Jan"}}, "errors": [{"message": SECRET}]}), SourceFailed),
        (JSONResponse({"errors": [{"message": SECRET}]}, 400), SourceFailed),
        (JSONResponse({"data": {"p": {"naam": {"geheim": SECRET}}}}), SourceFailed),
        (JSONResponse({"data": {"p": {"geheim": SECRET}}}), SourceFailed),
        (JSONResponse({"data": {"p": [SECRET]}}), SourceFailed),
        (JSONResponse([SECRET]), SourceFailed),
        (Response(f"<h1>{SECRET}", 500), SourceFailed),
        (Response(SECRET, 307, {"Location": "/elsewhere"}), SourceFailed),
        (Response(BOMB, headers={"Content-Encoding": "gzip"}), SourceFailed),
        (Response(SECRET, 503), Unavailable),
    ],
)
async def test_a_bad_answer_releases_nothing_and_its_text_goes_nowhere(pki, response, error):
    async with upstream(pki, response) as (fetch, seen):
        with pytest.raises(error) as raised:
            await fetch()
    assert SECRET not in str(raised.value)
    assert len(seen) == 1


@pytest.mark.parametrize("fault", [{"ca": "other.pem"}, {"identity": False}, {"delay": 1}])
async def test_an_untrusted_or_slow_api_is_unavailable(pki, fault):
    async with upstream(pki, JSONResponse({"data": {"p": None}}), **fault) as (fetch, seen):
        with pytest.raises(Unavailable):
            await fetch()
    assert len(seen) == ("delay" in fault)


def test_a_key_that_does_not_fit_is_named(pki):
    with pytest.raises(InputError, match=r"gate\.pem: it cannot be loaded"):
        client_context(pki / "ca.pem", pki / "gate.pem", pki / "api.key")


@pytest.mark.parametrize("number", ["12345678901234567.89", "123456789012345678901234", "1.5"])
async def test_a_long_number_keeps_its_digits(pki, number):
    sent = []

    async def send(message):
        sent.append(message)

    async with upstream(pki, Response(f'{{"data": {{"p": {{"naam": "J", "saldo": {number}}}}}}}')) as (
        fetch,
        _,
    ):
        await send_json(send, 200, await fetch("saldo"), {})
        for unsafe in ("1e999", "12345678901234567.89"):
            with pytest.raises(Refusal, match="Bedrag"):
                await fetch(f"saldo(boven: {unsafe})")
    assert sent[1]["body"].decode() == f'{{"p":{{"naam":"J","saldo":{number}}}}}'
