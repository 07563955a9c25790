"""Finding records by trace, service, person and time."""

from collections.abc import Iterator
from dataclasses import dataclass

import sqlalchemy as sa

from bronpoort.keys.secret import SecretKey
from bronpoort.logbook.reader import StoredRecord, about_any, altered, chain_records, heads
from bronpoort.logbook.records import Record, Subject
from bronpoort.logbook.sealing import LogKeys
from bronpoort.logbook.tables import records
from bronpoort.store.database import Database


@dataclass(frozen=True, slots=True)
class Query:
    """All that is given must hold. A record's start is at or after `since_ms`, and before `until_ms`."""

    trace_id: str | None = None
    service: str | None = None
    references: frozenset[str] | None = None
    since_ms: int | None = None
    until_ms: int | None = None

    def matches(self, record: Record) -> bool:
        return (
            self.trace_id in (None, record.trace_id)
            and self.service in (None, record.service)
            and (self.references is None or any(one.reference in self.references for one in record.subjects))
            and (self.since_ms is None or record.started_ms >= self.since_ms)
            and (self.until_ms is None or record.started_ms < self.until_ms)
        )


def search(database: Database, key: SecretKey, query: Query) -> Iterator[StoredRecord]:
    """Chain by chain. The database chooses by the clear columns, so only what is found is decrypted."""
    keys = LogKeys(key)
    conditions: list[sa.ColumnElement[bool]] = []
    if query.trace_id is not None:
        conditions.append(records.c.trace_id == query.trace_id)
    if query.service is not None:
        conditions.append(records.c.service == keys.service_reference(query.service))
    if query.references is not None:
        conditions.append(about_any(query.references))
    if query.since_ms is not None:
        conditions.append(records.c.time_ms >= query.since_ms)
    if query.until_ms is not None:
        conditions.append(records.c.time_ms < query.until_ms)
    for head in heads(database, keys):
        for stored in chain_records(database, keys, head, *conditions):
            if not query.matches(stored.record):
                raise altered(stored.chain, stored.sequence)
            yield stored


def references_of(database: Database, key: SecretKey, person: str) -> frozenset[str]:
    """A person's reference, with those of the consents that the logbook shows to be theirs."""
    keys = LogKeys(key)
    found = {person}
    for stored in search(database, key, Query(references=frozenset(found))):
        record = stored.record
        # A record about several persons does not say whose each consent is.
        if [one for one in record.subjects if one.type == "bsn"] != [Subject("bsn", person)]:
            continue
        if isinstance(given := record.details.get("consent"), str):
            found.add(keys.reference("consent", given))
        if record.kind == "request" and "evaluation" in record.details:
            named = record.details["evaluation"]["request"].get("context", {}).get("consents", ())
            # One that stands as a subject itself was not resolved, and may be anyone's.
            unresolved = {one.reference for one in record.subjects}
            found |= {keys.reference("consent", consent) for consent in named} - unresolved
    return frozenset(found)
