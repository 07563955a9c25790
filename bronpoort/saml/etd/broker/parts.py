"""What the broker's pages work with."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from bronpoort.catalog.attributes import LOAS
from bronpoort.catalog.etd import INBOUND
from bronpoort.mandates.model import Citizen
from bronpoort.pages.visit import Site
from bronpoort.saml.etd.desk import Desk
from bronpoort.saml.etd.entity import Entity
from bronpoort.saml.etd.model import Request
from bronpoort.saml.etd.names import oin_of, role_of
from bronpoort.saml.etd.orders import Order
from bronpoort.saml.etd.requester import Requester
from bronpoort.saml.etd.responder import Responder
from bronpoort.store.once import Once

BASE = "/etd/hm"
CHOICE, REPRESENTING, AGREEING = (f"{BASE}/{name}" for name in ("keuze", "namens", "toestemming"))


@dataclass(frozen=True, slots=True)
class AuthenticationService:
    entity_id: str
    relayed: bool
    """Whether it encrypts for the dienstverlener itself, so that the broker only passes that on."""
    answers_ages: bool
    """If not, it is asked for the birth date, which goes no further than the broker."""

    @property
    def is_abroad(self) -> bool:
        return role_of(self.entity_id) == "EB"


@dataclass(frozen=True, slots=True)
class Provider:
    oin: str | None = None
    """For a dienstverlener whose EntityID does not hold it."""
    graphql_only: bool = False
    asks_for_abroad: bool = False
    """Whether it may name a provider in another member state as the one who asks."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Broker:
    site: Site
    entity: Entity
    responder: Responder
    requester: Requester
    desk: Desk
    kept: Once
    services: Mapping[str, AuthenticationService]
    providers: Mapping[str, Provider]
    """By EntityID. Only those about which the configuration says something."""
    identify: Callable[[bytes], Citizen]
    """From a BSN that was encrypted for the scheme authority. Blocks."""
    start_ticked: bool

    def provider(self, entity_id: str) -> Provider:
        return self.providers.get(entity_id, Provider())

    def oin_of(self, entity_id: str) -> str | None:
        return self.provider(entity_id).oin or oin_of(entity_id)

    def reader_of(self, request: Request, order: Order) -> str:
        """The EntityID for which to encrypt: under dienstbemiddeling, the dienstaanbieder's."""
        if order.asked_as == order.instance:
            return request.issuer
        theirs = (one for one in self.entity.directory.entity_ids("spsso") if self.oin_of(one) == order.party)
        return min(theirs, default=f"urn:etoegang:DV:{order.party}:entities:0")

    def services_for(self, order: Order) -> list[AuthenticationService]:
        """Those that can serve it, as far as their metadata says."""
        directory = self.entity.directory
        known = set(directory.entity_ids("idpsso"))
        return [
            one
            for one in self.services.values()
            if one.entity_id in known
            and LOAS.index(directory.highest_level(one.entity_id) or order.level) >= LOAS.index(order.level)
            and (order.instance.is_classified(INBOUND) or not one.is_abroad)
        ]
