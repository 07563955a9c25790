"""The way through: read, gather, decide, identify, fetch, log."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NoReturn

from bronpoort.catalog.evidence import EDGE as OOTS
from bronpoort.consent.register import LEASE_SECONDS, Consent
from bronpoort.errors import Refusal, Unavailable
from bronpoort.logbook.writer import Logbook
from bronpoort.pdp.engine import PART, Decision
from bronpoort.pep import fetch, question
from bronpoort.pep.consents import Consents
from bronpoort.pep.entry import Entry
from bronpoort.pep.evidence_facts import EvidenceFacts
from bronpoort.pep.explain import Explanation, explain
from bronpoort.pep.identity import Identities
from bronpoort.pep.logins import Logins
from bronpoort.pep.parties import Call, Directory
from bronpoort.pep.policy import Offer, Policy
from bronpoort.pep.recording import OnRecord
from bronpoort.pep.refusals import refusal_for
from bronpoort.resolvers.login.source import Established, LoginSource
from bronpoort.resolvers.matching.matcher import Match, Unsure
from bronpoort.resolvers.source import Source
from bronpoort.schema.operation import SchemeCaller
from bronpoort.schema.selection import Request, Selection, SelectionReader
from bronpoort.waiting import next_turn

_FRESH_SECONDS = LEASE_SECONDS * 0.8  # The rest is for sending.
_MOST_READINGS = 2

Confirmation = Callable[[], Awaitable[None]]
"""Raises `Refusal` if a consent was withdrawn since the gate last read it."""


@dataclass
class Gate:
    """Every method raises `Refusal` and nothing else, and has then put the refusal on record."""

    policy: Policy
    directory: Directory
    sources: Mapping[str, Source]
    consents: Consents
    identities: Identities
    logbook: Logbook
    logins: Logins | None = None
    _reader: SelectionReader = field(default_factory=SelectionReader)

    async def answer(
        self, call: Call, request: Request, later: list[Confirmation] | None = None
    ) -> dict[str, Any]:
        """The `data` of the GraphQL response. Whoever may be slow to send it gets a last check in `later`."""
        policy = self.policy  # One request is judged and answered under one policy.
        # Requests that arrive together take each step together. Its code then stays in the processor's
        # caches, and they reach the logbook together.
        crowded = self.logbook.requests_under_way > 0
        kind = "preview" if call.evidence and call.evidence.stage == "preview" else "request"
        self.logbook.requests_under_way += 1
        try:
            async with self._on_record(policy, kind, call) as entry:  # 6. log, whatever happens
                # 1. read
                if crowded:
                    await next_turn()
                offer, selection, usage = await self._read(policy, entry, request)
                # 2. gather
                if crowded:
                    await next_turn()
                await self._gather(entry, selection)
                asked = self._about(entry, offer, selection, usage)
                # 3. decide
                if crowded:
                    await next_turn()
                decision = await self._decide(policy, entry, asked)
                # 4. identify
                if crowded:
                    await next_turn()
                entry.bsn_of = await self._identify(call, selection, entry.consents, decision)
                if decision.scheme:
                    entry.caller = SchemeCaller(
                        call.caller, None if call.delegator else call.peer.certificate
                    )
                # 5. fetch
                data = await self._fetch(entry, offer, selection, entry.consents, decision)
                if crowded:
                    await next_turn()
                if time.monotonic() > entry.fresh_until:
                    await self._confirm(policy, entry, offer, selection, usage)
        finally:
            self.logbook.requests_under_way -= 1
        if time.monotonic() > entry.fresh_until:  # The commit was slow.
            await self._confirm_recorded(policy, entry, offer, selection, usage)
        if later is not None:
            later.append(partial(self._confirm_recorded, policy, entry, offer, selection, usage))
        return data

    async def dry_run(self, call: Call, request: Request) -> Explanation:
        """What `answer` would decide, and why. Nobody is identified and no source is asked."""
        policy = self.policy
        async with self._on_record(policy, "dry_run", call) as entry:
            offer, selection, usage = await self._read(policy, entry, request)
            await self._gather(entry, selection)
            asked = self._about(entry, offer, selection, usage)
            return await explain(policy.engine, offer.service, asked, for_caller=True)

    async def allow_token(self, call: Call, client_id: str) -> None:
        policy = self.policy
        async with self._on_record(policy, "token", call) as entry:
            await self._decide(policy, entry, question.about_token(call, self.directory, client_id))

    async def allow_consent_request(self, call: Call, scopes: list[str]) -> None:
        """Counted apart from the party's queries, against the same hourly limit."""
        policy = self.policy
        async with self._on_record(policy, "consent_request", call) as entry:
            usage = await self.logbook.usage.take(call.caller, f"asking {call.service}", int(call.started))
            await self._decide(
                policy, entry, question.about_consent_request(call, self.directory, scopes, usage)
            )

    async def allow_approval_request(self, call: Call, *, by_anyone: bool = False) -> None:
        """Counted apart, like a request for consent.

        What anyone can start must not use up the party's hour, and goes on record only if it is refused.
        """
        policy, counter, usage = self.policy, f"asking {call.service}", 1
        async with replace(
            self._on_record(policy, "approval_request", call), only_refused=by_anyone
        ) as entry:
            if not by_anyone:
                usage = await self.logbook.usage.take(call.caller, counter, int(call.started))
            await self._decide(policy, entry, question.about_approval_request(call, self.directory, usage))

    async def allow_evidence_request(self, call: Call, kind: str = "evidence_request") -> Decision:
        policy = self.policy
        async with self._on_record(policy, kind, call) as entry:
            asked = question.about_evidence_request(call, self.directory, await self._count(call, 1))
            return await self._decide(policy, entry, asked)

    async def match_person(self, call: Call, look_up: Callable[[], Match | Unsure]) -> str | None:
        """The BSN of a certain match. `look_up` blocks, and runs only after an allow."""
        policy = self.policy
        async with self._on_record(policy, "identification", call) as entry:
            await self._decide(policy, entry, question.about_evidence_request(call, self.directory, 1))
            entry.match = await asyncio.to_thread(look_up)
            return entry.match.bsn if isinstance(entry.match, Match) else None

    async def release(self, call: Call, request: Request, *, shows_bsn: bool) -> None:
        """Judges and records an answer that was fetched before, for a preview. No source is asked."""
        policy = self.policy
        async with self._on_record(policy, "request", call) as entry:
            offer, selection, usage = await self._read(policy, entry, request)
            decision = await self._decide(policy, entry, self._about(entry, offer, selection, usage))
            await self._identify(call, selection, {}, decision)
            if shows_bsn and decision.hide_bsn:
                raise Refusal.because(
                    "FIELD_NOT_PERMITTED", f"Service '{call.service}' no longer has the right to a BSN."
                )

    async def unticked(self, call: Call, request: Request) -> frozenset[str]:
        """The leaves that the policy would refuse because the person left them out.

        Nothing is read, counted or put on record, and a fault is left for `answer` to meet.
        """
        policy = self.policy
        if (offer := policy.offer(call.source, call.service)) is None:
            return frozenset()
        try:
            selection = await self._reader.read(offer.schema, request)
            consents = await self.consents.find_all(selection.consent_ids, call)
            asked = question.about_query(call, self.directory, offer.service, selection.reads, consents, 0)
            reasons = (await policy.engine.decide(asked)).reasons
        except (Refusal, Unavailable):
            return frozenset()
        return frozenset(
            one["field"]
            for one in reasons
            if (one["code"], one.get("cause")) == ("FIELD_NOT_PERMITTED", "consent")
        )

    async def allow_login(self, call: Call, required: list[str], optional: list[str]) -> frozenset[str]:
        """Those of the fields, such as `login.persoon.email`, that the service may read. Counted apart."""
        policy = self.policy
        async with self._on_record(policy, "login_request", call) as entry:
            usage = await self.logbook.usage.take(call.caller, f"login {call.service}", int(call.started))
            asked = question.about_login_request(call, self.directory, required, optional, usage)
            return (await self._decide(policy, entry, asked)).permitted

    async def would_allow(self, call: Call, request: Request, login: Established) -> bool:
        """For an edge that offers a person choices. Nothing is read, counted or put on record."""
        policy = self.policy
        if (offer := policy.offer(call.source, call.service)) is None:
            return False
        reads = (await self._reader.read(offer.schema, request)).reads
        asked = question.about_query(
            call, self.directory, offer.service, reads, {}, 0, {login.login.id: login}
        )
        return (await policy.engine.decide(asked)).allowed

    async def turn_away(self, kind: str, call: Call, fault: Exception) -> NoReturn:
        """For a request that fails before it can be read."""
        async with self._on_record(self.policy, kind, call):
            raise fault
        raise AssertionError("a fault leaves as a refusal")

    async def _read(self, policy: Policy, entry: Entry, request: Request) -> tuple[Offer, Selection, int]:
        """Also counts the request. One that looks to be past the limit is put to the policy unread."""
        call, offer = entry.call, entry.offer
        if offer is None:
            raise Refusal.because("GRANT_INACTIVE", "The catalog no longer has this service.")
        usage = await self._count(call, 1)
        if usage > offer.service.requests_per_hour:
            await self._decide(
                policy, entry, question.about_query(call, self.directory, offer.service, [], {}, usage)
            )
        selection = entry.selection = await self._reader.read(offer.schema, request)
        if (more := selection.subjects - 1) > 0:  # Each counts, or aliases would multiply the limit.
            usage = await self._count(call, more)
        return offer, selection, usage

    def _count(self, call: Call, requests: int) -> Awaitable[int]:
        if call.evidence:
            return self._count_evidence(call, call.evidence)
        return self.logbook.usage.take(call.caller, call.service, int(call.started), requests)

    async def _count_evidence(self, call: Call, facts: EvidenceFacts) -> int:
        """A requester types its own id and country, so all share one count.

        What a person does on the preview page follows a request that was counted, and uses up nobody's hour.
        """
        if facts.login_level:
            return 1
        return await self.logbook.usage.take(OOTS, f"{facts.stage} {call.service}", int(call.started))

    async def _gather(self, entry: Entry, selection: Selection) -> None:
        call, began = entry.call, time.monotonic()
        entry.consents = await self.consents.find_all(selection.consent_ids, call)
        if self.logins and self.logins.source_name == call.source:
            entry.logins = await self.logins.find_all(selection.reads)
        if entry.consents or entry.logins:
            entry.fresh_until = began + _FRESH_SECONDS

    async def _confirm(
        self, policy: Policy, entry: Entry, offer: Offer, selection: Selection, usage: int
    ) -> None:
        """So that nothing leaves after a withdrawal has been confirmed, however slow this request was."""
        readings = 0
        while time.monotonic() > entry.fresh_until:
            if (readings := readings + 1) > _MOST_READINGS:
                raise Unavailable("the consent register", f"a reading takes over {_FRESH_SECONDS:g} seconds")
            await self._gather(entry, selection)
            if (asked := self._about(entry, offer, selection, usage)) != entry.question:
                await self._decide(policy, entry, asked)

    async def _confirm_recorded(
        self, policy: Policy, entry: Entry, offer: Offer, selection: Selection, usage: int
    ) -> None:
        """A refusal gets a second record."""
        async with OnRecord(self.logbook, entry, only_refused=True):
            await self._confirm(policy, entry, offer, selection, usage)

    def _about(self, entry: Entry, offer: Offer, selection: Selection, usage: int) -> dict[str, Any]:
        return question.about_query(
            entry.call, self.directory, offer.service, selection.reads, entry.consents, usage, entry.logins
        )

    async def _decide(self, policy: Policy, entry: Entry, asked: dict[str, Any]) -> Decision:
        entry.question = asked
        decision = entry.decision = await policy.engine.decide(asked)
        if not decision.allowed:
            law = entry.offer.service.basis.law if entry.offer else None
            raise refusal_for(decision, entry.call.service, law, entry.call.started)
        return decision

    async def _identify(
        self, call: Call, selection: Selection, consents: Mapping[str, Consent], decision: Decision
    ) -> dict[str, str]:
        if not decision.identify.issuperset(selection.consent_ids) or len(consents) < len(
            selection.consent_ids
        ):
            raise Unavailable(PART, "it allowed a request without vouching for each consent in it")
        if decision.encrypt and not call.encrypted:
            raise Unavailable(PART, "it demands an encrypted answer, and this one would not be")
        if call.evidence and selection.bsns != [call.evidence.bsn]:
            raise Unavailable("the evidence type", "its query names another person than $bsn")
        found = {}
        for key, consent in consents.items():
            found[key] = await self.identities.bsn(self.consents, consent, call)
        return found

    async def _fetch(
        self,
        entry: Entry,
        offer: Offer,
        selection: Selection,
        consents: Mapping[str, Consent],
        decision: Decision,
    ) -> dict[str, Any]:
        call = entry.call
        source = self.sources[call.source]
        if decision.login and isinstance(source, LoginSource):
            source = source.about(entry.logins)
        data = await fetch.from_source(
            source, offer, selection, entry.bsn_of, hide_bsn=decision.hide_bsn, call=call, caller=entry.caller
        )
        if len(data) == len(selection.plan.groups):
            return data
        data |= await fetch.pseudonyms(self.consents, call, offer, selection, consents)
        data |= await fetch.about_schema(offer, selection)
        return {group.key: data[group.key] for group in selection.plan.groups}

    def _on_record(self, policy: Policy, kind: str, call: Call) -> OnRecord:
        entry = Entry(kind, call, policy.offer(call.source, call.service), policy.catalog.vocabulary.scheme)
        return OnRecord(self.logbook, entry)
