"""Answering another member state's connector, in SAML."""

from dataclasses import dataclass
from datetime import UTC, datetime

from bronpoort.saml import bindings
from bronpoort.saml.checks import MAX_AGE, Expired, Seen, check_message
from bronpoort.saml.eidas.model import Answer, Arrival, Handoff, Request
from bronpoort.saml.eidas.wire import paths
from bronpoort.saml.eidas.wire.nodes import Nodes, peers_of
from bronpoort.saml.eidas.wire.own import OwnNode
from bronpoort.saml.eidas.wire.rules import denied
from bronpoort.saml.eidas.wire.saml_requests import AUTHN_REQUEST, read_question
from bronpoort.saml.eidas.wire.saml_responses import write_response
from bronpoort.saml.etd.model import Failure
from bronpoort.saml.etd.names import BY_POST
from bronpoort.saml.etd.questions import return_url
from bronpoort.saml.ledger import Ledger
from bronpoort.xmldoc.document import Rejected
from bronpoort.xmldoc.signing import is_id


@dataclass(frozen=True, slots=True)
class SamlProxy:
    own: OwnNode
    nodes: Nodes
    ledger: Ledger

    async def read_request(self, arrival: Arrival) -> tuple[Request, Failure | None]:
        nodes, now = self.nodes.in_role("spsso"), datetime.now(UTC)
        read = bindings.read_post if arrival[0] == "POST" else bindings.read_redirect
        message, relay_state = read(bindings.fields_of(*arrival), AUTHN_REQUEST, peers_of(nodes), now)
        issuer, own_id = message.peer.entity_id, message.element.get("ID", "")
        if not is_id(own_id):
            raise Rejected("the request's ID is missing or is not an XML ID")
        back = return_url(message.element, nodes[issuer].listing, BY_POST)
        question, failure = read_question(message.element, nodes[issuer], self.own.country)
        try:
            once = check_message(
                message, destination=self.own.address(paths.SIGN_ON), in_response_to=None, now=now
            )
        except Expired:
            once, failure = Seen(issuer, own_id, now + MAX_AGE), denied("The request has expired.")
        await self.ledger.spend(once)
        request = Request(
            id=own_id, issuer=issuer, return_url=back, relay_state=relay_state, question=question
        )
        return request, failure

    async def answer(self, request: Request, outcome: Answer | Failure) -> Handoff:
        if (node := self.nodes.in_role("spsso").get(request.issuer)) is None:
            raise Rejected("the node that asked is no longer known, or its metadata has expired")
        own, now = self.own, datetime.now(UTC)
        response = await own.signing_key.use(write_response, own, request, outcome, node.recipient, now)
        return Handoff(request.return_url, bindings.post_fields(response, request.relay_state))
