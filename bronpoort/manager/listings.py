"""The lists of contracts, peers and services. Every method blocks."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from bronpoort.fsc.contracts import DELEGATED_PUBLICATION, GRANT_TYPES, PUBLICATION
from bronpoort.manager.paging import Asked
from bronpoort.manager.store import ContractStore, KnownPeer
from bronpoort.manager.tables import contracts, grants, named, peers


@dataclass(frozen=True, slots=True)
class Listings:
    store: ContractStore
    own: KnownPeer

    def contracts(self, asked: Asked) -> dict[str, Any]:
        chosen = sa.select(named.c.created_at, named.c.contract).where(named.c.peer == asked.caller)
        with_grant = sa.exists().where(grants.c.contract == named.c.contract)
        if hashes := asked.values("grant_hash"):
            chosen = chosen.where(with_grant.where(grants.c.hash.in_(hashes)))
        elif grant_type := asked.choice("grant_type", GRANT_TYPES):
            chosen = chosen.where(with_grant.where(grants.c.type == grant_type))
        rows, pagination = self._page(asked, chosen, 2, whole=bool(hashes))
        found = {one.hash: one for one in self.store.where(contracts.c.hash.in_([row[1] for row in rows]))}
        listed = [
            {"content": found[digest].content.model_dump(), "signatures": found[digest].signatures}
            for _, digest in rows
        ]
        return {"contracts": listed, "pagination": pagination}

    def peers(self, asked: Asked) -> dict[str, Any]:
        chosen = sa.select(*peers.c["id", "name", "address"])
        if ids := asked.values("peer_id"):
            chosen = chosen.where(peers.c.id.in_(ids))
        elif name := asked.text("peer_name"):
            chosen = chosen.where(peers.c.folded_name.contains(name.casefold(), autoescape=True))
        rows, pagination = self._page(asked, chosen, 1, whole=bool(ids))
        return {"peers": [_peer(KnownPeer(*row)) for row in rows], "pagination": pagination}

    def services(self, asked: Asked) -> dict[str, Any]:
        now, either = int(time.time()), []
        if provider := asked.text("peer_id"):
            either.append(grants.c.provider == provider)
        if name := asked.text("service_name"):
            either.append(sa.func.lower(grants.c.service).contains(name.lower(), autoescape=True))
        chosen = (
            sa.select(
                *grants.c["provider", "service"],
                sa.func.max(grants.c.protocol),
                sa.func.max(grants.c.delegator),
            )
            .join_from(grants, contracts, grants.c.contract == contracts.c.hash)
            .where(grants.c.type.in_((PUBLICATION, DELEGATED_PUBLICATION)))
            .where(contracts.c.agreed == 1, contracts.c.ended == 0)
            .where(contracts.c.not_before <= now, contracts.c.not_after > now)
            .where(sa.or_(*either) if either else sa.true())
            .group_by(*grants.c["provider", "service"])
        )
        rows, pagination = self._page(asked, chosen, 2)
        known = self.store.peers([peer for row in rows for peer in (row[0], row[3]) if peer])
        known[self.own.id] = self.own
        listed = []
        for offering, service, protocol, delegator in rows:
            if offering not in known or (delegator and delegator not in known):
                continue  # Its signature has just arrived, and its address is about to.
            kind = "SERVICE_TYPE_DELEGATED_SERVICE" if delegator else "SERVICE_TYPE_SERVICE"
            data = {"type": kind, "peer": _peer(known[offering]), "name": service, "protocol": protocol}
            if delegator:
                data["delegator"] = {"peer_id": delegator, "peer_name": known[delegator].name}
            listed.append({"type": kind, "data": data})
        return {"services": listed, "pagination": pagination}

    def _page(
        self, asked: Asked, chosen: sa.Select[*tuple[Any, ...]], key_columns: int, *, whole: bool = False
    ) -> tuple[Sequence[Sequence[Any]], dict[str, str]]:
        """Ordered by the first columns, which together are unique."""
        key = list(chosen.selected_columns)[:key_columns]
        chosen = chosen.order_by(*(column if asked.ascending else column.desc() for column in key))
        if not whole:
            chosen = chosen.limit(asked.limit + 1)
            if place := asked.place():
                here = sa.tuple_(
                    *(sa.literal(one, column.type) for one, column in zip(place, key, strict=True))
                )
                chosen = chosen.where(sa.tuple_(*key) > here if asked.ascending else sa.tuple_(*key) < here)
        with self.store.database.connection() as connection:
            rows = connection.execute(chosen).all()
        if whole or len(rows) <= asked.limit:
            return rows, asked.pagination(None)
        return rows[:-1], asked.pagination(list(rows[-2][:key_columns]))


def _peer(peer: KnownPeer) -> dict[str, str]:
    return {"id": peer.id, "name": peer.name, "manager_address": peer.address}
