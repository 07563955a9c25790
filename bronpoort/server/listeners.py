"""Serving ASGI applications on ports, and stopping without dropping a request."""

import asyncio
import errno
import os
import signal
import socket
import ssl
from collections.abc import AsyncIterator, Callable, Coroutine, Iterable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from email.utils import formatdate
from typing import Any, TypeVar

from starlette.types import ASGIApp
from uvicorn import Config
from uvicorn.server import ServerState

from bronpoort.errors import BronpoortError
from bronpoort.server.connection import TlsHttpProtocol
from bronpoort.server.worker import Worker

# Longer than the 90 seconds of Go's client, which Outways use, so that the client is the one to close.
KEEP_ALIVE_SECONDS = 120
HANDSHAKE_SECONDS = 10.0
DRAIN_SECONDS = 10.0
GRACE_SECONDS = 1.0

_BACKLOG = 2048
_POLL_SECONDS = 0.02
_CANCEL_SECONDS = 1.0

Result = TypeVar("Result")


@dataclass(frozen=True, slots=True)
class Listener:
    """Without a `context` it speaks plain HTTP."""

    app: ASGIApp
    host: str
    port: int
    context: ssl.SSLContext | None


@asynccontextmanager
async def listening(
    listeners: Iterable[Listener], worker: Worker | None = None, *, grace: bool = True
) -> AsyncIterator[Callable[[], None]]:
    """Serve on every port or on none. On exit, requests in flight get DRAIN_SECONDS to finish.

    It yields a way to have each open connection end with its next answer.
    """
    state = _State()
    servers: list[asyncio.Server] = []
    clock = asyncio.create_task(_keep_date_header(state))
    try:
        for listener in listeners:
            servers.append(await _bind(listener, state, worker))
        yield state.retire_connections
    finally:
        for server in servers:
            server.close()
        clock.cancel()
        try:
            if grace and worker and worker.draining:
                await _let_clients_leave(state)
        finally:
            await _drain(state)


class _State(ServerState):
    last_accepted = 0.0

    def retire_connections(self) -> None:
        for connection in list(self.connections):
            connection.retire(GRACE_SECONDS)


async def _bind(listener: Listener, state: _State, worker: Worker | None) -> asyncio.Server:
    # uvicorn's own Server is left out: it takes over signals, and exits the process on a busy port.
    config = Config(
        listener.app,
        interface="asgi3",
        http=TlsHttpProtocol,
        ws="none",
        lifespan="off",
        log_config=None,
        access_log=False,
        proxy_headers=False,
        server_header=False,
        timeout_keep_alive=KEEP_ALIVE_SECONDS,
    )
    config.load()
    place = f"cannot listen on port {listener.port} of {listener.host}"
    if not 0 < listener.port < 65536:
        raise BronpoortError(f"{place}: a port is a number from 1 to 65535")
    loop = asyncio.get_running_loop()

    def accepted() -> TlsHttpProtocol:
        state.last_accepted = loop.time()
        return TlsHttpProtocol(config, state, {})

    try:
        if worker and worker.shares_ports and worker.alone:
            await _require_free(listener)
        return await loop.create_server(
            accepted,
            listener.host,
            listener.port,
            backlog=_BACKLOG,
            reuse_port=bool(worker and worker.shares_ports),
            ssl=listener.context,
            ssl_handshake_timeout=HANDSHAKE_SECONDS if listener.context else None,
        )
    except OSError as error:
        raise BronpoortError(f"{place}: {_cause(error)}") from None
    except UnicodeError:
        raise BronpoortError(f"{place}: that is no host name or address") from None


async def _require_free(listener: Listener) -> None:
    """A shared port would also be shared, in silence, with another installation of the same user."""
    found = await asyncio.get_running_loop().getaddrinfo(
        listener.host or None, listener.port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE
    )
    for family, *_, address in found:
        try:
            socket.create_server(address, family=family).close()
        except OSError as error:
            if error.errno == errno.EADDRINUSE:  # Any other fault is left to the real attempt.
                raise


def _cause(error: OSError) -> str:
    if error.errno == errno.EADDRINUSE:
        return "it is already in use; stop the program that has it, or choose another port"
    if error.errno and error.errno in errno.errorcode:
        return os.strerror(error.errno)
    return error.strerror or str(error)


async def _keep_date_header(state: ServerState) -> None:
    while True:
        state.default_headers = [(b"date", formatdate(usegmt=True).encode())]
        await asyncio.sleep(1)


async def _let_clients_leave(state: _State) -> None:
    """Closing a connection that looks idle would lose a request that is on its way, or in its handshake."""
    loop = asyncio.get_running_loop()
    deadline = loop.time() + GRACE_SECONDS
    while loop.time() < deadline and (state.connections or loop.time() < state.last_accepted + GRACE_SECONDS):
        state.retire_connections()
        await asyncio.sleep(_POLL_SECONDS)


async def _drain(state: ServerState) -> None:
    state.lame_duck = True
    loop = asyncio.get_running_loop()
    deadline = loop.time() + DRAIN_SECONDS
    try:
        while (state.connections or state.tasks) and loop.time() < deadline:
            for connection in list(state.connections):
                connection.shutdown()
            await asyncio.sleep(_POLL_SECONDS)
    finally:
        for connection in list(state.connections):
            connection.transport.abort()
        for task in state.tasks:
            task.cancel()
    if state.tasks:
        await asyncio.wait(state.tasks, timeout=_CANCEL_SECONDS)


async def interrupted() -> None:
    """Return on SIGINT or SIGTERM. A second signal has its usual effect, so it cuts a slow stop short."""
    loop = asyncio.get_running_loop()
    signalled = asyncio.Event()
    before = {
        number: signal.signal(number, lambda *_: loop.call_soon_threadsafe(signalled.set))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        await signalled.wait()
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def run(coroutine: Coroutine[Any, Any, Result]) -> Result:
    """`asyncio.run`, on uvloop where it is installed."""
    try:
        import uvloop
    except ImportError:
        return asyncio.run(coroutine)
    return uvloop.run(coroutine)
