"""The other member state's side of an exchange, in OOTS 2.0."""

import asyncio
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from uuid import uuid4

from bronpoort.catalog.template import MEDIA_TYPE
from bronpoort.demo.access_point import AccessPoint
from bronpoort.errors import BronpoortError
from bronpoort.oots.domibus import ebms
from bronpoort.oots.edm.model import (
    UNREGISTERED,
    Agent,
    Distribution,
    EvidenceType,
    Failure,
    NaturalPerson,
    Profile,
    Request,
    Text,
)
from bronpoort.oots.edm.reading import read_message
from bronpoort.oots.edm.writing import write

SERVICE = "inkomensbewijs"
PEOPLE = {
    "jan": NaturalPerson("Voorbeeld", "Jan", date(1988, 4, 12), "Substantial"),
    "fatima": NaturalPerson("EL-FICTIEF", "Fatima", date(1993, 11, 2), "Substantial"),
    "eleni": NaturalPerson("Paradeigma", "Eleni", date(1990, 3, 8), "Substantial"),
}
WAIT_SECONDS = 15

_OFFICE = Agent("fictitious-office", f"{UNREGISTERED}:BE", "Fictitious Student Finance Office", "BE")


@dataclass(frozen=True, slots=True)
class Reply:
    failure: Failure | None
    document: str | None


class Requester:
    def __init__(self, provider: Agent, classification: str) -> None:
        self._provider, self._classification = provider, classification
        self.access_point = AccessPoint(on_submit=self._arrived)
        self._answered: defaultdict[str | None, asyncio.Event] = defaultdict(asyncio.Event)
        self._replies: dict[str | None, Reply] = {}

    async def begin(self, person: NaturalPerson, return_to: str) -> tuple[str, str | None]:
        """The id of the last request, which is added to `return_to`, and the preview's address if any."""
        asked = EvidenceType(
            str(uuid4()), self._classification, (Text("Proof of income"),), (Distribution(MEDIA_TYPE),)
        )
        first = Request(
            profile=Profile.V2,
            id=uuid4().urn,
            issued=datetime.now(UTC),
            requester=_OFFICE,
            provider=self._provider,
            subject=person,
            evidence_type=asked,
            preview_possible=True,
            explicit=True,
            procedure="T1",
        )
        visit = str(uuid4())
        self._send(first, visit)
        failure = (await self.reply(first.id)).failure
        if failure is None or (preview := failure.preview_location) is None:
            return first.id, None
        second = uuid4().urn
        self._send(
            replace(first, id=second, preview_location=preview, return_location=return_to + second), visit
        )
        return second, preview

    def knows(self, request_id: str) -> bool:
        return request_id in self._answered

    async def reply(self, request_id: str) -> Reply:
        try:
            await asyncio.wait_for(self._answered[request_id].wait(), WAIT_SECONDS)
        except TimeoutError:
            raise BronpoortError(f"the bridge gave no answer in {WAIT_SECONDS} seconds") from None
        return self._replies[request_id]

    def _send(self, request: Request, visit: str) -> None:
        header = ebms.Header(
            timestamp=request.issued,
            action=ebms.REQUEST,
            conversation_id=visit,
            exchange_id=visit,
            specification=request.profile.value,
            sender=ebms.Identifier("stand-in-BE", f"{UNREGISTERED}:BE"),
            receiver=ebms.Identifier("stand-in-NL", f"{UNREGISTERED}:NL"),
            original_sender=ebms.Identifier(_OFFICE.identifier, _OFFICE.scheme),
            final_recipient=ebms.Identifier(self._provider.identifier, self._provider.scheme),
        )
        self._answered[request.id] = asyncio.Event()
        self.access_point.deliver(ebms.Message(header, (ebms.Part.of(write(request)),)))

    def _arrived(self, message: ebms.Message) -> None:
        said = read_message(message.document or b"")
        assert not isinstance(said, Request)
        document = next((part.content.decode() for part in message.parts[1:]), None)
        self._replies[said.request_id] = Reply(said if isinstance(said, Failure) else None, document)
        self._answered[said.request_id].set()
