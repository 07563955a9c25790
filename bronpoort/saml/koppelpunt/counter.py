"""The koppelpunt's side of the wire."""

from dataclasses import dataclass, field
from datetime import UTC, datetime

from bronpoort.saml import bindings
from bronpoort.saml.artifacts import source_id
from bronpoort.saml.eidas.linking import Reason, Validation, Verdict
from bronpoort.saml.etd import paths
from bronpoort.saml.etd.entity import Entity
from bronpoort.saml.etd.names import BY_ARTIFACT
from bronpoort.saml.koppelpunt import messages
from bronpoort.saml.koppelpunt.messages import RETURN_SUFFIX, UNLINK, Content
from bronpoort.xmldoc.document import Rejected, encode


@dataclass(frozen=True, slots=True)
class Ticket:
    """All that it takes to answer a request."""

    request_id: str
    return_url: str
    relay_state: str | None
    uniqueness_id: str = field(repr=False)


@dataclass(frozen=True, slots=True)
class Counter:
    """Its calls raise `Rejected` or `Unavailable`."""

    entity: Entity
    berichtenservice: str

    async def receive(self, arrival: tuple[str, bytes, bytes]) -> tuple[Ticket, Validation]:
        entity = self.entity
        artifact, relay_state = bindings.read_artifact(bindings.fields_of(*arrival))
        if artifact.source_id != source_id(self.berichtenservice):
            raise Rejected("the artifact is not from the berichtenservice")
        request = await entity.fetch(artifact, messages.VALIDATE, "spsso")
        content = await messages.read(
            entity, request, destination=entity.address(paths.SIGN_ON), in_response_to=None
        )
        returns = entity.directory.listing(self.berichtenservice, "spsso").returns
        return_url = content.fields.get("ReturnURL", "")
        if return_url.removesuffix(RETURN_SUFFIX) not in (
            each.location for each in returns if each.binding == BY_ARTIFACT
        ):
            raise Rejected("the ReturnURL is not in the berichtenservice's metadata")
        validation = Validation(
            uniqueness_id=content.uniqueness_id,
            attributes=content.attributes,
            full_set_requested=content.one_of("MandatoryOnly", ("true", "false")) == "false",
        )
        return Ticket(
            request.element.get("ID", ""), return_url, relay_state, content.uniqueness_id
        ), validation

    async def answer(self, ticket: Ticket, verdict: Verdict) -> str:
        """The URL for the browser."""
        fields: dict[str, str] = {"Statuscode": verdict.status}
        if verdict.encrypted_bsn:
            fields["EncryptedBSN"] = encode(verdict.encrypted_bsn)
        response = await messages.write(
            self.entity,
            messages.VALIDATED,
            self.berichtenservice,
            Content(ticket.uniqueness_id, fields),
            Destination=ticket.return_url,
            InResponseTo=ticket.request_id,
        )
        return await self.entity.send(response, self.berichtenservice, ticket.return_url, ticket.relay_state)

    async def remove_link(self, uniqueness_id: str, reason: Reason) -> str:
        """Verwijder koppeling. Gives Success or UID_not_found."""
        entity, peer_id = self.entity, self.berichtenservice
        listing = entity.directory.listing(peer_id, "spsso")
        beside = [each.location for each in listing.artifact if each.location.endswith(paths.ARTIFACT)]
        if not beside:
            raise Rejected(f"the berichtenservice has no artifact service that ends in {paths.ARTIFACT}")
        location = beside[0].removesuffix(paths.ARTIFACT) + UNLINK
        asked = Content(uniqueness_id, {"Reason": reason})
        request = await messages.write(entity, messages.REMOVE, peer_id, asked, Destination=location)
        envelope = await entity.client.call(location, bindings.soap_envelope(request))
        answer = bindings.read_soap(envelope, messages.REMOVED, {peer_id: listing.peer}, datetime.now(UTC))
        content = await messages.read(
            entity, answer, destination=entity.entity_id, in_response_to=request.get("ID")
        )
        content.require_about(uniqueness_id)
        return content.one_of("Confirmationcode", ("Success", "UID_not_found"))
