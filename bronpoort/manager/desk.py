"""What the operator does: signing in our name, and sending that to the other peers."""

import asyncio
import time
from contextlib import suppress
from dataclasses import dataclass

from bronpoort.errors import BronpoortError, InputError
from bronpoort.fsc.contracts import NOT_ALLOWED, NOT_PART, WRONG_GROUP, Content
from bronpoort.fsc.contracts_rules import Rules, require_proposer
from bronpoort.fsc.contracts_signatures import Kind, Signature, sign
from bronpoort.fsc.peers import Peer
from bronpoort.keys.jose import Signer
from bronpoort.keys.signing import SigningKey
from bronpoort.manager.calls import CallFailed, Managers, manager_address
from bronpoort.manager.ledger import Ledger
from bronpoort.manager.signers import as_pem
from bronpoort.manager.store import Contract, ContractStore


@dataclass(frozen=True, slots=True)
class Delivery:
    kind: Kind
    peer: str
    problem: str | None


def contract_named(store: ContractStore, name: str) -> Contract:
    found = store.find(name.strip()) if name.isprintable() else None
    if found is None:
        hint = "a hash needs single quotes in a shell; 'bronpoort contract list' shows the ids"
        raise InputError(f"no contract has this id or hash: {hint}")
    return found


@dataclass(frozen=True, slots=True)
class Desk:
    rules: Rules
    ledger: Ledger
    managers: Managers
    key: SigningKey

    async def propose(self, content: Content) -> None:
        self.rules.check(content, int(time.time()))
        require_proposer(content, self.rules.oin)
        await self._sign(content, "accept")

    async def answer(self, contract: Contract, kind: Kind) -> None:
        now, accepted = int(time.time()), self.rules.oin in contract.signatures["accept"]
        if kind == "accept":
            if (state := contract.state(now)) in ("revoked", "rejected", "expired"):
                raise InputError(f"this contract is {state}, for good; a new one must be proposed")
            self.rules.check(contract.content, now)
        elif kind == "reject" and accepted:
            raise InputError("you accepted this contract; end it with 'bronpoort contract revoke'")
        elif kind == "revoke" and not accepted:
            raise InputError("you never accepted this contract; end it with 'bronpoort contract reject'")
        try:
            await self._sign(contract.content, kind)
        except BronpoortError as error:
            kept = await asyncio.to_thread(self.ledger.store.find, contract.hash)
            if kind == "accept" or not kept or self.rules.oin not in kept.signatures[kind]:
                raise
            advice = "The contract has ended here. Repeat the command to put that on record and send it."
            raise BronpoortError(f"{error}\n{advice}") from None

    async def send(self, contract: Contract) -> list[Delivery]:
        """Our signatures that a peer does not have yet."""
        ended = contract.state(int(time.time())) in ("revoked", "rejected", "expired")
        for kind, peer in contract.undelivered:
            # A late acceptance would make the contract valid there, if only until the next message.
            if kind == "accept" and ended and ("revoke", peer) not in contract.undelivered:
                await asyncio.to_thread(self.ledger.store.delivered, contract.hash, kind, peer)
        due = [(kind, peer) for kind, peer in contract.undelivered if kind != "accept" or not ended]
        return await asyncio.gather(*(self._deliver(contract, kind, peer) for kind, peer in due))

    async def _sign(self, content: Content, kind: Kind) -> None:
        own = Peer.from_certificate(self.key.certificates[0])
        if own.oin != self.rules.oin:
            raise InputError(f"the signing_certificate of [fsc] is of {own.oin}, not of {self.rules.oin}")
        compact = await self.key.use(sign, Signer(self.key), content.hash, kind, int(time.time()))
        chain = as_pem(self.key.certificates)
        await self.ledger.sign(content, Signature(kind, own.oin, compact, own.certificate_thumbprint, chain))

    async def _deliver(self, contract: Contract, kind: Kind, peer: str) -> Delivery:
        submits = kind == "accept" and contract.proposer == self.rules.oin
        request = ("POST", "/v1/contracts") if submits else ("PUT", f"/v1/contracts/{contract.hash}/{kind}")
        body = {
            "contract_content": contract.content.model_dump(),
            "signature": contract.signatures[kind][self.rules.oin],
        }
        try:
            address = await self._address(contract, peer)
            answer = await self.managers.call(peer, address, *request, body)
        except CallFailed as error:
            # A peer that refuses the content itself, and never took our acceptance, has nothing to end.
            unknown_there = kind == "reject" or (
                kind == "revoke" and ("accept", peer) in contract.undelivered
            )
            if not (unknown_there and error.code in (NOT_ALLOWED, NOT_PART, WRONG_GROUP)):
                return Delivery(kind, peer, str(error))
        else:
            await self.ledger.meet(peer, answer.peer_name, address)
        await asyncio.to_thread(self.ledger.store.delivered, contract.hash, kind, peer)
        return Delivery(kind, peer, None)

    async def _address(self, contract: Contract, peer: str) -> str:
        """Hearsay will do, because a call goes ahead only if that peer's certificate answers."""
        known = await asyncio.to_thread(self.ledger.store.peers, contract.content.peers)
        if peer in known:
            return known[peer].address
        for other in known.values():
            with suppress(CallFailed, LookupError, TypeError):
                answer = await self.managers.call(other.id, other.address, "GET", f"/v1/peers?peer_id={peer}")
                if address := manager_address(str(answer.content["peers"][0]["manager_address"])):
                    return address
        raise CallFailed(f"the address of its Manager is unknown; add --manager {peer}=https://HOST:PORT")
