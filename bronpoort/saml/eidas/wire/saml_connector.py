"""Asking another member state's node for a login, in SAML."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from urllib.parse import urlencode

from bronpoort.saml import bindings
from bronpoort.saml.checks import Seen, check_assertion, check_message
from bronpoort.saml.eidas.model import Answer, Arrival, Handoff, Question
from bronpoort.saml.eidas.wire import paths
from bronpoort.saml.eidas.wire.names import LEVELS
from bronpoort.saml.eidas.wire.nodes import Node, Nodes, peers_of
from bronpoort.saml.eidas.wire.own import OwnNode
from bronpoort.saml.eidas.wire.rules import require_destination
from bronpoort.saml.eidas.wire.saml_requests import write_request
from bronpoort.saml.eidas.wire.saml_responses import RESPONSE, read_assertion
from bronpoort.saml.encryption import decrypt, with_keys
from bronpoort.saml.etd.listings import Endpoint
from bronpoort.saml.etd.messages import failure_in
from bronpoort.saml.etd.model import Failure
from bronpoort.saml.etd.names import BY_POST, BY_REDIRECT
from bronpoort.saml.ledger import Ledger
from bronpoort.saml.signatures import Verified
from bronpoort.xmldoc.algorithms import EIDAS
from bronpoort.xmldoc.document import Rejected, one
from bronpoort.xmldoc.names import SAML


@dataclass(frozen=True, slots=True)
class SamlConnector:
    own: OwnNode
    nodes: Nodes
    ledger: Ledger
    through_national: Sequence[str] = ()
    """The countries that are reached through our own country's connector."""
    prefers_redirect: bool = False

    def countries(self) -> list[str]:
        direct = {node.country for node in self.nodes.in_role("idpsso").values()} - {self.own.country}
        return sorted(country for country in direct.union(self.through_national) if self._way(country))

    def addresses(self) -> list[str]:
        return sorted({way.location for country in self.countries() if (way := self._way(country))})

    async def start(self, question: Question, relay_state: str) -> tuple[Handoff, str]:
        own, country = self.own, question.citizen_country
        if (way := self._way(country)) is None:
            raise Rejected("no node of that country is known, or its metadata has expired")
        request = write_request(own, way.location, question, datetime.now(UTC))
        choice = {"country": country} if country in self.through_national else {}
        if way.binding == BY_POST:
            signed = await own.signing_key.use(own.signed, request)
            handoff = Handoff(way.location, bindings.post_fields(signed, relay_state) | choice)
        else:
            key = own.signing_key
            url = await key.use(bindings.redirect_url, way.location, request, key, EIDAS, relay_state)
            handoff = Handoff(f"{url}&{urlencode(choice)}" if choice else url)
        return handoff, request.get("ID", "")

    async def relay_state_in(self, arrival: Arrival) -> str | None:
        try:
            return bindings.field_in(_posted(arrival), "RelayState")
        except Rejected:
            return None

    async def finish(self, arrival: Arrival, *, country: str, request_id: str) -> Answer | Failure:
        """Whether the level and the attributes are what was asked is for the caller to judge."""
        own, nodes, now = self.own, self._serving(country), datetime.now(UTC)
        response, _ = bindings.read_post(_posted(arrival), RESPONSE, peers_of(nodes), now)
        return_url = own.address(paths.RETURN)
        once = check_message(response, destination=return_url, in_response_to=request_id, now=now)
        spent = [once, Seen(own.entity_id, f"answer to {request_id}", once.until)]
        outcome: Answer | Failure | None = failure_in(response.element)
        if outcome is None:
            assertion = await self._assertion_in(response, now)
            spent.append(
                check_assertion(
                    assertion,
                    audience=own.entity_id,
                    recipient=return_url,
                    in_response_to=request_id,
                    now=now,
                )
            )
            outcome = read_assertion(assertion.element, country)
            require_destination(outcome, own.country)
            if LEVELS.index(outcome.level) > LEVELS.index(nodes[response.peer.entity_id].highest_level):
                raise Rejected("the level of assurance is higher than the node's metadata allows")
        await self.ledger.spend(*spent)
        return outcome

    async def _assertion_in(self, response: Verified, now: datetime) -> Verified:
        if response.element.find(f"{SAML}Assertion") is not None:
            raise Rejected("the assertion is not encrypted")
        sealed, keys = one(response.element, f"{SAML}EncryptedAssertion"), self.own.decryption_keys
        return await with_keys(keys, lambda: decrypt(response, sealed, self.own.entity_id, keys, now))

    def _serving(self, country: str) -> dict[str, Node]:
        if country == self.own.country:
            return {}
        home = self.own.country if country in self.through_national else country
        return {name: node for name, node in self.nodes.in_role("idpsso").items() if node.country == home}

    def _way(self, country: str) -> Endpoint | None:
        offered = [way for node in self._serving(country).values() for way in node.listing.sign_on]
        wanted = (BY_REDIRECT, BY_POST) if self.prefers_redirect else (BY_POST, BY_REDIRECT)
        return next((way for binding in wanted for way in offered if way.binding == binding), None)


def _posted(arrival: Arrival) -> bytes:
    method, _, body = arrival
    if method != "POST":
        raise Rejected("an eIDAS response comes by POST only")
    return body
