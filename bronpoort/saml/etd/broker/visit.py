"""A request to one of the broker's pages."""

from starlette.requests import Request
from starlette.responses import Response

from bronpoort.saml.etd.broker.parts import Broker
from bronpoort.saml.etd.broker.state import Pending
from bronpoort.saml.etd.flow import FlowVisit
from bronpoort.saml.etd.model import Failure
from bronpoort.saml.etd.statuses import Halt


class Visit(FlowVisit[Pending]):
    kind = "etd login"

    def __init__(self, broker: Broker, request: Request) -> None:
        super().__init__(broker.site, request, broker.kept, Pending)
        self.broker = broker

    async def tell(self, halt: Halt) -> Response:
        return await self.fail(halt.failure(self.broker.entity.wire))

    async def fail(self, failure: Failure) -> Response:
        return self.redirect(await self.broker.responder.answer(self.asked, failure, role="broker"))

    def party_name(self, pending: Pending) -> str:
        """From the catalog or the metadata, and only for a berichtenservice from the request."""
        country, _, name = (pending.abroad or "").partition(":")
        name = name or self.recipient_name(pending)
        return f"{name} ({country})" if country else name

    def recipient_name(self, pending: Pending) -> str:
        order, directory = pending.order, self.broker.entity.directory
        own = (
            directory.name(pending.request.issuer, self.language) if order.instance == order.asked_as else ""
        )
        return order.instance.organisation or own or order.party

    def service_name(self, entity_id: str) -> str:
        return self.broker.entity.directory.name(entity_id, self.language) or entity_id
