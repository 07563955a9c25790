"""One party in eTD, in whatever role: its keys, its peers, and artifacts in both directions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import TypeVar

from cryptography import x509
from starlette.routing import BaseRoute

from bronpoort.keys.signing import SigningKey
from bronpoort.saml import bindings
from bronpoort.saml.artifacts import Artifact
from bronpoort.saml.checks import check_message
from bronpoort.saml.encryption import with_keys
from bronpoort.saml.etd import paths
from bronpoort.saml.etd.artifact_service import require_own_certificate, soap_route
from bronpoort.saml.etd.back_channel import Client
from bronpoort.saml.etd.directory import Directory
from bronpoort.saml.etd.messages import enclosing, failure_in, issued, with_status
from bronpoort.saml.etd.model import Failure
from bronpoort.saml.etd.names import BY_SOAP
from bronpoort.saml.etd.own_metadata import own_metadata
from bronpoort.saml.etd.wire import Wire
from bronpoort.saml.ledger import Ledger
from bronpoort.saml.metadata import Role
from bronpoort.saml.signatures import Verified
from bronpoort.xmldoc.algorithms import ETD
from bronpoort.xmldoc.document import Element, Rejected, add, one, serialise, text
from bronpoort.xmldoc.names import SAMLP
from bronpoort.xmldoc.signing import sign

__all__ = ["Entity", "Wire", "own_metadata"]

Result = TypeVar("Result")

_RESOLVE, _RESOLVED, _RESPONSE = f"{SAMLP}ArtifactResolve", f"{SAMLP}ArtifactResponse", f"{SAMLP}Response"


@dataclass(frozen=True, slots=True)
class Entity:
    entity_id: str
    url: str
    """The base of its endpoints for browsers."""
    back_url: str
    """The base of its artifact service, on a port with mutual TLS."""
    signing_key: SigningKey
    decryption_keys: Sequence[SigningKey]
    directory: Directory
    ledger: Ledger
    client: Client
    wire: Wire = field(default_factory=Wire)

    def address(self, path: str) -> str:
        """Of one of `paths`."""
        return (self.back_url if path == paths.ARTIFACT else self.url).rstrip("/") + path

    def artifact_route(self, path: str) -> BaseRoute:
        """`path` is the whole path of `address(paths.ARTIFACT)` on the listener."""
        return soap_route(path, self.give)

    async def with_keys(self, work: Callable[[], Result]) -> Result:
        return await with_keys([*self.decryption_keys, self.signing_key], work)

    async def signed(self, message: Element) -> Element:
        return await self.signing_key.use(sign, message, self.signing_key, ETD)

    async def send(self, signed: Element, recipient: str, location: str, relay_state: str | None) -> str:
        """The URL for the browser. Only `recipient` can fetch the message, and only once."""
        artifact = Artifact.new(self.entity_id, paths.ARTIFACT_INDEX)
        url = bindings.artifact_url(location, artifact, relay_state)
        await self.ledger.keep(artifact, recipient, serialise(signed), datetime.now(UTC))
        return url

    async def fetch(self, artifact: Artifact, tag: str, role: Role) -> Verified:
        """The message behind another party's artifact: verified, but not yet checked or spent."""
        listing = self.directory.listing(self.directory.issuer_of(artifact.source_id), role)
        services = {each.index: each.location for each in listing.artifact if each.binding == BY_SOAP}
        if (location := services.get(artifact.endpoint_index)) is None:
            raise Rejected("the artifact's issuer has no ArtifactResolutionService of that index")
        ask = issued(_RESOLVE, self.entity_id, datetime.now(UTC), Destination=location)
        add(ask, f"{SAMLP}Artifact", artifact.encoded())
        envelope = await self.client.call(location, bindings.soap_envelope(await self.signed(ask)))
        now = datetime.now(UTC)
        answer = bindings.read_soap(envelope, _RESOLVED, {listing.peer.entity_id: listing.peer}, now)
        # It answers an ID that was made for this one call, so it cannot be a replay.
        own = answer.element.get("Destination", "")
        check_message(answer, destination=own, in_response_to=ask.get("ID"), now=now, back_channel=True)
        inside = answer.element.find(tag)
        if failure_in(answer.element) or inside is None or _is_refusal(inside):
            raise Rejected("the artifact is unknown, used, expired or stands for another kind of message")
        return answer.inner(tag, now, signed=False)

    async def give(self, envelope: bytes, certificate: x509.Certificate) -> bytes:
        """The answer to an ArtifactResolve that came with this TLS client certificate."""
        now = datetime.now(UTC)
        ask = bindings.read_soap(envelope, _RESOLVE, self.directory.peers("spsso", "idpsso"), now)
        require_own_certificate(certificate, ask.peer, self.wire, now)
        own = self.address(paths.ARTIFACT)
        once = check_message(ask, destination=own, in_response_to=None, now=now, back_channel=True)
        await self.ledger.spend(once)
        try:
            artifact = Artifact.read(text(one(ask.element, f"{SAMLP}Artifact")))
            message = await self.ledger.redeem(artifact, ask.peer.entity_id, now)
        except Rejected as error:
            refusal = with_status(
                issued(_RESPONSE, self.entity_id, now), Failure("Requester", None, str(error))
            )
            message = serialise(await self.signed(refusal))
        answer = with_status(issued(_RESOLVED, self.entity_id, now, InResponseTo=once.id))
        return bindings.soap_envelope(await self.signed(enclosing(answer, answer, [message])))


def _is_refusal(message: Element) -> bool:
    """eTD says that an artifact cannot be supplied by a Response that answers nothing."""
    return message.tag == _RESPONSE and not message.get("InResponseTo") and failure_in(message) is not None
