"""What the load generator saw and did, by its own clock. Nothing in it comes from the logbook."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Exchange:
    trace_id: str
    replica: str
    consent: str
    person: str
    fields: tuple[str, ...]
    sealed: bool
    sent: float
    ended: float | None = None
    status: int | None = None
    """None if no whole answer came."""
    code: str | None = None
    data: Any = None

    @property
    def failed(self) -> bool:
        """Neither served nor refused by the policy."""
        return self.ended is not None and (self.status is None or self.status >= 500)


@dataclass
class Edition:
    number: int
    revision: str
    fields: tuple[str, ...]
    published: float
    seen_at: dict[str, float] = field(default_factory=dict)
    """When each replica first said that it was in force."""


@dataclass
class Outage:
    kind: str
    began: float
    felt: bool = False
    """Whether requests met the fault. One that nobody met proves nothing."""
    dependents: tuple[str, ...] = ()
    """The replicas that cannot do without the part. Empty if no part was taken away."""
    undone: float | None = None
    recovered: float | None = None
    problem: str | None = None


@dataclass
class Account:
    exchanges: list[Exchange] = field(default_factory=list)
    editions: list[Edition] = field(default_factory=list)
    """Those signed with the trusted key."""
    revoked: dict[str, float] = field(default_factory=dict)
    """When `consent revoke` returned, by consent."""
    outages: list[Outage] = field(default_factory=list)

    @property
    def releases(self) -> list[Exchange]:
        return [one for one in self.exchanges if one.data is not None]
