"""Every change to contracts and peers, with its record in the logbook."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

from bronpoort.fsc.contracts import Content
from bronpoort.fsc.contracts_signatures import Signature
from bronpoort.manager.calls import printable
from bronpoort.manager.store import ContractStore, KnownPeer


@dataclass(frozen=True, slots=True)
class Ledger:
    store: ContractStore
    record: Callable[[str, dict[str, Any]], Awaitable[None]]
    """Takes what happened, in a word, and its details."""

    async def sign(self, content: Content, signature: Signature) -> None:
        """Safe to repeat, which also mends a record that the logbook did not take the first time."""
        if not await asyncio.to_thread(self.store.add, content, signature):
            return
        details = {
            "contract": content.hash,
            "peer": signature.peer,
            "content": content.model_dump(),
            "signature": signature.compact,
        }
        await self.record(signature.kind, details)
        await asyncio.to_thread(self.store.confirm, content, signature)

    async def meet(self, oin: str, name: str | None, address: str) -> None:
        known = (await asyncio.to_thread(self.store.peers, [oin])).get(oin)
        name = printable(name or (known.name if known else oin))
        # FSC wants three characters of a name.
        peer = KnownPeer(oin, name if len(name) >= 3 else oin, address)
        if peer != known:
            await self.record("peer", {"peer": oin, "name": peer.name, "address": address})
            await asyncio.to_thread(self.store.remember, peer)
