"""Which providers and services an import or export is about."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

from bronpoort.errors import InputError

Item = TypeVar("Item")


@dataclass(frozen=True)
class Selection:
    """Empty means all. A service is named in lower case, by any of its names."""

    providers: frozenset[str] = frozenset()
    services: frozenset[str] = frozenset()

    @classmethod
    def of(cls, providers: Iterable[str], services: Iterable[str]) -> "Selection":
        return cls(frozenset(providers), frozenset(name.strip().lower() for name in services))

    def takes(self, provider: str, names: Iterable[str]) -> bool:
        by_provider = not self.providers or provider in self.providers
        return by_provider and not (self.services and self.services.isdisjoint(map(str.lower, names)))

    def among(self, items: Iterable[tuple[Item, str, tuple[str, ...]]]) -> list[Item]:
        """Each item comes with its provider and its names. A choice that takes nothing is a typing error."""
        taken = [entry for entry in items if self.takes(entry[1], entry[2])]
        used = {name.lower() for _, provider, names in taken for name in (provider, *names)}
        if unused := sorted(self.services - used) or sorted(self.providers - used):
            raise InputError(f"no chosen service instance goes by '{unused[0]}'")
        return [item for item, _, _ in taken]
