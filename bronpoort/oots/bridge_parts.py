"""What the bridge is made of, and the steps that its messages and its pages share."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

from bronpoort.errors import Unavailable
from bronpoort.fsc.tracing import Trace
from bronpoort.logbook.records import Record, Subject
from bronpoort.oots.bridge_answers import Answer, Answers
from bronpoort.oots.exchanges import Exchange, Exchanges, Outcome, Row
from bronpoort.oots.mail.mailbox import Mailbox
from bronpoort.pages.hosted import Host, Session
from bronpoort.pep.gate import Gate
from bronpoort.resolvers.scheme.persons import Persons

_operator = logging.getLogger("bronpoort")


@dataclass(frozen=True, slots=True)
class TimeLimits:
    """In seconds."""

    answer: int
    link: int
    decision: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Bridge:
    gate: Gate
    persons: Persons
    host: Host
    mailbox: Mailbox
    exchanges: Exchanges
    answers: Answers
    limits: TimeLimits
    wake: Callable[[], None]
    """Has the courier look for mail now."""

    def now(self) -> int:
        return int(self.mailbox.clock())

    async def end(
        self,
        row: Row,
        exchange: Exchange,
        outcome: Outcome,
        answer: Answer | None = None,
        by: Session | None = None,
    ) -> Exchange:
        """If the second request has yet to come, it gets its answer then. May raise `Overtaken`."""
        if answer is None and exchange.to_answer and exchange.request:
            answer = await self.answers.without_evidence(exchange.to_answer, exchange.request, outcome)
        ended = exchange.ended(outcome, self.now())
        await self.exchanges.commit((row, ended), answer.message if answer else None)
        if answer:
            self.wake()
            await self.note(answer, Trace.continuing(exchange.traceparent), exchange.service, by)
        return ended

    async def note(
        self, answer: Answer, trace: Trace, service: str | None, by: Session | None = None
    ) -> None:
        """Ties a trace to the messages. What was released is on record already, so this may fail."""
        details: dict[str, object] = {
            "command": "evidence answer",
            "answer": answer.kind,
            "detail": answer.detail,
            "request_id": answer.request_id,
            "message_id": answer.message.header.message_id,
        }
        subjects: tuple[Subject, ...] = ()
        if by:
            subjects, details = (
                (by.subject,),
                details | {"assurance": by.level, "test_login": by.by_test_login},
            )
        span, now = Trace.continuing(trace.traceparent), int(self.mailbox.clock() * 1000)
        try:
            await self.gate.logbook.append(Record("oots", *span.ids, now, now, service, subjects, details))
        except Unavailable as error:
            _operator.error("OOTS message %s is not on record: %s", details["message_id"], error)
