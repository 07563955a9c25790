"""The provider of attestations for wallets, wired to an installation."""

from bronpoort.credentials.trusted import TrustedList
from bronpoort.errors import InputError
from bronpoort.keys.secret import SecretKey
from bronpoort.keys.signing import SigningKey
from bronpoort.oauth.server import AuthorisationServer
from bronpoort.pep.consents import OwnConsents
from bronpoort.portal.paths import OVERVIEW
from bronpoort.server.wallet_settings import WalletSettings
from bronpoort.server.wiring import Running, Served
from bronpoort.wallet.endpoints import Endpoints
from bronpoort.wallet.nonces import Nonces
from bronpoort.wallet.pages import Pages
from bronpoort.wallet.parts import Provider
from bronpoort.wallet.register import CredentialRegister
from bronpoort.wallet.resource import WalletResource


def open_wallet(running: Running, server: AuthorisationServer, *, is_test: bool) -> Served:
    config, consents = running.config, running.gate.consents
    assert config.wallet and isinstance(consents, OwnConsents) and consents.register
    provider = Provider(
        url=server.issuer,
        oin=config.fsc.oin,
        name=config.wallet.name,
        gate=running.gate,
        key=load_seal(config.wallet),
        wallet_providers=TrustedList.load(config.wallet.wallet_providers, config.wallet.crls),
        register=CredentialRegister(consents.register.database),
        # The one secret that all replicas are sure to share.
        nonces=Nonces(SecretKey.load(config.logbook.key).derive("wallet nonce 1")),
        once=server.once,
    )
    server.add(resource := WalletResource(provider))
    pages = Pages(provider, resource, server, OVERVIEW, is_test)
    return Served(public=[*Endpoints(provider, resource, server).routes(), *pages.routes()])


def load_seal(settings: WalletSettings) -> SigningKey:
    key = SigningKey.load(settings.key, settings.certificate)
    if not key.algorithm.startswith("ES"):
        problem = "wallets verify EC signatures, and this certifies an RSA key; use one on P-256 in [wallet]"
        raise InputError(problem, path=settings.certificate)
    return key
