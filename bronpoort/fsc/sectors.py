"""Which sectors a party belongs to, according to their registers."""

import asyncio
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Protocol

_KVK_PREFIX = "00000003"


class SectorRegister(Protocol):
    async def lists(self, oin: str) -> bool:
        """Raises `Unavailable` where it cannot tell."""

    async def close(self) -> None: ...


@dataclass(frozen=True, slots=True)
class Sectors:
    registers: Mapping[str, SectorRegister]

    async def memberships(self, oin: str, sectors: Collection[str]) -> tuple[str, ...]:
        asked = [sector for sector in sectors if sector in self.registers]
        answers = await asyncio.gather(*(self.registers[sector].lists(oin) for sector in asked))
        return tuple(sector for sector, listed in zip(asked, answers, strict=True) if listed)


def kvk_number(oin: str) -> str | None:
    """Only an OIN that is derived from a KvK number holds one."""
    return oin[8:16] if oin.startswith(_KVK_PREFIX) else None


def comparable(value: object) -> str:
    """Registers spell one value as a number or as text, in either case."""
    return str(value).strip().casefold()


def register_part(sector: str) -> str:
    return f"the register of sector '{sector}'"
