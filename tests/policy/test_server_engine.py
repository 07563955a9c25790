"""An OPA server that fails gives no decision, and the engine carries on once it is back."""

import asyncio
import json
import signal
from contextlib import asynccontextmanager
from dataclasses import replace

import pytest
from aiohttp import web

from bronpoort.errors import Unavailable
from bronpoort.pdp.server import ServerEngine
from tests.policy.support import BASES, changed
from tests.support.opa import opa_process, opa_server
from tests.support.outside import free_port

pytestmark = pytest.mark.anyio

ASKED = BASES["income"]
OBLIGATIONS = {"identify": ["c1"], "hide_bsn": True}


@pytest.fixture
def archive(bundle, tmp_path):
    (tmp_path / "bundle.tar.gz").write_bytes(bundle.archive())
    return tmp_path / "bundle.tar.gz"


async def test_stopped_or_without_a_bundle_and_back(archive):
    port = free_port()
    async with engine_for(f"http://127.0.0.1:{port}") as engine:
        with pytest.raises(Unavailable, match="ClientConnectorError"):
            await engine.decide(ASKED)
        with opa_server(archive, port=port):
            assert (await engine.decide(ASKED)).allowed
        # The engine still holds a connection to the one before.
        with opa_server(archive, port=port):
            assert (await engine.decide(ASKED)).allowed
        with pytest.raises(Unavailable):
            await engine.decide(ASKED)
        with opa_server(port=port), pytest.raises(Unavailable, match="has it loaded Bronpoort's bundle"):
            await engine.decide(ASKED)
        with opa_server(archive, port=port):
            assert (await engine.decide(ASKED)).allowed


async def test_hanging_and_back_with_no_answer_for_the_wrong_question(archive):
    with opa_process(archive) as (url, process):
        async with engine_for(url, timeout=1.5) as engine:
            process.send_signal(signal.SIGSTOP)
            with pytest.raises(Unavailable, match="Timeout"):
                await engine.decide(ASKED)
            process.send_signal(signal.SIGCONT)
            assert not (await engine.decide(changed(ASKED, {"consent/status": "revoked"}))).allowed
            assert (await engine.decide(ASKED)).allowed


async def test_a_catalog_of_another_version_gives_no_decision(bundle, archive):
    data = changed(bundle.data, {"catalog/version": 2})
    archive.write_bytes(replace(bundle, data=data).archive())
    with opa_server(archive) as url:
        async with engine_for(url) as engine:
            with pytest.raises(Unavailable, match="no decision"):
                await engine.decide(ASKED)


async def test_questions_at_once_each_get_their_own_answer(archive):
    with opa_server(archive) as url:
        async with engine_for(url) as engine:
            questions = [changed(ASKED, {"context/usage": usage}) for usage in range(1, 21)]
            decisions = await asyncio.gather(*map(engine.decide, questions))
        assert [decision.allowed for decision in decisions] == [True] * 10 + [False] * 10
        with pytest.raises(Unavailable):
            await engine.decide(ASKED)


def result(decision, **context):
    return json.dumps({"result": {"decision": decision, "context": {"revision": "r", **context}}}).encode()


ALLOW = result(True, obligations=OBLIGATIONS)
GARBAGE = {
    "nothing": (200, b""),
    "a page": (200, b"<html>"),
    "not UTF-8": (200, b"\xff\xfe\xfd"),
    "cut off": (200, ALLOW[:-3]),
    "endless nesting": (200, b"[" * 100_000),
    "a list": (200, b"[true]"),
    "a bare true": (200, b'{"result": true}'),
    "a verdict in text": (200, result("true", obligations=OBLIGATIONS)),
    "a verdict of one": (200, result(1, obligations=OBLIGATIONS)),
    "no revision": (200, result(True, obligations=OBLIGATIONS, revision=None)),
    "no obligations": (200, result(True)),
    "an obligation too few": (200, result(True, obligations={"identify": []})),
    "an unknown obligation": (200, result(True, obligations=OBLIGATIONS | {"notify": True})),
    "an obligation of the wrong type": (200, result(True, obligations=OBLIGATIONS | {"hide_bsn": 0})),
    "a consent that is no text": (200, result(True, obligations=OBLIGATIONS | {"identify": [[]]})),
    "a reason without a code": (200, result(False, reasons=[{"cause": "grant"}])),
    "a reason that is no text": (200, result(False, reasons=[{"code": 1}])),
    "an allow with status 401": (401, ALLOW),
    "an allow with status 500": (500, ALLOW),
}


@pytest.mark.parametrize("name", GARBAGE)
async def test_garbage_is_no_decision(name):
    async def respond(request):
        assert request.headers["Authorization"] == "Bearer secret"
        return web.Response(status=answer[0], body=answer[1], content_type="application/json")

    async with stand_in(respond) as url, engine_for(url, token="secret") as engine:
        answer = GARBAGE[name]
        with pytest.raises(Unavailable) as raised:
            await engine.decide(ASKED)
        assert "secret" not in str(raised.value)
        answer = (200, ALLOW)
        assert (await engine.decide(ASKED)).allowed


@asynccontextmanager
async def stand_in(respond):
    runner = web.ServerRunner(web.Server(respond))
    await runner.setup()
    try:
        await web.TCPSite(runner, "127.0.0.1", 0).start()
        yield f"http://127.0.0.1:{runner.addresses[0][1]}"
    finally:
        await runner.cleanup()


@asynccontextmanager
async def engine_for(url, **options):
    engine = ServerEngine(url, **{"timeout": 30} | options)
    try:
        yield engine
    finally:
        await engine.close()
