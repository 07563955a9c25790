"""Asking for a login: a dienstverlener towards a broker, a broker towards an authentication service."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from bronpoort.saml import bindings
from bronpoort.saml.artifacts import source_id
from bronpoort.saml.etd import paths, questions
from bronpoort.saml.etd.answer_reader import AnswerReader, check_answer
from bronpoort.saml.etd.entity import Entity
from bronpoort.saml.etd.listings import Endpoint
from bronpoort.saml.etd.model import Failure, Logout, Question, Statement
from bronpoort.saml.etd.names import BY_ARTIFACT, BY_REDIRECT
from bronpoort.xmldoc.algorithms import ETD
from bronpoort.xmldoc.document import Element, Rejected
from bronpoort.xmldoc.names import SAMLP


def relay_state_in(method: str, query: bytes, body: bytes) -> str | None:
    """Of an answer that has just arrived. Anyone may have written it."""
    try:
        return bindings.read_artifact(bindings.fields_of(method, query, body))[1]
    except Rejected:
        return None


@dataclass(frozen=True, slots=True)
class Requester:
    entity: Entity

    async def start(
        self,
        peer_id: str,
        question: Question,
        relay_state: str | None,
        *,
        as_broker: bool,
        service_index: int | None = None,
    ) -> tuple[str, str]:
        """The URL for the browser, good for two minutes, and the request's ID."""
        entity = self.entity
        offered = entity.directory.listing(peer_id, "idpsso").sign_on
        if (way := _way(offered, or_redirect=not as_broker)) is None:
            raise Rejected(f"the metadata of {peer_id} has no SingleSignOnService with a binding that fits")
        request = questions.write_request(
            entity.entity_id,
            way.location,
            entity.wire.in_their_words(question),
            entity.wire,
            datetime.now(UTC),
            as_broker=as_broker,
            service_index=service_index,
        )
        return await self._send(request, peer_id, way, relay_state), request.get("ID", "")

    async def finish(
        self,
        method: str,
        query: bytes,
        body: bytes,
        *,
        peer_id: str,
        request_id: str,
        open_sealed: bool = True,
    ) -> Statement | Failure:
        """Whether the level, the service and the attributes are what was asked is for the caller to judge."""
        entity = self.entity
        artifact, _ = bindings.read_artifact(bindings.fields_of(method, query, body))
        if artifact.source_id != source_id(peer_id):
            raise Rejected("the artifact is not from the party that was asked")
        response, now = await entity.fetch(artifact, f"{SAMLP}Response", "idpsso"), datetime.now(UTC)
        outcome, spent = check_answer(
            response,
            audience=entity.entity_id,
            return_url=entity.address(paths.RETURN),
            request_id=request_id,
            now=now,
        )
        await entity.ledger.spend(*spent)
        if isinstance(outcome, Failure):
            return outcome
        reader = AnswerReader(
            entity.entity_id, entity.decryption_keys if open_sealed else (), entity.wire, now
        )
        return entity.wire.in_our_words(await entity.with_keys(lambda: reader.read(outcome)))

    async def logout_url(self, peer_id: str, name_id: str, provider_name: str | None) -> str | None:
        """None if that party is not known, or takes no logout."""
        entity = self.entity
        try:
            offered = entity.directory.listing(peer_id, "idpsso").logout
        except Rejected:
            return None
        if (way := _way(offered, or_redirect=True)) is None:
            return None
        logout = Logout(issuer=entity.entity_id, name_id=name_id, provider_name=provider_name)
        request = questions.write_logout(way.location, logout, entity.wire, datetime.now(UTC))
        return await self._send(request, peer_id, way, None)

    async def _send(self, request: Element, peer_id: str, way: Endpoint, relay_state: str | None) -> str:
        if way.binding == BY_ARTIFACT:
            return await self.entity.send(
                await self.entity.signed(request), peer_id, way.location, relay_state
            )
        key = self.entity.signing_key
        return await key.use(bindings.redirect_url, way.location, request, key, ETD, relay_state)


def _way(offered: Sequence[Endpoint], *, or_redirect: bool) -> Endpoint | None:
    wanted = (BY_ARTIFACT, BY_REDIRECT) if or_redirect else (BY_ARTIFACT,)
    return next((each for binding in wanted for each in offered if each.binding == binding), None)
