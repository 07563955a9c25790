"""A mandate as the register keeps it, and the rules for making and accepting one."""

import re
import unicodedata
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from bronpoort.errors import InputError
from bronpoort.identifiers import without_bsns
from bronpoort.logbook.records import Subject
from bronpoort.mandates.model import LONGEST_CHAIN, Citizen, Mandate, Organisation, Party, Role

DAY = 86_400
CODE_DAYS = 14
LONGEST_DAYS = 1830
LONGEST_LABEL = 80

State = Literal["offered", "upcoming", "active", "expired", "withdrawn"]

_REASONS = {
    "wrong_code": "this code is unknown, used or expired",
    "too_many_attempts": "too many wrong codes were tried for this party; wait an hour",
    "too_many": "this party has as many mandates as the register allows; withdraw one first",
    "own_mandate": "a party cannot hold a mandate that comes from itself",
    "no_services": "a mandate needs at least one service",
    "period": f"a mandate ends after today and after its start, and within {LONGEST_DAYS} days from now",
    "label": f"a label has at most {LONGEST_LABEL} characters",
    "branch": "a branch is the twelve-digit vestigingsnummer of the organisation that gives the mandate",
    "branch_in_chain": "a mandate for one branch cannot be held by an organisation",
    "role": "a legal role is held for a person, and not for an organisation",
    "clients": "only an organisation has clients",
    "not_passable": "this mandate cannot be passed on by this party",
    "wider": "a mandate that is passed on cannot cover more than the one that it comes from",
    "imposed": "a legal role is ended by its holder or by the operator",
    "unknown": "the register has no such mandate",
}


class MandateRefused(InputError):
    def __init__(self, reason: str) -> None:
        super().__init__(_REASONS[reason])
        self.reason = reason


@dataclass(frozen=True, slots=True, kw_only=True)
class Terms:
    not_after: int
    not_before: int = 0
    services: Sequence[str] | None = None
    """None stands for all."""
    branch: str | None = None
    role: Role | None = None
    may_pass_on: bool = False
    for_clients: bool = False
    """Whether an organisation's mandate also covers the parties that have mandated that organisation."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Entry:
    mandate: Mandate
    offered_at: int
    withdrawn_at: int | None = None
    holder_label: str = field(default="", repr=False)
    """What the giver calls the holder. Only the giver sees it."""
    for_clients: bool = False
    parent: str | None = None
    """The mandate that this one passes on. It then says nothing about the giver's own affairs."""
    upstream: tuple[str, ...] = field(default=(), repr=False)
    """The keys of those who gave its parents."""

    @property
    def ends_at(self) -> int:
        mandate = self.mandate
        if self.withdrawn_at is not None:
            return min(self.withdrawn_at, mandate.not_after)
        if mandate.holder is None:
            return min(self.offered_at + CODE_DAYS * DAY, mandate.not_after)
        return mandate.not_after

    def state(self, now: int) -> State:
        if self.mandate.status == "withdrawn":
            return "withdrawn"
        if now >= self.ends_at:
            return "expired"
        if self.mandate.status == "offered":
            return "offered"
        return "active" if self.mandate.not_before <= now else "upcoming"

    def is_held_by(self, party: Party) -> bool:
        return self.mandate.holder is not None and self.mandate.holder.key == party.key

    def can_be_passed_on(self, by: Party, now: int) -> bool:
        in_force = self.state(now) in ("active", "upcoming")
        return in_force and self.mandate.may_pass_on and isinstance(by, Citizen) and self.is_held_by(by)

    def for_logbook(self) -> tuple[dict[str, Any], list[Subject]]:
        """A record's details and subjects. Labels stay out."""
        mandate = self.mandate
        parties = {"giver": mandate.giver, "holder": mandate.holder}
        details: dict[str, Any] = {
            "mandate": mandate.id,
            "services": mandate.services,
            "not_before": mandate.not_before,
            "not_after": mandate.not_after,
            "branch": mandate.branch,
            "role": mandate.role,
            "may_pass_on": mandate.may_pass_on,
            "for_clients": self.for_clients,
            "passes_on": self.parent,
        }
        details |= {
            side: one and (one.key if isinstance(one, Organisation) else "person")
            for side, one in parties.items()
        }
        return details, [one.subject for one in parties.values() if isinstance(one, Citizen)]


def draft(giver: Party, terms: Terms, now: int, holder_label: str = "", parent: Entry | None = None) -> Entry:
    """An offer that is worth nothing until the register has it. What is passed on ends with its parent."""
    check_party(giver)
    not_before, not_after = max(terms.not_before, now), terms.not_after
    services = None if terms.services is None else tuple(dict.fromkeys(terms.services))
    upstream: tuple[str, ...] = ()
    if parent:
        held = parent.mandate
        if not parent.can_be_passed_on(giver, now):
            raise MandateRefused("not_passable")
        services = held.services if services is None else services
        if terms.role or (held.services is not None and not set(services or ()) <= set(held.services)):
            raise MandateRefused("wider")
        not_before, not_after = max(not_before, held.not_before), min(not_after, held.not_after)
        upstream = (*parent.upstream, held.giver.key)
    is_person = isinstance(giver, Citizen)
    faults = {
        "no_services": services == (),
        "period": not not_before < not_after <= now + LONGEST_DAYS * DAY,
        "branch": terms.branch is not None and (is_person or not re.fullmatch("[0-9]{12}", terms.branch)),
        "role": terms.role and not is_person,
        "clients": terms.for_clients and is_person,
    }
    if reason := next((reason for reason, found in faults.items() if found), None):
        raise MandateRefused(reason)
    mandate = Mandate(
        id=str(uuid.uuid4()),
        giver=giver,
        holder=None,
        status="offered",
        services=services,
        not_before=not_before,
        not_after=not_after,
        branch=terms.branch,
        role=terms.role,
        may_pass_on=terms.may_pass_on and len(upstream) + 1 < LONGEST_CHAIN,
    )
    return Entry(
        mandate=mandate,
        offered_at=now,
        holder_label=_label(holder_label),
        for_clients=terms.for_clients,
        parent=parent.mandate.id if parent else None,
        upstream=upstream,
    )


def accepted(offer: Entry, holder: Party, giver_label: str) -> Entry:
    check_party(holder)
    if holder.key in (offer.mandate.giver.key, *offer.upstream):
        raise MandateRefused("own_mandate")
    if offer.mandate.branch and isinstance(holder, Organisation):
        raise MandateRefused("branch_in_chain")
    mandate = replace(offer.mandate, holder=holder, status="accepted", giver_label=_label(giver_label))
    return replace(offer, mandate=mandate)


def withdrawn(entry: Entry, now: int) -> Entry:
    return replace(entry, mandate=replace(entry.mandate, status="withdrawn"), withdrawn_at=now)


def check_party(party: Party) -> None:
    if isinstance(party, Citizen):
        return
    if not (party.kvk or party.eidas_identifier):
        raise InputError("an organisation needs a KvK number or an eIDAS identifier")
    if not party.name.strip():
        raise InputError("an organisation needs a name")
    for name, number, digits in (("a KvK number", party.kvk, 8), ("an RSIN", party.rsin, 9)):
        if number is not None and not re.fullmatch(f"[0-9]{{{digits}}}", number):
            raise InputError(f"{name} has {digits} digits")


def _label(typed: str) -> str:
    """On one line, and without the BSN that someone may well type to tell two people apart."""
    if len(typed) > LONGEST_LABEL:
        raise MandateRefused("label")
    seen = (" " if unicodedata.category(one) in ("Cc", "Cs") else one for one in typed)
    return without_bsns(" ".join("".join(seen).split()))
