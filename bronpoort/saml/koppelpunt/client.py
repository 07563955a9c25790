"""The berichtenservice's side: it asks for a BSN, and is told to forget one."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import get_args

from cryptography import x509
from starlette.routing import BaseRoute

from bronpoort.saml import bindings
from bronpoort.saml.artifacts import source_id
from bronpoort.saml.eidas.linking import Reason, Status, Validation, Verdict
from bronpoort.saml.etd import paths
from bronpoort.saml.etd.artifact_service import require_own_certificate, soap_route
from bronpoort.saml.etd.entity import Entity
from bronpoort.saml.etd.names import BY_ARTIFACT
from bronpoort.saml.koppelpunt import messages
from bronpoort.saml.koppelpunt.messages import UNLINK, Content
from bronpoort.xmldoc.document import Rejected, decode

__all__ = ["RETURN", "UNLINK", "KoppelpuntClient", "unlink_route"]

RETURN = paths.RETURN + messages.RETURN_SUFFIX
"""Under the entity's `url`."""

Remove = Callable[[str, Reason], Awaitable[bool]]


@dataclass(frozen=True, slots=True)
class KoppelpuntClient:
    """Its calls raise `Rejected` or `Unavailable`."""

    entity: Entity
    peer_id: str

    def addresses(self) -> list[str]:
        """Where a browser may be sent. None while the koppelpunt's metadata is absent or has expired."""
        try:
            offered = self.entity.directory.listing(self.peer_id, "idpsso").sign_on
        except Rejected:
            return []
        return [each.location for each in offered if each.binding == BY_ARTIFACT]

    async def start(self, validation: Validation, relay_state: str | None) -> tuple[str, str]:
        """The URL for the browser, good for two minutes, and the request's ID."""
        entity = self.entity
        if not (addresses := self.addresses()):
            raise Rejected(f"no metadata in force gives {self.peer_id} an address for artifacts")
        fields = {
            "ReturnURL": entity.address(RETURN),
            "MandatoryOnly": "false" if validation.full_set_requested else "true",
        }
        content = Content(validation.uniqueness_id, fields, validation.attributes)
        request = await messages.write(
            entity, messages.VALIDATE, self.peer_id, content, Destination=addresses[0]
        )
        return await entity.send(request, self.peer_id, addresses[0], relay_state), request.get("ID", "")

    async def finish(
        self, arrival: tuple[str, bytes, bytes], *, request_id: str, uniqueness_id: str
    ) -> Verdict:
        """`arrival` is the method, query and body with which the browser came to `RETURN`."""
        entity = self.entity
        artifact, _ = bindings.read_artifact(bindings.fields_of(*arrival))
        if artifact.source_id != source_id(self.peer_id):
            raise Rejected("the artifact is not from the koppelpunt")
        answer = await entity.fetch(artifact, messages.VALIDATED, "idpsso")
        content = await messages.read(
            entity, answer, destination=entity.address(RETURN), in_response_to=request_id
        )
        content.require_about(uniqueness_id)
        status: Status = content.one_of("Statuscode", get_args(Status))
        encrypted = decode(content.fields.get("EncryptedBSN", ""), "EncryptedBSN")
        if bool(encrypted) != (status == "Success"):
            raise Rejected("an EncryptedBSN comes with Success, and with nothing else")
        return Verdict(status, encrypted)


def unlink_route(entity: Entity, peer_id: str, path: str, remove: Remove) -> BaseRoute:
    """`path` is the whole path of `back_url` + `UNLINK`. `remove` says whether there was a link."""

    async def serve(envelope: bytes, certificate: x509.Certificate) -> bytes:
        now, peers = datetime.now(UTC), {peer_id: entity.directory.peer(peer_id, "spsso")}
        request = bindings.read_soap(envelope, messages.REMOVE, peers, now)
        require_own_certificate(certificate, request.peer, entity.wire, now)
        own = entity.back_url.rstrip("/") + UNLINK
        content = await messages.read(entity, request, destination=own, in_response_to=None)
        found = await remove(content.uniqueness_id, content.one_of("Reason", get_args(Reason)))
        done = Content(content.uniqueness_id, {"Confirmationcode": "Success" if found else "UID_not_found"})
        head = {"Destination": peer_id, "InResponseTo": request.element.get("ID", "")}
        return bindings.soap_envelope(await messages.write(entity, messages.REMOVED, peer_id, done, **head))

    return soap_route(path, serve)
