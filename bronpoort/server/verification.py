"""The Authentic Source Interface, wired to an installation."""

from bronpoort.keys.signing import SigningKey
from bronpoort.oauth.server import AuthorisationServer
from bronpoort.pep.consents import OwnConsents
from bronpoort.server.wiring import Running, Served
from bronpoort.verification.clients import Clients
from bronpoort.verification.endpoints import Endpoints
from bronpoort.verification.listing import Listing
from bronpoort.verification.resource import VerificationResource


def open_verification(running: Running, server: AuthorisationServer) -> Served:
    settings, consents = running.config.verification, running.gate.consents
    assert settings and isinstance(consents, OwnConsents) and consents.register
    key = SigningKey.load(settings.signing_key, settings.signing_certificate)
    resource = VerificationResource(
        url=server.issuer,
        gate=running.gate,
        clients=Clients(consents.register.database),
        listing=Listing(settings.trusted_list),
        sector=settings.sector,
    )
    server.add(resource)
    routes = Endpoints(server, resource, key, settings.legal_name).routes()
    return Served(public=routes, certified=routes)
