"""What an officer does with the koppelpunt's cases. Each act is on record before it takes effect."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace

from bronpoort.errors import BronpoortError, InputError
from bronpoort.logbook.records import Record
from bronpoort.logbook.writer import Logbook
from bronpoort.resolvers.koppelpunt.cases import Case, Cases, Stage
from bronpoort.resolvers.scheme.persons import Persons
from bronpoort.saml.eidas.linking import Reason
from bronpoort.server.config import Config
from bronpoort.server.koppelpunt import open_counter, source_name
from bronpoort.server.parts import open_logbook
from bronpoort.server.sources import open_koppelpunt_source


@dataclass(frozen=True, slots=True)
class Office:
    config: Config
    cases: Cases
    persons: Persons
    logbook: Logbook

    def record(self, command: str, cases: Sequence[Case], **details: str) -> None:
        subjects = [self.logbook.subject("bsn", bsn) for bsn in {one.bsn for one in cases} if bsn]
        named = {"cases": [one.reference for one in cases], **details}
        self.logbook.append_blocking(Record.command(f"koppelpunt {command}", named, subjects))

    def link(self, case: Case, bsn: str) -> Case:
        _require(case, "linked", "pending", "rejected", "unlinked")
        if not self.persons.has(bsn):
            raise InputError("the register has no person with this BSN")
        return self._save("link", case.moved("linked", "officer", bsn))

    def reject(self, case: Case) -> Case:
        _require(case, "rejected", "pending")
        return self._save("reject", case.moved("rejected", "officer"))

    def unlink(self, cases: Sequence[Case], reason: Reason) -> list[tuple[Case, str]]:
        """Each with the berichtenservice's confirmation code."""
        for case in cases:
            _require(case, "unlinked", "linked", "unlinking")
        with open_counter(self.config) as counter:
            # First here, or a login in between would fetch the BSN again.
            held = [
                self._save("unlink", one.moved("unlinking", reason, one.bsn), reason=reason) for one in cases
            ]
            done = []
            for case in held:
                try:
                    code = asyncio.run(counter.remove_link(case.uniqueness_id, reason))
                except BronpoortError as error:
                    raise BronpoortError(
                        f"{error}\nthe berichtenservice may still hold the link of {case.reference}; "
                        "the case stays in the queue until you run this command again"
                    ) from None
                self.record("unlink confirmed", [case], confirmation=code)
                barred = sorted({*case.barred, *filter(None, [case.bsn])})
                done.append((self._store(replace(case.moved("unlinked", reason), barred=barred)), code))
        return done

    def _save(self, command: str, case: Case, **details: str) -> Case:
        self.record(command, [case], **details)
        return self._store(case)

    def _store(self, case: Case) -> Case:
        if (saved := self.cases.save(case)) is None:
            self.record("not done", [case])
            raise InputError(f"case {case.reference} has just been changed by another; look at it again")
        return saved


@contextmanager
def open_office(config: Config) -> Iterator[Office]:
    with ExitStack() as stack:
        source = open_koppelpunt_source(config, source_name(config))
        stack.callback(lambda: asyncio.run(source.close()))
        logbook = open_logbook(config)
        stack.callback(lambda: asyncio.run(logbook.close()))
        yield Office(config, source.cases, source.persons, logbook)


def _require(case: Case, aim: Stage, *stages: Stage) -> None:
    if case.stage not in stages:
        raise InputError(
            f"case {case.reference} is {case.stage}; only one that is {' or '.join(stages)} can be {aim}"
        )
