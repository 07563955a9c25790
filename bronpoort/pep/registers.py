"""What is looked up about a caller outside the configuration. Each lookup can raise `Unavailable`."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Protocol

from bronpoort.fsc.grants import Grant
from bronpoort.pep.parties import Directory


class Contracts(Protocol):
    async def grant(self, grant_hash: str) -> Grant | None:
        """As it stands now: None if its contract was never agreed, `revoked` if that has been ended."""


class SectorRegisters(Protocol):
    async def memberships(self, oin: str, sectors: Collection[str]) -> tuple[str, ...]:
        """Those of `sectors` whose register lists this party."""


@dataclass(frozen=True, slots=True)
class Registers:
    directory: Directory
    contracts: Contracts | None = None
    sector_registers: SectorRegisters | None = None

    async def grant(self, grant_hash: str) -> Grant | None:
        configured = self.directory.grants.get(grant_hash)
        return configured if configured or not self.contracts else await self.contracts.grant(grant_hash)

    async def sectors(self, oin: str, wanted: Collection[str]) -> tuple[str, ...]:
        """No register is asked if the configuration already puts the party in one of them."""
        party = self.directory.parties.get(oin)
        if not (self.sector_registers and wanted) or (party and not set(party.sectors).isdisjoint(wanted)):
            return ()
        return await self.sector_registers.memberships(oin, wanted)
