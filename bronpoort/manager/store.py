"""Keeping contracts and their signatures. Every method blocks."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import sqlalchemy as sa

from bronpoort.fsc.contracts import NOT_ALLOWED, Content, ManagerError
from bronpoort.fsc.contracts_signatures import KINDS, Kind, Signature
from bronpoort.manager.tables import contracts, grants, named, outbox, peers, signatures
from bronpoort.store.database import Database

_POSTGRES_LOCK = 0x66736331
_PEM_END = "-----END CERTIFICATE-----\n"


@dataclass(frozen=True, slots=True)
class Contract:
    hash: str
    content: Content
    proposer: str
    agreed: bool
    signatures: dict[Kind, dict[str, str]] = field(default_factory=lambda: {kind: {} for kind in KINDS})
    undelivered: list[tuple[Kind, str]] = field(default_factory=list)

    def state(self, now: int) -> str:
        validity = self.content.validity
        if self.signatures["revoke"]:
            return "revoked"
        if self.signatures["reject"]:
            return "rejected"
        if now >= validity.not_after:
            return "expired"
        if not self.agreed:
            return "proposed"
        return "valid" if now >= validity.not_before else "agreed"


@dataclass(frozen=True, slots=True)
class KnownPeer:
    id: str
    name: str
    address: str


class ContractStore:
    def __init__(self, database: Database, oin: str, max_pending: int) -> None:
        self.database, self._oin, self._max_pending = database, oin, max_pending

    def add(self, content: Content, signature: Signature) -> bool:
        """Whether the signature has yet to go in the logbook.

        A rejection or revocation holds at once. An acceptance counts only after `confirm`.
        """
        digest = content.hash
        place = {"contract": digest, "kind": signature.kind, "peer": signature.peer}
        with self._writing() as connection:
            if not connection.scalar(sa.select(contracts.c.hash).where(contracts.c.hash == digest)):
                self._insert(connection, content, signature.peer)
            kept = connection.execute(sa.select(signatures).filter_by(**place)).first()
            # Accepting anew with another certificate is how a delegator renews its own.
            if kept and (kept.thumbprint == signature.thumbprint or signature.kind != "accept"):
                return not kept.recorded
            connection.execute(sa.delete(signatures).filter_by(**place))
            proof = {name: getattr(signature, name) for name in ("compact", "thumbprint", "chain")}
            connection.execute(sa.insert(signatures).values(**place, **proof, recorded=0))
            if signature.kind != "accept":
                connection.execute(sa.update(contracts).filter_by(hash=digest).values(ended=1))
            if signature.peer == self._oin:
                for peer in set(content.peers) - {self._oin}:
                    due = self.database.insert(outbox).values(place | {"peer": peer})
                    connection.execute(due.on_conflict_do_nothing())
        return True

    def confirm(self, content: Content, signature: Signature) -> None:
        """The signature is in the logbook."""
        digest = content.hash
        with self._writing() as connection:
            own = sa.update(signatures).filter_by(contract=digest, kind=signature.kind, peer=signature.peer)
            if signature.kind != "accept":
                connection.execute(own.values(recorded=1))
                return
            if not connection.execute(
                own.filter_by(thumbprint=signature.thumbprint).values(recorded=1)
            ).rowcount:
                return
            delegated = sa.update(grants).filter_by(contract=digest, delegator=signature.peer)
            certificate = signature.chain.partition(_PEM_END)[0] + _PEM_END
            connection.execute(delegated.values(delegator_certificate=certificate))
            accepted = sa.select(signatures.c.peer).filter_by(contract=digest, kind="accept", recorded=1)
            if set(connection.scalars(accepted)) >= set(content.peers):
                connection.execute(sa.update(contracts).filter_by(hash=digest).values(agreed=1))

    def check_room(self, content: Content, proposer: str) -> None:
        with self.database.connection() as connection:
            self._check_room(connection, content, proposer)

    def find(self, hash_or_iv: str) -> Contract | None:
        found = self.where((contracts.c.hash == hash_or_iv) | (contracts.c.iv == hash_or_iv.lower()))
        return found[0] if found else None

    def where(self, *conditions: sa.ColumnElement[bool]) -> list[Contract]:
        """Oldest first."""
        chosen = sa.select(contracts.c.hash).where(*conditions)
        oldest_first = (
            sa.select(contracts).where(*conditions).order_by(contracts.c.created_at, contracts.c.hash)
        )
        signed = sa.select(*signatures.c["contract", "kind", "peer", "compact"]).where(
            signatures.c.contract.in_(chosen), (signatures.c.recorded == 1) | (signatures.c.kind != "accept")
        )
        due = sa.select(outbox).where(outbox.c.contract.in_(chosen)).order_by(outbox.c.kind, outbox.c.peer)
        with self.database.connection() as connection:
            found = {
                row.hash: Contract(
                    row.hash, Content.model_validate_json(row.content), row.proposer, bool(row.agreed)
                )
                for row in connection.execute(oldest_first)
            }
            for row in connection.execute(signed):
                if row.contract in found:
                    found[row.contract].signatures[row.kind][row.peer] = row.compact
            for row in connection.execute(due):
                if row.contract in found and self._oin in found[row.contract].signatures[row.kind]:
                    found[row.contract].undelivered.append((row.kind, row.peer))
        return list(found.values())

    def delivered(self, digest: str, kind: Kind, peer: str) -> None:
        """A peer that knows of the end needs no acceptance any more."""
        done = sa.delete(outbox).filter_by(contract=digest, peer=peer)
        with self._writing() as connection:
            connection.execute(done.where(outbox.c.kind.in_((kind, "accept"))))

    def chain(self, thumbprint: str) -> str | None:
        with self.database.connection() as connection:
            kept: str | None = connection.scalar(
                sa.select(signatures.c.chain).filter_by(thumbprint=thumbprint).limit(1)
            )
        return kept

    def peers(self, ids: Sequence[str]) -> dict[str, KnownPeer]:
        chosen = sa.select(*peers.c["id", "name", "address"]).where(peers.c.id.in_(ids))
        with self.database.connection() as connection:
            return {row.id: KnownPeer(*row) for row in connection.execute(chosen)}

    def remember(self, peer: KnownPeer) -> None:
        facts = {"name": peer.name, "folded_name": peer.name.casefold(), "address": peer.address}
        insert = self.database.insert(peers).values(id=peer.id, **facts)
        with self._writing() as connection:
            connection.execute(insert.on_conflict_do_update(index_elements=["id"], set_=facts))

    @contextmanager
    def _writing(self) -> Iterator[sa.Connection]:
        """Writers take turns, or two last acceptances could each miss the other."""
        with self.database.transaction() as connection:
            if not self.database.is_sqlite:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_POSTGRES_LOCK)))
            yield connection

    def _check_room(self, connection: sa.Connection, content: Content, proposer: str) -> None:
        same_iv = (contracts.c.iv == content.iv.lower()) & (contracts.c.hash != content.hash)
        if connection.scalar(sa.select(contracts.c.hash).where(same_iv)):
            raise ManagerError(NOT_ALLOWED, "Another contract has this iv.")
        # Only our answer makes room: a peer that ends its own proposals must not be able to fill the disk.
        answered = sa.exists().where(
            signatures.c.contract == contracts.c.hash, signatures.c.peer == self._oin
        )
        waiting = sa.select(sa.func.count()).where(
            contracts.c.proposer == proposer, contracts.c.hash != content.hash, ~answered
        )
        if proposer != self._oin and connection.execute(waiting).scalar_one() >= self._max_pending:
            problem = (
                f"Peer {proposer} has {self._max_pending} contracts waiting for our answer, the most allowed."
            )
            raise ManagerError(NOT_ALLOWED, problem)

    def _insert(self, connection: sa.Connection, content: Content, proposer: str) -> None:
        self._check_room(connection, content, proposer)
        digest = content.hash
        connection.execute(
            sa.insert(contracts).values(
                hash=digest,
                iv=content.iv.lower(),
                content=content.model_dump_json(),
                created_at=content.created_at,
                **content.validity.model_dump(),
                proposer=proposer,
                agreed=0,
                ended=0,
            )
        )
        for peer in content.peers:
            connection.execute(
                sa.insert(named).values(peer=peer, created_at=content.created_at, contract=digest)
            )
        for grant in content.grants:
            service, outway = grant.data.service, grant.outway
            connection.execute(
                sa.insert(grants).values(
                    hash=content.grant_hash(grant),
                    contract=digest,
                    type=grant.data.type,
                    provider=service.peer_id,
                    service=service.name,
                    protocol=getattr(service, "protocol", None),
                    outway=outway and outway.peer_id,
                    thumbprint=outway and outway.public_key_thumbprint.lower(),
                    delegator=grant.delegator,
                )
            )
