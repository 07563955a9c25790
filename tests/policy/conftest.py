import asyncio
from contextlib import contextmanager

import pytest

from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.server import ServerEngine
from bronpoort.pdp.wasm import WasmEngine
from tests.policy.large import large_catalog
from tests.policy.support import CATALOG
from tests.support.opa import opa_server

# These tests are about verdicts, so a busy machine must not fail them.
_PATIENCE = 60


@contextmanager
def _asking(engine):
    loop = asyncio.new_event_loop()
    try:
        yield lambda request: loop.run_until_complete(engine.decide(request))
    finally:
        loop.run_until_complete(engine.close())
        loop.close()


@contextmanager
def _served(bundle, folder):
    archive = folder / "bundle.tar.gz"
    archive.write_bytes(bundle.archive())
    with opa_server(archive) as url, _asking(ServerEngine(url, timeout=_PATIENCE)) as decide:
        yield decide


@pytest.fixture(scope="session")
def bundle():
    return Bundle.of(CATALOG)


@pytest.fixture(scope="session")
def wasm(bundle):
    with _asking(WasmEngine(bundle, timeout=_PATIENCE)) as decide:
        yield decide


@pytest.fixture(scope="session")
def opa(bundle, tmp_path_factory):
    with _served(bundle, tmp_path_factory.mktemp("opa")) as decide:
        yield decide


@pytest.fixture(params=["wasm", "opa"])
def decide(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="module", params=["wasm", "opa"])
def decide_large(request, tmp_path_factory):
    large = Bundle.of(large_catalog())
    if request.param == "wasm":
        engine = _asking(WasmEngine(large, timeout=_PATIENCE))
    else:
        engine = _served(large, tmp_path_factory.mktemp("opa"))
    with engine as decide:
        yield decide
