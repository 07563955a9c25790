"""Who is calling, and what is known about them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from bronpoort.fsc.grants import Grant
from bronpoort.fsc.peers import Peer
from bronpoort.fsc.tracing import Trace
from bronpoort.pep.evidence_facts import EvidenceFacts

Role = Literal["pep", "reviewer", "auditor", "portal"]


@dataclass(frozen=True, slots=True)
class Party:
    """What the bronhouder has verified about an organisation."""

    sectors: tuple[str, ...] = ()
    claims: Mapping[str, object] = field(default_factory=dict)
    roles: tuple[Role, ...] = ()
    public_key_thumbprint: str = ""
    encryption_certificate: str | None = field(default=None, repr=False)
    """In PEM."""


@dataclass(frozen=True, slots=True)
class Directory:
    parties: Mapping[str, Party]
    """By OIN."""
    grants: Mapping[str, Grant]
    """By hash."""


@dataclass(slots=True)
class Call:
    """An authenticated caller, using one service at one source."""

    peer: Peer
    grant_hash: str
    source: str
    service: str
    trace: Trace
    started: float
    transaction_id: str | None = None
    delegator: str | None = None
    """The dienstverlener, if the peer is its integrator."""
    sectors: tuple[str, ...] = ()
    """Memberships that sector registers have confirmed."""
    grant: Grant | None = None
    """As it stands now. Without one, the policy is shown the directory's."""
    encrypted: bool = False
    """Whether the answer will leave encrypted to the dienstverlener."""
    edge: str | None = None
    """The edge that verified the caller's message, if that came in another protocol."""
    listed: bool = False
    """Whether the edge has just found the caller on the trusted list."""
    attempt: int | None = None
    """Which verification under its approval this is, from 1."""
    evidence: EvidenceFacts | None = None

    @property
    def caller(self) -> str:
        """The OIN of the party whom the answer is for."""
        return self.delegator or self.peer.oin
