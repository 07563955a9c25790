"""What the optional parts of a running installation are given, and what they add to it."""

from collections.abc import Callable, Coroutine, Sequence
from dataclasses import dataclass
from typing import Any

from starlette.routing import BaseRoute, Router
from starlette.types import ASGIApp

from bronpoort.keys.signing import SigningKey
from bronpoort.pep.gate import Gate
from bronpoort.pep.registers import Registers
from bronpoort.server.config import Config
from bronpoort.server.listeners import Listener


@dataclass(frozen=True, slots=True)
class Running:
    config: Config
    gate: Gate
    registers: Registers
    signing_key: SigningKey


@dataclass(frozen=True, slots=True)
class Served:
    certified: Sequence[BaseRoute] = ()
    """On the port with mutual TLS."""
    public: Sequence[BaseRoute] = ()
    """On the port for browsers."""
    listeners: Sequence[Listener] = ()
    work: Sequence[Callable[[], Coroutine[Any, Any, None]]] = ()
    """Runs for as long as the ports answer."""


def site_served(
    url: str,
    loopback_port: int | None,
    pages: Sequence[BaseRoute],
    not_found: ASGIApp,
    certified: Sequence[BaseRoute],
) -> Served:
    """A site for citizens: on the public port, and in plain HTTP for a proxy or a browser on this machine."""
    plain = Router(pages, redirect_slashes=False, default=not_found)
    return Served(
        certified=certified,
        public=pages if url.startswith("https:") else (),
        listeners=[Listener(plain, "127.0.0.1", loopback_port, None)] if loopback_port else (),
    )
