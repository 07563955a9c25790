"""What the portal is made of."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from bronpoort.catalog.model import Service
from bronpoort.consent.register import ConsentRegister
from bronpoort.keys.jose import Signer
from bronpoort.mandates.register import MandateRegister
from bronpoort.pep.consents import OwnConsents
from bronpoort.pep.gate import Gate
from bronpoort.pep.persons import Persons
from bronpoort.pep.registers import Registers
from bronpoort.pep.releases import ReleasesOf
from bronpoort.portal.login import Login
from bronpoort.portal.requests import Requests
from bronpoort.portal.sessions import Sessions

if TYPE_CHECKING:
    from bronpoort.oauth.steps import Steps


@dataclass(frozen=True, slots=True)
class Asker:
    name: str
    return_urls: tuple[str, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class Portal:
    url: str
    """An origin, without a closing slash."""
    oin: str
    gate: Gate
    registers: Registers
    consents: OwnConsents
    register: ConsentRegister
    requests: Requests
    sessions: Sessions
    persons: Persons
    login: Login
    signer: Signer
    releases: ReleasesOf
    parties: Mapping[str, Asker]
    """By OIN."""
    start_ticked: bool
    approvals: "Steps | None" = None
    """The authorisation server's, if there is one."""

    @property
    def secure(self) -> bool:
        return self.url.startswith("https:")

    @property
    def mandates(self) -> MandateRegister | None:
        """The register by which this installation judges logins."""
        held = self.gate.logins.mandates if self.gate.logins else None
        return held if isinstance(held, MandateRegister) else None

    def returns_to(self, oin: str, url: str) -> bool:
        return oin in self.parties and url in self.parties[oin].return_urls

    async def sectors_of(self, oin: str, service: Service | None) -> tuple[str, ...]:
        wanted = service.providers.sector if service and oin not in service.providers.oin else ()
        return await self.registers.sectors(oin, wanted)

    def name_of(self, oin: str) -> str:
        return self.parties[oin].name if oin in self.parties else f"OIN {oin}"
