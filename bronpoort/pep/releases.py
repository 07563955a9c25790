"""Who fetched which fields under a consent, and when. The logbook is the only account of that."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from bronpoort.consent.register import Consent
from bronpoort.keys.secret import SecretKey
from bronpoort.logbook.reader import newest_about
from bronpoort.logbook.records import Record
from bronpoort.logbook.sealing import LogKeys
from bronpoort.pep.logins import named_in
from bronpoort.store.database import Database

MAX_RELEASES = 100


@dataclass(frozen=True, slots=True)
class Release:
    """Always to the party that holds the consent."""

    time: int
    source: str
    fields: tuple[str, ...]
    integrator: str | None = None


@dataclass(frozen=True, slots=True)
class Releases:
    newest: list[Release]
    """Newest first."""
    more: bool = False
    unreachable: tuple[str, ...] = ()
    """Sources whose logbook could not be read."""


ReleasesOf = Callable[[Consent], Awaitable[Releases]]


def releases_in(database: Database, key: SecretKey, consent_id: str) -> list[Release]:
    """One more than is shown, so that a reader can tell that there are more. Blocks."""
    found = []
    for record in _standing_records(database, key, consent_id, MAX_RELEASES + 1):
        details = record.details
        asked = details["evaluation"]["request"]
        logins = asked["context"].get("logins", {})
        standing = {label for label, login in logins.items() if login.get("consent") == consent_id}
        fields = {
            path: None
            for read in asked["resource"]["properties"]["reads"]
            if consent_id in read["consent_ids"] or not standing.isdisjoint(named_in([read]))
            for path in read["fields"]
        }
        found.append(
            Release(record.started_ms // 1000, details["source"], tuple(fields), details.get("integrator"))
        )
    return found


def _standing_records(database: Database, key: SecretKey, consent_id: str, count: int) -> list[Record]:
    """An answer that did not leave after all has a second, refused record. Neither takes a place."""
    reference, asked = LogKeys(key).reference("release", consent_id), count
    while True:
        records = newest_about(database, key, reference, asked)
        taken_back = {one.span_id for one in records if one.details["verdict"] == "refused"}
        standing = [one for one in records if one.span_id not in taken_back]
        if len(standing) >= count or len(records) < asked:
            return standing[:count]
        asked *= 2
