"""Everything that the report says, before it is put into a language or a format."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from bronpoort.catalog.attributes import ORIGIN_FIELDS
from bronpoort.catalog.model import FieldEntry, Scope, Service
from bronpoort.fsc.grants import Grant
from bronpoort.pdp.bundle import Bundle
from bronpoort.pep.parties import Directory, Party
from bronpoort.review.history import Activation
from bronpoort.review.matrix import Cell, Matrix
from bronpoort.review.probes import is_provider
from bronpoort.review.usage import RELEASED, Usage
from bronpoort.schema.consumer import PSEUDONYM_FIELD

Standing = Literal["active", "revoked", "not_yet", "ended", "no_provider", "no_integrator", "no_grants"]


@dataclass(frozen=True, slots=True)
class Holding:
    name: str
    party: Party
    grant: Grant
    standing: Standing

    @property
    def oin(self) -> str:
        """Of the party that gets the data. Empty for a grant to a sector."""
        return self.grant.delegator or self.grant.peer

    @property
    def integrator(self) -> str | None:
        return self.grant.peer if self.grant.delegator else None

    @property
    def holder(self) -> str:
        return f"sector {self.grant.sector}" if self.grant.sector else f"OIN {self.oin}"


@dataclass(frozen=True, slots=True)
class ListedField:
    """A field that the catalog gives a service, with what the engine and the logbook say of it."""

    service: Service
    scope_name: str
    scope: Scope
    path: str
    entry: FieldEntry
    cell: Cell
    asked: int
    released: int

    @property
    def is_origin(self) -> bool:
        """These come with any attribute, so an author cannot take them out."""
        return self.scope.reads_login and self.path.partition(".")[2] in ORIGIN_FIELDS


@dataclass
class Report:
    made: float
    oin: str
    sources: list[str]
    """Those that this installation serves. The catalog may name others."""
    bundle: Bundle
    holdings: Mapping[str, list[Holding]]
    matrix: Matrix
    usage: Usage
    history: list[Activation]
    log_retention_days: int | None
    """The installation's, for a service that states none."""

    @cached_property
    def services(self) -> list[Service]:
        return [service for _, service in sorted(self.bundle.catalog.services.items())]

    def log_days(self, service: Service) -> int | None:
        return service.log_retention_days or self.log_retention_days

    def gets_pseudonym(self, service: Service) -> bool:
        return any(
            scope.query == PSEUDONYM_FIELD or (scope.reads_login and any(map(_names_person, scope.fields)))
            for scope in service.scopes.values()
        )

    def outcomes(self, service: Service) -> Counter[str]:
        return self.usage.outcomes.get(service.service, Counter())

    def fields(self, service: Service, scope_name: str | None = None) -> Iterator[ListedField]:
        for name in [scope_name] if scope_name else service.scopes:
            scope = service.scopes[name]
            for field, entry in scope.fields.items():
                path = scope.full_path(field)
                cell = self.matrix.cells[service.service, scope.source][path]
                key = (service.service, scope.source, path)
                counts = self.usage.asked[key], self.usage.released[key]
                yield ListedField(service, name, scope, path, entry, cell, *counts)

    def never_asked(self, service: Service) -> list[ListedField]:
        """Only a whole logbook, and a service that is in use, are ground for advice."""
        if self.usage.state != "intact" or not self.outcomes(service)[RELEASED]:
            return []
        idle = (
            each for each in self.fields(service) if each.cell.open and not (each.asked or each.is_origin)
        )
        return list({(e.scope.source, e.path): e for e in idle if e.scope.source in self.sources}.values())

    @cached_property
    def advice(self) -> list[tuple[Service, list[ListedField]]]:
        return [(service, idle) for service in self.services if (idle := self.never_asked(service))]

    @cached_property
    def unused(self) -> list[Service]:
        """Those that could be used here and never were."""
        return [
            service
            for service in self.services
            if not self.outcomes(service)[RELEASED]
            and any(scope.source in self.sources for scope in service.scopes.values())
        ]

    @property
    def last_activated(self) -> str | None:
        return next((each.details["revision"] for each in self.history if not each.refused), None)

    @cached_property
    def verdicts(self) -> Counter[str]:
        return Counter(cell.verdict for *_, cell in self.matrix.each())


def _names_person(login_field: str) -> bool:
    return login_field == "context" or login_field.endswith("Pseudoniem")


def holdings_of(
    bundle: Bundle, directory: Directory, names: Mapping[str, str], registered: Collection[str], now: float
) -> dict[str, list[Holding]]:
    """The grants by service. `names` has parties by OIN; `registered` sectors have a register."""
    holdings = defaultdict(list)
    for grant in directory.grants.values():
        if service := bundle.catalog.services.get(grant.service):
            oin = grant.delegator or grant.peer
            party = Party((grant.sector,)) if grant.sector else directory.parties.get(oin, Party())
            # A register may list a party that the configuration does not, so its grant is not shown as void.
            at_best = party if grant.sector else replace(party, sectors=(*party.sectors, *registered))
            standing = _standing(grant, service, at_best, now)
            holdings[grant.service].append(Holding(names.get(oin, ""), party, grant, standing))
    return dict(holdings)


def active_holders(holdings: Mapping[str, list[Holding]]) -> dict[tuple[str, str], dict[str, Party]]:
    holders: dict[tuple[str, str], dict[str, Party]] = defaultdict(dict)
    for service, held in holdings.items():
        for each in held:
            if each.standing == "active" and each.oin:
                holders[service, each.grant.source][each.oin] = each.party
    return holders


def _standing(grant: Grant, service: Service, party: Party, now: float) -> Standing:
    if grant.revoked:
        return "revoked"
    if now >= grant.not_after:
        return "ended"
    if now < grant.not_before:
        return "not_yet"
    if not service.takes_grants:
        return "no_grants"
    if grant.delegator and grant.peer not in service.integrators:
        return "no_integrator"
    return "active" if is_provider(service, grant.delegator or grant.peer, party) else "no_provider"
