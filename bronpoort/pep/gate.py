"""The way through: read, gather, decide, identify, fetch, log."""

import logging
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from typing import Any, NoReturn

from bronpoort.consent.register import Consent
from bronpoort.errors import Refusal, SourceFailed, Unavailable, without_values
from bronpoort.identifiers import redact
from bronpoort.logbook.writer import Logbook
from bronpoort.pdp.engine import PART, Decision
from bronpoort.pep import fetch, question
from bronpoort.pep.consents import Consents
from bronpoort.pep.entry import Entry
from bronpoort.pep.explain import Explanation, explain
from bronpoort.pep.identity import Identities
from bronpoort.pep.logins import Logins
from bronpoort.pep.parties import Call, Directory
from bronpoort.pep.policy import Offer, Policy
from bronpoort.pep.refusals import refusal_for, without_echo
from bronpoort.resolvers.login.source import Established, LoginSource
from bronpoort.resolvers.source import Source
from bronpoort.schema.operation import SchemeCaller
from bronpoort.schema.selection import Request, Selection, SelectionReader

_operator = logging.getLogger("bronpoort")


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

    async def answer(self, call: Call, request: Request) -> dict[str, Any]:
        """The `data` of the GraphQL response."""
        policy = self.policy  # One request is judged and answered under one policy.
        async with self._on_record(policy, "request", call) as entry:  # 6. log, whatever happens
            # 1. read
            offer, selection, usage = await self._read(policy, entry, request)
            # 2. gather
            consents = await self.consents.find_all(selection.consent_ids, call)
            entry.logins = await self._logins_in(call, selection)
            # 3. decide
            asked = question.about_query(
                call, self.directory, offer.service, selection.reads, consents, usage, entry.logins
            )
            decision = await self._decide(policy, entry, asked)
            # 4. identify
            entry.bsn_of = await self._identify(call, selection, consents, decision)
            if decision.scheme:
                entry.caller = SchemeCaller(call.caller, None if call.delegator else call.peer.certificate)
            # 5. fetch
            return await self._fetch(entry, offer, selection, consents, decision)

    async def dry_run(self, call: Call, request: Request) -> Explanation:
        """What `answer` would decide, and why. Nobody is identified and no source is asked."""
        policy = self.policy
        async with self._on_record(policy, "dry_run", call) as entry:
            offer, selection, usage = await self._read(policy, entry, request)
            consents = await self.consents.find_all(selection.consent_ids, call)
            logins = await self._logins_in(call, selection)
            asked = question.about_query(
                call, self.directory, offer.service, selection.reads, consents, usage, logins
            )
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
        if selection.subjects > 1:  # Each counts, or aliases would multiply the limit.
            usage = await self._count(call, selection.subjects - 1)
        return offer, selection, usage

    async def _logins_in(self, call: Call, selection: Selection) -> Mapping[str, Established]:
        ours = self.logins and self.logins.source_name == call.source
        return await self.logins.find_all(selection.reads) if self.logins and ours else {}

    async def _count(self, call: Call, requests: int) -> int:
        return await self.logbook.usage.take(call.caller, call.service, int(call.started), requests)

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
        return {key: await self.identities.bsn(self.consents, one, call) for key, one in consents.items()}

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
        if len(data) < len(selection.plan.groups):
            data |= await fetch.pseudonyms(self.consents, call, offer, selection, consents)
            data |= await fetch.about_schema(offer, selection)
        return {group.key: data[group.key] for group in selection.plan.groups}

    @asynccontextmanager
    async def _on_record(self, policy: Policy, kind: str, call: Call) -> AsyncIterator[Entry]:
        entry = Entry(kind, call, policy.offer(call.source, call.service), policy.catalog.vocabulary.scheme)
        try:
            yield entry
        except Exception as error:
            entry.refusal = _as_refusal(error, entry.call)
            if entry.scheme and entry.scheme.source == call.source and entry.selection is None:
                entry.refusal = without_echo(entry.refusal)
        try:
            await self.logbook.append(entry.record(self.logbook))
        except Exception as error:
            raise _as_refusal(error, entry.call) from None
        if entry.refusal:
            raise entry.refusal


def _as_refusal(error: Exception, call: Call) -> Refusal:
    """The caller learns what kind of fault it was. The operator's log says more, without a BSN."""
    if isinstance(error, Refusal):
        return error
    if isinstance(error, Unavailable):
        detail, code, message = (
            str(error),
            "UNAVAILABLE",
            f"Nothing was released: {error.part} is unavailable.",
        )
    elif isinstance(error, SourceFailed):
        detail, code, message = (
            str(error),
            "SOURCE_FAILED",
            "Nothing was released: the source could not answer.",
        )
    else:
        detail = without_values(error)
        code, message = "INTERNAL_ERROR", "Nothing was released: the gate met a fault of its own."
    _operator.error("trace %s: %s", call.trace.trace_id, redact(detail))
    return Refusal.because(
        code, f"{message} Try again later, or give the bronhouder trace id {call.trace.trace_id}."
    )
