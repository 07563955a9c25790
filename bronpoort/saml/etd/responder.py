"""Taking requests and answering them: a broker towards a dienstverlener, a service towards a broker."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from bronpoort.saml import bindings
from bronpoort.saml.checks import MAX_AGE, Expired, Seen, check_message
from bronpoort.saml.etd import paths, questions
from bronpoort.saml.etd.answer_writer import AnswerWriter, Role
from bronpoort.saml.etd.entity import Entity
from bronpoort.saml.etd.model import Failure, Logout, Request, Statement
from bronpoort.saml.etd.names import role_of
from bronpoort.saml.peers import Peer
from bronpoort.saml.signatures import Verified
from bronpoort.xmldoc.document import Rejected
from bronpoort.xmldoc.signing import is_id


@dataclass(frozen=True, slots=True)
class Responder:
    entity: Entity
    artifact_only: bool = False

    async def read_request(self, method: str, query: bytes, body: bytes) -> tuple[Request, Failure | None]:
        """Raises `Rejected` when there is no verified party to answer. A `Failure` is to be answered."""
        entity = self.entity
        message, relay_state = await self._receive(questions.AUTHN_REQUEST, method, query, body)
        issuer, own_id, now = message.peer.entity_id, message.element.get("ID", ""), datetime.now(UTC)
        if not is_id(own_id):
            raise Rejected("the request's ID is missing or is not an XML ID")
        sender = entity.directory.listing(issuer, "spsso")
        return_url = questions.return_url(message.element, sender)
        role = role_of(issuer)
        is_broker = role == "HM" if role else issuer in entity.directory.peers("idpsso")
        question, failure = questions.read_question(
            message.element, sender, entity.wire, from_broker=is_broker
        )
        try:
            once = check_message(
                message, destination=entity.address(paths.SIGN_ON), in_response_to=None, now=now
            )
        except Expired:
            once, failure = (
                Seen(issuer, own_id, now + MAX_AGE),
                Failure("Requester", None, "The request has expired."),
            )
        await entity.ledger.spend(once)
        request = Request(
            id=own_id,
            issuer=issuer,
            return_url=return_url,
            relay_state=relay_state,
            question=entity.wire.in_our_words(question),
        )
        return request, failure

    async def answer(
        self, request: Request, outcome: Statement | Failure, *, recipients: Sequence[Peer] = (), role: Role
    ) -> str:
        """The URL for the browser. Identifiers and attributes need `recipients`, who alone can read them."""
        entity = self.entity
        writer = AnswerWriter(
            entity.entity_id, entity.signing_key, entity.wire, request, recipients, datetime.now(UTC)
        )
        if isinstance(outcome, Statement):
            outcome = entity.wire.in_their_words(outcome)
        response = await entity.signing_key.use(writer.write, outcome, role)
        return await entity.send(response, request.issuer, request.return_url, request.relay_state)

    async def read_logout(self, method: str, query: bytes, body: bytes) -> Logout:
        """eTD has no answer to it: the person gets a page."""
        entity = self.entity
        message, _ = await self._receive(questions.LOGOUT_REQUEST, method, query, body)
        now = datetime.now(UTC)
        once = check_message(message, destination=entity.address(paths.LOGOUT), in_response_to=None, now=now)
        await entity.ledger.spend(once)
        return questions.read_logout(message, entity.wire)

    async def _receive(self, tag: str, method: str, query: bytes, body: bytes) -> tuple[Verified, str | None]:
        fields = bindings.fields_of(method, query, body)
        if bindings.has_artifact(fields):
            artifact, relay_state = bindings.read_artifact(fields)
            return await self.entity.fetch(artifact, tag, "spsso"), relay_state
        if self.artifact_only:
            raise Rejected("a request comes here by artifact only")
        read = bindings.read_post if method == "POST" else bindings.read_redirect
        return read(fields, tag, self.entity.directory.peers("spsso"), datetime.now(UTC))
