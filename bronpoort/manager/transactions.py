"""FSC's transaction log, read from the logbook's records of requests."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from bronpoort.keys.secret import SecretKey
from bronpoort.logbook.chains import Damaged, count_chains, stored_head
from bronpoort.logbook.reader import chain_records
from bronpoort.logbook.records import Record
from bronpoort.logbook.sealing import LogKeys
from bronpoort.logbook.tables import records
from bronpoort.manager.paging import MAX_LIMIT, Asked
from bronpoort.store.database import Database

# Who called is known only once a record is decrypted, so one answer looks at so many and no more.
MAX_RECORDS, STRETCH_RECORDS = 10_000, 250
_STRETCH_COST = 25  # In records: each command leaves a short chain, and opening one takes time too.


@dataclass(frozen=True, slots=True)
class Transactions:
    database: Database
    key: SecretKey
    oin: str

    def page(self, asked: Asked) -> dict[str, Any]:
        """Blocks. The order is that of writing, chain by chain. A short page can have a next one."""
        ids = {one.lower() for one in asked.values("transaction_ids")}
        conditions: list[sa.ColumnElement[bool]] = [records.c.kind == "request"]
        if not ids and (after := asked.number("after")) is not None:
            conditions.append(records.c.time_ms >= (after + 1) * 1000)
        if not ids and (before := asked.number("before")) is not None:
            conditions.append(records.c.time_ms < before * 1000)
        hashes, names = asked.values("grant_hash"), asked.values("service_name")

        def wanted(entry: dict[str, Any]) -> bool:
            if ids:
                return entry["transaction_id"].lower() in ids
            return not (hashes or names) or entry["grant_hash"] in hashes or entry["service_name"] in names

        found, place = self._scan(asked, MAX_LIMIT if ids else asked.limit, conditions, wanted)
        return {"records": found, "pagination": asked.pagination(place)}

    def _scan(
        self,
        asked: Asked,
        limit: int,
        conditions: list[sa.ColumnElement[bool]],
        wanted: Callable[[dict[str, Any]], bool],
    ) -> tuple[list[dict[str, Any]], list[Any] | None]:
        """A place is a chain and the next sequence to read, which is None at the chain's start."""
        keys, step = LogKeys(self.key), 1 if asked.ascending else -1
        with self.database.connection() as connection:
            count = count_chains(connection, keys)
        chain, start = asked.place() or (1 if asked.ascending else count, None)
        found: list[dict[str, Any]] = []
        budget = MAX_RECORDS
        while budget > 0 and 1 <= chain <= count:
            head = stored_head(self.database, keys, chain)
            if head is None:
                raise Damaged(f"the head of chain {chain} was altered; run 'bronpoort log verify'")
            start = start or (1 if asked.ascending else head.length)
            end = start + step * (STRETCH_RECORDS - 1)
            budget -= max(min(head.length, STRETCH_RECORDS), _STRETCH_COST)
            stretch = records.c.sequence.between(min(start, end), max(start, end))
            for stored in list(chain_records(self.database, keys, head, stretch, *conditions))[::step]:
                entry = self._entry(stored.record, asked.caller)
                if entry and wanted(entry):
                    if len(found) == limit:
                        return found, [chain, stored.sequence]
                    found.append(entry)
            chain, start = (chain, end + step) if 1 <= end + step <= head.length else (chain + step, None)
        return found, [chain, start] if 1 <= chain <= count else None

    def _entry(self, record: Record, caller: str) -> dict[str, Any] | None:
        details = record.details
        party, integrator = details.get("caller"), details.get("integrator")
        if caller not in (party, integrator) or record.kind != "request" or not details.get("transaction_id"):
            return None
        source = (
            {"type": "SOURCE_TYPE_DELEGATED_SOURCE", "outway_peer_id": integrator, "delegator_peer_id": party}
            if integrator
            else {"type": "SOURCE_TYPE_SOURCE", "outway_peer_id": party}
        )
        return {
            "transaction_id": details["transaction_id"],
            "direction": "DIRECTION_INCOMING",
            "grant_hash": details["grant"],
            "source": source,
            "destination": {"type": "DESTINATION_TYPE_DESTINATION", "service_peer_id": self.oin},
            "service_name": f"{details['source']}.{record.service}",
            "created_at": record.started_ms // 1000,
        }
