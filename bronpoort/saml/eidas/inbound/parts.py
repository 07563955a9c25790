"""What the inbound pages work with, and what they keep between two of them."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from starlette.requests import Request as WebRequest
from starlette.responses import Response

from bronpoort.catalog.attributes import BSN, PERSON_IDENTIFIERS
from bronpoort.pages.visit import Site
from bronpoort.saml.eidas.inbound.foreigners import Foreigners
from bronpoort.saml.eidas.model import Connector, Level
from bronpoort.saml.eidas.prefixes import Prefixes
from bronpoort.saml.eidas.translation import Parties
from bronpoort.saml.etd.desk import Desk
from bronpoort.saml.etd.entity import Entity
from bronpoort.saml.etd.flow import Flow, FlowVisit
from bronpoort.saml.etd.model import Failure, Request
from bronpoort.saml.etd.orders import Order
from bronpoort.saml.etd.responder import Responder
from bronpoort.saml.etd.statuses import Halt
from bronpoort.saml.koppelpunt.client import KoppelpuntClient
from bronpoort.store.once import Once

BASE, CONNECTOR_BASE = "/eidas/eb", "/eidas/connector"
COUNTRY, AGAIN = f"{BASE}/land", f"{BASE}/opnieuw"


@dataclass(frozen=True, slots=True, kw_only=True)
class Inbound:
    site: Site
    entity: Entity
    responder: Responder
    brokers: Collection[str]
    connector: Connector
    koppelpunt: KoppelpuntClient | None
    desk: Desk
    kept: Once
    foreigners: Foreigners
    prefixes: Prefixes


class Pending(Flow):
    step: Literal["choosing", "abroad", "koppelpunt", "again"] = "choosing"
    request: Request
    order: Order
    country: str = ""
    for_company: bool = False
    full_set: bool = False
    """Whether the person has been sent back for the whole minimum data set. That happens once."""
    sent: str = ""
    parties: Parties | None = None
    level: Level = "substantial"
    """What is asked, and then what was answered."""
    authenticated_at: int = 0
    removals: int = 0

    @property
    def needs_bsn(self) -> bool:
        """Whether the service takes no other identifier for someone who acts for themselves."""
        choices = (sets for sets in (self.order.identifiers, self.order.user_identifiers) if sets)
        return any(
            all(BSN in one or not PERSON_IDENTIFIERS.keys() >= set(one) for one in sets) for sets in choices
        )


class Visit(FlowVisit[Pending]):
    kind = "eidas inbound"

    def __init__(self, inbound: Inbound, request: WebRequest) -> None:
        super().__init__(inbound.site, request, inbound.kept, Pending)
        self.inbound = inbound

    async def tell(self, halt: Halt) -> Response:
        return await self.fail(halt.failure(self.inbound.entity.wire))

    async def fail(self, failure: Failure) -> Response:
        return self.redirect(await self.inbound.responder.answer(self.asked, failure, role="service"))


def party_name(pending: Pending) -> str:
    order = pending.order
    return order.instance.organisation or pending.request.question.provider_name or order.party
