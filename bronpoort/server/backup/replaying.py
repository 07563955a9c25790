"""Ending again, in restored stores, what a logbook says has ended since the backup began."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property

import sqlalchemy as sa

from bronpoort.consent.register import ConsentRegister
from bronpoort.errors import InputError
from bronpoort.fsc.contracts_signatures import Kind, Signature, claimed_thumbprint
from bronpoort.keys.secret import SecretKey
from bronpoort.logbook import pruning
from bronpoort.logbook.chains import Damaged, authentic_head, count_chains, head_rows
from bronpoort.logbook.reader import chain_rows, open_row
from bronpoort.logbook.records import Record
from bronpoort.logbook.sealing import ChainKeys, LogKeys, is_tombstone
from bronpoort.logbook.tables import records
from bronpoort.manager.store import ContractStore
from bronpoort.mandates.entries import MandateRefused
from bronpoort.mandates.register import MandateRegister
from bronpoort.resolvers.koppelpunt.cases import Cases
from bronpoort.server.config import Config
from bronpoort.store.database import Database
from bronpoort.wallet.register import CredentialRegister, Issued

# Replicas' clocks differ. Ending something twice does no harm.
_MARGIN_MS = 10 * 60_000
_KINDS = ("command", "portal", "contract", "eidas", "wallet", "pruning")

_consents = sa.table("consents", sa.column("id"), sa.column("audience"), sa.column("given_at"))
_links = sa.table("eidas_links", sa.column("dutch"), sa.column("removals", sa.Integer))


class Replay:
    """It only takes away. `restored` has the database of each line that came from the backup."""

    def __init__(self, config: Config, restored: Mapping[str, Database], started_ms: int) -> None:
        self._config, self._restored, self._since_ms = config, restored, started_ms - _MARGIN_MS
        self._key = SecretKey.load(config.logbook.key)
        self._prunings: dict[str, tuple[pruning.Retention, int]] = {}
        self.ended: Counter[str] = Counter()
        self.traces, self.has_gap = 0, False

    def read(self, logbook: Database) -> None:
        steps: dict[str, tuple[str, Callable[[Record], int], str]] = {
            "consent revoke": ("state", self._consent, "consents"),
            "consent give": ("state", self._renewed_consent, "consents"),
            "mandate withdraw": ("mandates", self._mandate, "mandates"),
            "mandate accept": ("mandates", self._used_offer, "mandates"),
            "contract revoke": ("contracts", lambda record: self._contract(record, "revoke"), "contracts"),
            "contract reject": ("contracts", lambda record: self._contract(record, "reject"), "contracts"),
            "koppelpunt unlink": ("koppelpunt", self._case, "koppelpunt_links"),
            "wallet revoke": ("state", self._credentials, "credentials"),
            "wallet issue": ("state", self._younger_credentials, "credentials"),
            "eidas unlink": ("eidas", self._links, "eidas_links"),
        }
        for record in self._records(logbook):
            command = str(record.details.get("command"))
            command = f"contract {command}" if record.kind == "contract" else command
            if record.kind == "pruning":
                self._note_pruning(record)
            elif command == "scheme trace":
                self.traces += 1
            elif command == "backup restore" and record.started_ms > self._since_ms + _MARGIN_MS:
                self.has_gap |= any(name.startswith("logbook") for name in record.details["restored"])
            elif command in steps and steps[command][0] in self._restored:
                _, step, what = steps[command]
                self.ended += Counter({what: step(record)})

    def prune(self, logbook: Database) -> None:
        for retention, as_of_ms in self._prunings.values():
            pruned = pruning.prune(logbook, self._key, retention, now_ms=as_of_ms)
            self.ended += Counter(log_records=pruned.total())

    def _records(self, logbook: Database) -> Iterator[Record]:
        """Goes on past damage, of which `verify` tells: each record that still opens is a fact."""
        keys = LogKeys(self._key)
        with logbook.connection() as connection:
            count = count_chains(connection, keys)
        wanted = records.c.part == 0, records.c.time_ms >= self._since_ms, records.c.kind.in_(_KINDS)
        for head in filter(None, (authentic_head(row, keys) for row in head_rows(logbook, count))):
            chain_keys = ChainKeys(keys, head)
            for row in chain_rows(logbook, head, *wanted):
                if not is_tombstone(row.content):
                    with suppress(Damaged):
                        yield open_row(row, chain_keys).record

    def _note_pruning(self, record: Record) -> None:
        """Of those under the same terms, the last covers the others."""
        retention = pruning.Retention(**record.details["retention"])
        _, before = self._prunings.get(repr(retention), (None, 0))
        self._prunings[repr(retention)] = retention, max(before, record.details["as_of_ms"])

    @cached_property
    def _register(self) -> ConsentRegister:
        return ConsentRegister(self._restored["state"])

    @cached_property
    def _mandates(self) -> MandateRegister:
        assert self._config.mandates is not None
        return MandateRegister(self._restored["mandates"], SecretKey.load(self._config.mandates.secret_key))

    @cached_property
    def _cases(self) -> Cases:
        source = next(one for one in self._config.sources.values() if one.kind == "koppelpunt")
        assert source.secret_key is not None
        return Cases(self._restored["koppelpunt"], SecretKey.load(source.secret_key))

    @cached_property
    def _wallet(self) -> CredentialRegister:
        return CredentialRegister(self._restored["state"])

    def _credentials(self, record: Record) -> int:
        if "type" in record.details:
            return self._wallet.revoke_service(record.details["type"], record.details["until"])
        return self._wallet.revoke(record.details["credentials"], record.started_ms // 1000)

    def _younger_credentials(self, record: Record) -> int:
        """Nobody could revoke one that the backup lacks, and its index would be given out again."""
        revoked = {"revoked_at": record.started_ms // 1000}
        return sum(self._wallet.enter_known(Issued(**one | revoked)) for one in record.details["issued"])

    def _consent(self, record: Record) -> int:
        try:
            return self._register.revoke(record.details["consent"], record.started_ms // 1000)
        except InputError:  # Given after the backup.
            return 0

    def _renewed_consent(self, record: Record) -> int:
        """A standing consent keeps its id when it is given anew, perhaps for less."""
        older = sa.select(_consents.c.id).where(
            _consents.c.id == record.details["consent"],
            _consents.c.audience.is_not(None),
            _consents.c.given_at < record.started_ms // 1000,
        )
        with self._restored["state"].connection() as connection:
            found = connection.scalar(older)
        return self._consent(record) if found else 0

    def _mandate(self, record: Record) -> int:
        try:
            return len(self._mandates.withdraw(record.details["mandate"], record.started_ms // 1000, by=None))
        except MandateRefused:  # Offered after the backup.
            return 0

    def _used_offer(self, record: Record) -> int:
        """Its code would work a second time, for anyone."""
        try:
            offered = self._mandates.find(record.details["mandate"]).state(record.started_ms // 1000)
        except MandateRefused:
            return 0
        return self._mandate(record) if offered == "offered" else 0

    def _contract(self, record: Record, kind: Kind) -> int:
        store = ContractStore(self._restored["contracts"], self._config.fsc.oin, max_pending=1)
        peer, compact = record.details["peer"], record.details["signature"]
        contract = store.find(record.details["contract"])
        if contract is None or peer in contract.signatures[kind]:
            return 0
        thumbprint = claimed_thumbprint(compact, contract.hash, kind)
        signature = Signature(kind, peer, compact, thumbprint, store.chain(thumbprint) or "")
        store.add(contract.content, signature)
        store.confirm(contract.content, signature)
        return 1

    def _case(self, record: Record) -> int:
        """It gives no BSN any more, and waits for an officer to finish the unlinking."""
        ended = 0
        for reference in record.details["cases"]:
            with suppress(InputError):  # Opened after the backup.
                case = self._cases.named(reference)
                if case.stage == "linked" and case.since <= record.started_ms // 1000:
                    self._cases.save(case.moved("unlinking", record.details["reason"], case.bsn))
                    ended += 1
        return ended

    def _links(self, _record: Record) -> int:
        """The record does not say which row it was, so the koppelpunt is asked anew about everyone."""
        if self.ended["eidas_links"]:
            return 0
        linked = _links.update().where(_links.c.dutch.is_not(None))
        with self._restored["eidas"].transaction() as connection:
            return connection.execute(linked.values(dutch=None, removals=_links.c.removals + 1)).rowcount
