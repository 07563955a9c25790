"""The life of one serving process, from its start to a stop that loses no request."""

import asyncio
import ctypes
import gc
import signal
import sys
from collections.abc import Awaitable, Callable

from bronpoort.server.config import Config
from bronpoort.server.installation import serving
from bronpoort.server.worker import Worker


async def serve_until(
    stop: Callable[[], Awaitable[None]], config: Config, worker: Worker, started: Callable[[], None]
) -> None:
    if hasattr(signal, "SIGHUP"):
        asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, worker.renewal_asked.set)
    async with serving(config, worker):
        _release_spare_memory()
        # Once `stop` waits, so that whoever is told of the start can send a signal at once.
        asyncio.get_running_loop().call_soon(started)
        await stop()
        worker.draining = True
        await asyncio.sleep(config.server.drain_delay_seconds)


def _release_spare_memory() -> None:
    """What compiling the policy has used, glibc would keep."""
    gc.collect()
    gc.freeze()  # Later collections need not walk the imports.
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
