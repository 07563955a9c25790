"""A mandate, and the parties at its two ends."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol

from bronpoort.consent.register import Person
from bronpoort.logbook.records import Subject

Role = Literal["bewindvoerder", "curator", "mentor"]
Status = Literal["offered", "accepted", "withdrawn"]

LONGEST_CHAIN = 5


@dataclass(frozen=True, slots=True)
class Citizen:
    """Known by pseudonyms only. Someone without a BSN has an empty polymorphic identity."""

    person: Person
    subject: Subject
    """How the logbook knows them."""

    @property
    def key(self) -> str:
        return f"person:{self.person.reference}"


@dataclass(frozen=True, slots=True)
class Organisation:
    name: str
    kvk: str | None = None
    rsin: str | None = None
    eidas_identifier: str | None = field(default=None, repr=False)

    @property
    def key(self) -> str:
        return f"kvk:{self.kvk}" if self.kvk else f"eidas:{self.eidas_identifier}"


Party = Citizen | Organisation


@dataclass(frozen=True, slots=True, kw_only=True)
class Mandate:
    id: str
    giver: Party
    holder: Party | None
    """None until someone has accepted it."""
    status: Status
    services: tuple[str, ...] | None
    """Names in the catalog. None stands for all."""
    not_before: int
    not_after: int
    branch: str | None = None
    """The giver's vestigingsnummer, if the mandate is for that branch only."""
    role: Role | None = None
    may_pass_on: bool = False
    """Whether a person who holds it may mandate another. An organisation always acts through others."""
    giver_label: str = ""
    """What the holder calls a giver who is a person. It is unverified, and no dienstverlener gets it."""


Chain = Sequence[Mandate]
"""From the party represented to the person who acts: each mandate's holder gave the next."""


class Mandates(Protocol):
    """Each method raises `Unavailable` if it cannot answer."""

    async def find_all(self, ids: Sequence[str]) -> dict[str, Mandate]:
        """As they stand now, the withdrawn too."""

    async def chains_to(self, holder: Citizen, now: int) -> list[Chain]:
        """Every chain of accepted, current mandates that ends at this person. The policy judges them."""
