"""Signatures that other peers send. Nothing here signs in our name."""

import asyncio
import time
from dataclasses import dataclass
from typing import Any

from bronpoort.fsc.contracts import BAD_SIGNATURE, NOT_ALLOWED, OTHER_PATH, ManagerError, read_content
from bronpoort.fsc.contracts_rules import Rules, require_part, require_proposer
from bronpoort.fsc.contracts_signatures import Kind
from bronpoort.fsc.peers import Peer
from bronpoort.manager.ledger import Ledger
from bronpoort.manager.signers import Signers


@dataclass(frozen=True, slots=True)
class Inbox:
    rules: Rules
    ledger: Ledger
    signers: Signers

    async def receive(
        self, caller: Peer, address: str, kind: Kind, body: dict[str, Any], path_hash: str | None
    ) -> None:
        """Without a `path_hash` it is a submission. A third peer's signature can overtake that."""
        content, compact = read_content(body.get("contract_content")), body.get("signature")
        digest, now, store = content.hash, int(time.time()), self.ledger.store
        if path_hash not in (None, digest):
            raise ManagerError(OTHER_PATH, f"The path does not hold this content's hash, {digest}.")
        require_part(content, caller.oin)
        if caller.oin == self.rules.oin:
            raise ManagerError(NOT_ALLOWED, "This peer signs with 'bronpoort contract', not through the API.")
        if path_hash is None:
            require_proposer(content, caller.oin)
        if not isinstance(compact, str):
            raise ManagerError(BAD_SIGNATURE, "The body needs a member 'signature' that is a string.")
        known = await asyncio.to_thread(store.find, digest)
        if known is None:
            self.rules.check(content, now)
            await asyncio.to_thread(store.check_room, content, caller.oin)
        elif kind == "accept" and content.validity.not_after <= now:
            raise ManagerError(NOT_ALLOWED, "The contract has expired.")
        signature = await self.signers.verified(compact, digest, kind, caller, address)
        await self.ledger.sign(known.content if known else content, signature)
        await self.ledger.meet(caller.oin, caller.name, address)
