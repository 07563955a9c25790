"""What the optional parts of a running installation are given, and what they add to it."""

from collections.abc import Sequence
from dataclasses import dataclass

from starlette.routing import BaseRoute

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
