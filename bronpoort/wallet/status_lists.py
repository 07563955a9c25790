"""The signed status lists. Anyone may ask for them, so a worker makes each at most once a second."""

import asyncio
import time
from typing import Any

from bronpoort.consent.register import LEASE_SECONDS
from bronpoort.credentials import status
from bronpoort.wallet.parts import Provider

TTL_SECONDS = 300
LIFETIME_SECONDS = 24 * 3600


class StatusLists:
    def __init__(self, provider: Provider) -> None:
        self._provider, self._turn = provider, asyncio.Lock()
        self._made: dict[tuple[int, bool], tuple[float, bytes]] = {}

    async def token(self, number: int, *, as_cwt: bool) -> bytes | None:
        """None for a list that has not begun. Whoever confirms a revocation first outwaits this memory."""
        provider, asked_at = self._provider, time.monotonic()
        async with self._turn:
            known = self._made.get((number, as_cwt))
            if known and asked_at - known[0] < LEASE_SECONDS:
                return known[1]
            read_at = time.monotonic()
            revoked = await asyncio.to_thread(provider.register.revoked_indexes, number)
            if revoked is None:
                return None
            token = await provider.key.use(self._signed, number, revoked, as_cwt)
            self._made[number, as_cwt] = read_at, token
            return token

    def _signed(self, number: int, revoked: list[int], as_cwt: bool) -> bytes:
        provider = self._provider
        terms: dict[str, Any] = {
            "uri": provider.status_uri(number),
            "size": provider.register.list_size,
            "revoked": revoked,
            "ttl": TTL_SECONDS,
            "lifetime": LIFETIME_SECONDS,
        }
        return (
            status.issue_cwt(provider.key, **terms)
            if as_cwt
            else status.issue(provider.key, **terms).encode()
        )
