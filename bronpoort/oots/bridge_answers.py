"""The bridge's answers, as messages for the access point."""

import asyncio
import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from bronpoort.catalog import model as catalog
from bronpoort.catalog.template import MEDIA_TYPE
from bronpoort.errors import Unavailable
from bronpoort.oots.bridge_checks import NOTHING_FOUND, Refused
from bronpoort.oots.domibus import ebms
from bronpoort.oots.edm import writing
from bronpoort.oots.edm.model import Agent, Failure, Fault, Profile, Request, Response, Text
from bronpoort.oots.edm.reading import InvalidRequest
from bronpoort.oots.exchanges import Outcome
from bronpoort.oots.validation.findings import BROKEN, Finding
from bronpoort.oots.validation.rules import Rules
from bronpoort.pep.evidence import Document

_ENDINGS: dict[Outcome, tuple[Fault, str]] = {
    "cancelled": (Fault.AUTHENTICATION, "The person did not log in"),
    "not_found": (Fault.NOT_FOUND, NOTHING_FOUND),
    "refused": (Fault.AUTHORIZATION, "The provider's policy no longer allows this exchange"),
    "failed": (Fault.QUERY, "The provider could not produce this evidence"),
    "late": (Fault.TIMEOUT, "The preview was not completed in time"),
}
_PREVIEW = (
    Text("Log in to see the evidence, and decide whether it is sent.", "EN"),
    Text("Log in om het bewijsstuk te zien, en kies of het wordt verstuurd.", "NL"),
)

_operator = logging.getLogger("bronpoort")


@dataclass(frozen=True, slots=True)
class Answer:
    message: ebms.Message
    request_id: str | None
    kind: str
    """For the logbook: evidence, declined, preview, or the exception's code."""
    detail: str | None


@dataclass(frozen=True, slots=True)
class Answers:
    own: Agent
    rules: Mapping[Profile, Rules]
    clock: Callable[[], float]

    async def failures(self, profile: Profile, content: bytes) -> list[Finding]:
        if (rules := self.rules.get(profile)) is None:
            return []
        return [one for one in await asyncio.to_thread(rules.check, content) if one.fails]

    async def refusal(self, header: ebms.Header, request: Request | InvalidRequest, why: Refused) -> Answer:
        failure = writing.failure(request, self.own, self._now(), why.fault, why.detail)
        return await self._wrapped(header, failure, why.fault.code)

    async def preview_first(self, header: ebms.Header, request: Request, location: str) -> Answer:
        failure = writing.preview_required(request, self.own, self._now(), location, _PREVIEW)
        return await self._wrapped(header, failure, "preview")

    async def without_evidence(self, header: ebms.Header, request: Request, outcome: Outcome) -> Answer:
        if outcome == "declined":
            return await self._wrapped(header, writing.success(request, self.own, self._now()), outcome)
        return await self.refusal(header, request, Refused(*_ENDINGS[outcome]))

    async def evidence(
        self, header: ebms.Header, request: Request, service: catalog.Service, document: Document
    ) -> Answer:
        """Raises `Refused` if it breaks the operator's rules."""
        now = self._now()
        described = writing.evidence(
            request,
            self.own,
            now,
            titles=_in_each_language(service.name),
            conforms_to=document.conforms_to,
            valid_days=document.valid_days,
        )
        part = ebms.Part(described.content_id, MEDIA_TYPE, document.content)
        return await self._wrapped(
            header, writing.success(request, self.own, now, [described]), "evidence", part
        )

    async def _wrapped(
        self, header: ebms.Header, said: Response | Failure, kind: str, *parts: ebms.Part
    ) -> Answer:
        """An answer without evidence leaves whatever the rules say: the requester would wait in vain."""
        content = writing.write(said)
        try:
            failures = await self.failures(said.profile, content)
        except Unavailable as error:
            if parts:
                raise
            _operator.error("our OOTS answer (%s) leaves unchecked: %s", kind, error)
            failures = []
        if failures:
            _operator.error("our OOTS answer (%s) does not pass the rules: %s", kind, failures[0])
            if parts and any(one.role != BROKEN for one in failures):
                raise Refused(*_ENDINGS["failed"])
        action = ebms.EXCEPTION if isinstance(said, Failure) else ebms.RESPONSE
        message = ebms.answer(self._whole(header, said), action, content, *parts)
        return Answer(message, said.request_id, kind, said.detail if isinstance(said, Failure) else None)

    def _whole(self, header: ebms.Header, said: Response | Failure) -> ebms.Header:
        """An access point takes no message without both agents."""
        own, other = (
            ebms.Identifier(one.identifier, one.scheme) if one else None for one in (self.own, said.requester)
        )
        return replace(
            header,
            original_sender=header.original_sender or other,
            final_recipient=header.final_recipient or own,
        )

    def _now(self) -> datetime:
        return datetime.fromtimestamp(self.clock(), UTC)


def _in_each_language(name: catalog.Text) -> list[Text]:
    return [Text(words, language) for language, words in (("EN", name.en), ("NL", name.nl)) if words]
