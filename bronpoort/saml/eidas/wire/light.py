"""`Connector` and `Proxy` as the national part of an eIDAS-Node, which does the SAML itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from bronpoort.saml import bindings
from bronpoort.saml.checks import Seen
from bronpoort.saml.eidas.model import Answer, Arrival, Handoff, Question, Request
from bronpoort.saml.eidas.wire import light_messages
from bronpoort.saml.eidas.wire.light_stores import LightStore
from bronpoort.saml.eidas.wire.light_token import Tokens
from bronpoort.saml.eidas.wire.rules import require_destination
from bronpoort.saml.etd.model import Failure
from bronpoort.saml.ledger import Ledger
from bronpoort.store.once import Once
from bronpoort.xmldoc.document import Rejected, new_id

_FIELD, _ARRIVED = "token", "light answer"


@dataclass(frozen=True, slots=True)
class Channel:
    """One direction between us and the node."""

    store: LightStore
    cache: str
    tokens: Tokens

    async def send(self, message: bytes, url: str) -> Handoff:
        await self.store.put(self.cache, key := new_id(), message)
        return Handoff(url, {_FIELD: self.tokens.write(key, datetime.now(UTC))})

    def token_in(self, arrival: Arrival, now: datetime) -> Seen:
        return self.tokens.read(bindings.field_in(bindings.fields_of(*arrival), _FIELD), now)

    async def take(self, token: Seen) -> bytes:
        if (message := await self.store.take(self.cache, token.id)) is None:
            raise Rejected("the token's message is unknown, used or expired")
        return message


@dataclass(frozen=True, slots=True)
class LightConnector:
    issuer: str
    node_url: str
    own_country: str
    reachable: Sequence[str]
    requests: Channel
    responses: Channel
    ledger: Ledger
    kept: Once

    def countries(self) -> list[str]:
        return sorted(set(self.reachable))

    def addresses(self) -> list[str]:
        return [self.node_url]

    async def start(self, question: Question, relay_state: str) -> tuple[Handoff, str]:
        if question.citizen_country not in self.reachable:
            raise Rejected("no node of that country is known")
        request = light_messages.write_request(question, own_id := new_id(), self.issuer, relay_state)
        return await self.requests.send(request, self.node_url), own_id

    async def relay_state_in(self, arrival: Arrival) -> str | None:
        try:
            return light_messages.relay_state_of((await self._arrived(arrival, datetime.now(UTC)))[1])
        except Rejected:
            return None

    async def finish(self, arrival: Arrival, *, country: str, request_id: str) -> Answer | Failure:
        token, response = await self._arrived(arrival, now := datetime.now(UTC))
        outcome = light_messages.read_response(response, country, request_id, int(now.timestamp()))
        if isinstance(outcome, Answer):
            require_destination(outcome, self.own_country)
        await self.ledger.spend(token, Seen(self.issuer, f"answer to {request_id}", token.until))
        await self.kept.take(_ARRIVED, token.id, int(now.timestamp()))
        return outcome

    async def _arrived(self, arrival: Arrival, now: datetime) -> tuple[Seen, bytes]:
        """The cache gives a message once and the relay state is inside it, so we keep it until `finish`."""
        token = self.responses.token_in(arrival, now)
        if (response := await self.kept.get(_ARRIVED, token.id, int(now.timestamp()))) is None:
            response = await self.responses.take(token)
            await self.kept.put(_ARRIVED, token.id, response, int(token.until.timestamp()))
        return token, response


@dataclass(frozen=True, slots=True)
class LightProxy:
    issuer: str
    node_url: str
    country: str
    requests: Channel
    responses: Channel
    ledger: Ledger

    async def read_request(self, arrival: Arrival) -> tuple[Request, Failure | None]:
        token = self.requests.token_in(arrival, datetime.now(UTC))
        content = await self.requests.take(token)
        await self.ledger.spend(token)
        return light_messages.read_request(content, self.country, self.node_url)

    async def answer(self, request: Request, outcome: Answer | Failure) -> Handoff:
        response = light_messages.write_response(request, outcome, self.issuer)
        return await self.responses.send(response, self.node_url)
