"""FSC's rules for a contract that a Manager has not seen before."""

import uuid
from collections.abc import Callable, Container
from dataclasses import dataclass

from bronpoort.fsc.contracts import NOT_ALLOWED, NOT_PART, WRONG_GROUP, Content, ContractGrant, ManagerError

CLOCK_SKEW_SECONDS = 60


@dataclass(frozen=True, slots=True)
class Rules:
    oin: str
    group: str
    offers: Callable[[str], bool]
    """Whether we have a service of this name."""
    configured: Container[str] = ()
    """The hashes of grants that stand in the configuration, where no signature can revoke them."""

    def check(self, content: Content, now: int) -> None:
        if content.group_id != self.group:
            raise ManagerError(WRONG_GROUP, f"This Manager belongs to the group '{self.group}'.")
        require_part(content, self.oin)
        if problem := self._problem(content, now):
            raise ManagerError(NOT_ALLOWED, problem)

    def _problem(self, content: Content, now: int) -> str | None:
        hashes = {content.grant_hash(grant) for grant in content.grants}
        if uuid.UUID(content.iv).version != 7:
            return "The iv must be a UUID of version 7."
        if content.created_at > now + CLOCK_SKEW_SECONDS:
            return "created_at lies in the future."
        if content.validity.not_after <= content.validity.not_before:
            return "not_after must lie after not_before."
        if content.validity.not_after <= now:
            return "not_after must lie in the future."
        if len(content.grants) > 1 and any(grant.directory for grant in content.grants):
            return "A publication grant cannot be combined with any other grant."
        if len(hashes) < len(content.grants):
            return "The contract holds one grant twice."
        if any(digest in self.configured for digest in hashes):
            return "This grant exists already, outside a contract. Use another iv."
        return next(filter(None, map(self._grant_problem, content.grants)), None)

    def _grant_problem(self, grant: ContractGrant) -> str | None:
        service = grant.data.service
        if grant.directory == self.oin:
            return "This Manager is not a Directory, and publishes nobody's services."
        if grant.delegator == (grant.outway or service).peer_id:
            return "A peer cannot delegate to itself."
        if service.peer_id == self.oin and grant.offered_for:
            return f"Peer {self.oin} offers no service on another's behalf."
        if service.peer_id == self.oin and not self.offers(service.name):
            return f"Peer {self.oin} offers no service '{service.name}'. Its names read source.service."
        return None


def require_part(content: Content, peer: str) -> None:
    if peer not in content.peers:
        raise ManagerError(NOT_PART, f"Peer {peer} is not part of the contract.")


def require_proposer(content: Content, peer: str) -> None:
    """A connection is asked for by who will use it, and a publication by who offers the service."""
    for grant in content.grants:
        asking = (grant.outway or grant.data.service).peer_id
        if peer not in (asking, grant.delegator):
            allowed = " or ".join(filter(None, (asking, grant.delegator)))
            raise ManagerError(NOT_PART, f"Only peer {allowed} can submit this grant.")
