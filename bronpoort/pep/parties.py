"""Who is calling, and what is known about them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from bronpoort.fsc.grants import Grant
from bronpoort.fsc.peers import Peer
from bronpoort.fsc.tracing import Trace

Role = Literal["pep", "reviewer", "auditor"]


@dataclass(frozen=True, slots=True)
class Party:
    """What the bronhouder has verified about an organisation."""

    sectors: tuple[str, ...] = ()
    claims: Mapping[str, object] = field(default_factory=dict)
    roles: tuple[Role, ...] = ()
    public_key_thumbprint: str = ""


@dataclass(frozen=True, slots=True)
class Directory:
    parties: Mapping[str, Party]
    """By OIN."""
    grants: Mapping[str, Grant]
    """By hash."""


@dataclass(frozen=True, slots=True)
class Call:
    """An authenticated caller, using one service at one source."""

    peer: Peer
    grant_hash: str
    source: str
    service: str
    trace: Trace
    started: float
    transaction_id: str | None = None
