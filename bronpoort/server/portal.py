"""The toestemmingsportaal, wired to an installation."""

import logging
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from urllib.parse import urlsplit

from bronpoort.hosts import LOOPBACK
from bronpoort.keys.jose import Signer
from bronpoort.pep.consents import OwnConsents
from bronpoort.pep.persons import Persons
from bronpoort.portal import asking, site
from bronpoort.portal.hosting import PortalHost
from bronpoort.portal.login import Beside, Login
from bronpoort.portal.parts import Asker, Portal
from bronpoort.portal.requests import Requests
from bronpoort.portal.sessions import Sessions
from bronpoort.portal.trial_login import TrialLogin
from bronpoort.server.directory import party_name
from bronpoort.server.federation import releases_reader
from bronpoort.server.portal_settings import PortalSettings
from bronpoort.server.telemetry.metrics import Metrics
from bronpoort.server.wiring import Running, Served, site_served

_operator = logging.getLogger("bronpoort")


@asynccontextmanager
async def serve_portal(running: Running, metrics: Metrics) -> AsyncIterator[list[Served]]:
    """With the edges whose pages are on its origin."""
    if (settings := running.config.portal) is None:
        yield []
        return
    portal, own = _open_portal(running, settings)
    async with AsyncExitStack() as stack:
        pages, more = [*own.public], []
        if running.config.oots:
            from bronpoort.server.oots import open_bridge  # The XML libraries are slow to import.

            opening = open_bridge(running, PortalHost(portal), portal.register.database, metrics)
            previews, rest = await stack.enter_async_context(opening)
            pages, more = [*pages, *previews.public], [rest]
        yield [
            site_served(portal.url, settings.loopback_port, pages, site.not_found(portal), own.certified),
            *more,
        ]


def _open_portal(running: Running, settings: PortalSettings) -> tuple[Portal, Served]:
    config, consents = running.config, running.gate.consents
    url = settings.checked_address(config.server.public_port, "the portal", "portal")
    if settings.login == "test" and urlsplit(url).hostname not in LOOPBACK:
        _operator.warning("the portal at %s has the test login: anyone can be any test person", url)
    assert isinstance(consents, OwnConsents) and consents.register and consents.authority
    saml = None
    if settings.saml:
        from bronpoort.server.portal_saml import SamlLogin

        saml = SamlLogin.open(config, settings.saml, consents.register.database, consents.authority)
    login: Login = saml or TrialLogin()
    wallet = None
    if settings.wallet:
        from bronpoort.server.portal_wallet import WalletLogin

        wallet = WalletLogin.open(url, settings.wallet, consents.register.database)
        login = wallet if settings.login == "wallet" else Beside(login, wallet)
    portal = Portal(
        url=url,
        oin=config.fsc.oin,
        gate=running.gate,
        registers=running.registers,
        consents=consents,
        register=consents.register,
        requests=Requests(consents.register.database),
        sessions=Sessions(consents.register.database),
        persons=Persons(consents.authority),
        login=login,
        signer=Signer(running.signing_key),
        releases=releases_reader(running),
        parties={
            party.oin: Asker(party_name(config, name), party.return_urls)
            for name, party in config.parties.items()
        },
        start_ticked=settings.optional_items == "ticked",
    )
    oauth = Served()
    if config.wallet or config.verification:
        from bronpoort.server.oauth import open_oauth

        portal, oauth = open_oauth(running, portal)
    pages = [*site.routes(portal), *oauth.public, *(saml.pages(portal) if saml else ())]
    pages += wallet.pages(portal) if wallet else []
    certified = [*asking.routes(portal), *oauth.certified, *([saml.artifact_route()] if saml else ())]
    return portal, Served(certified=certified, public=pages)
