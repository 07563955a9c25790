"""Which broker a person is sent to."""

import time
from collections.abc import Collection, Sequence

from bronpoort.saml.eidas.reach import takes_connections
from bronpoort.saml.etd.directory import Directory
from bronpoort.saml.etd.flow import operator
from bronpoort.xmldoc.document import Rejected

REMEMBERED_SECONDS = 10


class Brokers:
    """A browser that is sent to a dead broker never comes back, so each but the last is tried first."""

    def __init__(self, entity_ids: Sequence[str], directory: Directory) -> None:
        self._entity_ids, self._directory = entity_ids, directory
        self._known: dict[str, tuple[bool, float]] = {}

    async def next(self, tried: Collection[str]) -> str | None:
        current = self._directory.entity_ids("idpsso")
        left = [one for one in self._entity_ids if one not in tried and one in current]
        for one in left[:-1]:
            if await self._is_up(one):
                return one
        return left[-1] if left else None

    def failed(self, entity_id: str) -> None:
        self._known[entity_id] = False, time.monotonic() + REMEMBERED_SECONDS

    async def _is_up(self, entity_id: str) -> bool:
        is_up, until = self._known.get(entity_id, (False, 0))
        if time.monotonic() < until:
            return is_up
        try:
            is_up = await takes_connections(self._directory.listing(entity_id, "idpsso").sign_on[0].location)
        except (Rejected, IndexError):
            is_up = False
        if not is_up:
            operator.warning("the broker %s cannot be reached, so the next one is used", entity_id)
        self._known[entity_id] = is_up, time.monotonic() + REMEMBERED_SECONDS
        return is_up
