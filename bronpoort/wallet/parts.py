"""What the wallet provider is made of."""

from dataclasses import dataclass

from bronpoort.catalog.model import Text
from bronpoort.credentials.trusted import TrustedList
from bronpoort.keys.signing import SigningKey
from bronpoort.pep.approved import Asker
from bronpoort.pep.gate import Gate
from bronpoort.store.once import Once
from bronpoort.wallet import paths
from bronpoort.wallet.attestations import Offered
from bronpoort.wallet.nonces import Nonces
from bronpoort.wallet.register import CredentialRegister


@dataclass(slots=True, kw_only=True)
class Provider:
    url: str
    """The issuer's identifier: the portal's origin."""
    oin: str
    name: Text
    gate: Gate
    key: SigningKey
    wallet_providers: TrustedList
    register: CredentialRegister
    nonces: Nonces
    once: Once
    _offered: Offered | None = None

    @property
    def offered(self) -> Offered:
        policy = self.gate.policy
        if self._offered is None or self._offered.policy is not policy:
            self._offered = Offered(policy, self.oin)
        return self._offered

    @property
    def asker(self) -> Asker:
        return Asker(self.oin, "wallet")

    def status_uri(self, number: int) -> str:
        return self.url + paths.STATUS.format(number=number)
