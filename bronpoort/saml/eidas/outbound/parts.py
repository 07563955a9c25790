"""What the outbound pages work with, and what they keep while the person is at the broker."""

from dataclasses import dataclass
from typing import Literal

from starlette.requests import Request as WebRequest
from starlette.responses import Response

from bronpoort.logbook.writer import Logbook
from bronpoort.pages.visit import Site
from bronpoort.saml.eidas.model import Answer, Proxy, Request
from bronpoort.saml.eidas.outbound.brokers import Brokers
from bronpoort.saml.eidas.outbound.identifiers import UniquenessIds
from bronpoort.saml.eidas.outbound.services import Services
from bronpoort.saml.eidas.wire.handoff import handoff_page
from bronpoort.saml.etd.entity import Entity
from bronpoort.saml.etd.flow import Flow, FlowVisit
from bronpoort.saml.etd.model import Failure
from bronpoort.saml.etd.statuses import Halt
from bronpoort.store.once import Once

BASE, PROXY_BASE = "/eidas/dv", "/eidas/proxy"


@dataclass(frozen=True, slots=True, kw_only=True)
class Outbound:
    site: Site
    entity: Entity
    proxy: Proxy
    brokers: Brokers
    services: Services
    identifiers: UniquenessIds
    kept: Once
    logbook: Logbook


class Pending(Flow):
    step: Literal["away"] = "away"
    request: Request
    tried: tuple[str, ...] = ()
    """The brokers so far. The person is at the last."""
    sent: str = ""
    service_id: str = ""


class Visit(FlowVisit[Pending]):
    kind = "eidas outbound"

    def __init__(self, outbound: Outbound, request: WebRequest) -> None:
        super().__init__(outbound.site, request, outbound.kept, Pending)
        self.outbound = outbound

    async def tell(self, halt: Halt) -> Response:
        return await self.answer(halt.failure(self.outbound.entity.wire))

    async def answer(self, outcome: Answer | Failure) -> Response:
        return handoff_page(self, await self.outbound.proxy.answer(self.asked, outcome))
