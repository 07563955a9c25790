"""Apps on a real loopback socket, and a plugin client for them."""

import asyncio
import time
from contextlib import asynccontextmanager

from bronpoort.oots.domibus.plugin import Plugin
from bronpoort.server.listeners import Listener, listening
from tests.support.outside import free_port

CREDENTIALS = ("bronpoort", "wachtwoord-van-de-tést")


@asynccontextmanager
async def serving(app, context=None):
    port = free_port()
    async with listening([Listener(app, "127.0.0.1", port, context)]):
        yield f"{'https' if context else 'http'}://127.0.0.1:{port}"


@asynccontextmanager
async def connected(app, **options):
    async with serving(app) as url:
        plugin = Plugin(url, **{"credentials": CREDENTIALS} | options)
        try:
            yield plugin
        finally:
            await plugin.close()


async def eventually(condition, step=lambda: None):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline, "it did not happen"
        step()
        await asyncio.sleep(0.005)
