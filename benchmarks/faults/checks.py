"""The load generator's account, held against the logbook."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from benchmarks.faults import register
from benchmarks.faults.account import Account, Exchange
from bronpoort.errors import BronpoortError
from bronpoort.logbook.reader import read_records
from bronpoort.logbook.records import Record
from bronpoort.logbook.sealing import LogKeys
from bronpoort.logbook.verify import verify
from bronpoort.server.config import load_config
from bronpoort.server.parts import open_logbook_store

_FORESEEN = {"UNAVAILABLE", "SOURCE_FAILED", "FIELD_NOT_PERMITTED", "CONSENT_REVOKED"}


@dataclass
class Log:
    requests: dict[str, list[Record]]
    """By trace id."""
    damage: list[str]
    records: int
    chains: int
    reference: Callable[..., str]


def read_log(config_file: Path) -> Log:
    database, key = open_logbook_store(load_config(config_file, {}))
    with closing(database):
        found, requests = verify(database, key), defaultdict(list)
        damage = [found.fault.message] if found.fault else []
        try:
            for stored in read_records(database, key):
                if stored.record.kind == "request":
                    requests[stored.record.trace_id].append(stored.record)
        except BronpoortError as error:
            damage.append(str(error))
    return Log(dict(requests), damage, found.records, found.chains, LogKeys(key).reference)


def on_record(account: Account, log: Log) -> Iterator[str]:
    """Every answer with data, and every refusal by the policy, has its record."""
    if not account.releases:
        yield "no answer held data"
    for one in account.exchanges:
        records = log.requests.get(one.trace_id, [])
        if one.data is not None:
            if problem := _record_fault(one, records, log):
                yield f"{one.trace_id} got data, but {problem}"
        elif one.status == 403 and one.code not in [record.details.get("code") for record in records]:
            yield f"{one.trace_id} was refused with {one.code}, but no record says so"


def _record_fault(one: Exchange, records: list[Record], log: Log) -> str | None:
    if (verdicts := [record.details["verdict"] for record in records]) != ["allowed"]:
        return f"its verdicts on record are {verdicts}"
    if set(records[0].details["fields"]) != {f"{register.QUERY}.{name}" for name in one.fields}:
        return "its record names other fields"
    about = {log.reference("bsn", one.person), log.reference("release", one.consent)}
    if {subject.reference for subject in records[0].subjects} != about:
        return "its record names another person or consent"
    return None


def log_verifies(_account: Account, log: Log) -> Iterator[str]:
    yield from log.damage


def revocations_hold(account: Account, _log: Log) -> Iterator[str]:
    for one in account.releases:
        returned = account.revoked.get(one.consent)
        if returned is not None and one.ended is not None and one.ended > returned:
            yield f"{one.trace_id} got data {one.ended - returned:.3f} s after the revocation returned"


def own_data_only(account: Account, _log: Log) -> Iterator[str]:
    for one in account.releases:
        if one.data != {register.QUERY: register.values_of(one.person, one.fields)}:
            yield f"{one.trace_id} got {one.data}, which is not what it asked about its person"


def policy_in_force(account: Account, log: Log) -> Iterator[str]:
    """An edition counts from its publication until the replica has reported a later one."""
    editions = {edition.revision: edition for edition in account.editions}
    for one in account.releases:
        for record in log.requests.get(one.trace_id, []):
            edition = editions.get(record.details.get("policy_revision", ""))
            later = (other for other in account.editions if edition and other.number > edition.number)
            if edition is None:
                yield f"{one.trace_id} was answered under a revision that the trusted key never signed"
            elif not set(one.fields) <= set(edition.fields):
                yield f"{one.trace_id} got a field that edition {edition.number} does not allow"
            elif one.ended is not None and one.ended < edition.published:
                yield f"{one.trace_id} was answered before edition {edition.number} was published"
            elif any(other.seen_at.get(one.replica, one.sent) < one.sent for other in later):
                yield f"{one.trace_id} was answered under edition {edition.number} after it was replaced"


def orderly_refusals(account: Account, _log: Log) -> Iterator[str]:
    for one in account.exchanges:
        if one.status is not None and one.data is None and one.code not in _FORESEEN:
            yield f"{one.trace_id} got status {one.status} with code {one.code}"


def came_back(account: Account, _log: Log) -> Iterator[str]:
    for number, outage in enumerate(account.outages, 1):
        if outage.problem or outage.recovered is None:
            yield f"fault {number}, {outage.kind}: {outage.problem or 'service did not come back'}"
        elif not outage.felt:
            yield f"fault {number}, {outage.kind}: no request met it"


CHECKS = (
    on_record,
    log_verifies,
    revocations_hold,
    own_data_only,
    policy_in_force,
    orderly_refusals,
    came_back,
)


def findings(account: Account, log: Log) -> dict[str, list[str]]:
    return {check.__name__: list(check(account, log)) for check in CHECKS}
