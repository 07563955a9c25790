"""The toestemmingsportaal, wired to an installation."""

import logging
from urllib.parse import urlsplit

from starlette.routing import Router

from bronpoort.errors import InputError
from bronpoort.keys.jose import Signer
from bronpoort.pep.consents import OwnConsents
from bronpoort.pep.persons import Persons
from bronpoort.portal import asking, site
from bronpoort.portal.parts import Asker, Portal
from bronpoort.portal.requests import Requests
from bronpoort.portal.sessions import Sessions
from bronpoort.portal.trial_login import TrialLogin
from bronpoort.server.directory import party_name
from bronpoort.server.federation import releases_reader
from bronpoort.server.listeners import Listener
from bronpoort.server.wiring import Running, Served

_operator = logging.getLogger("bronpoort")


def serve_portal(running: Running) -> Served:
    config, consents = running.config, running.gate.consents
    if (settings := config.portal) is None:
        return Served()
    if not (config.server.public_port or settings.loopback_port):
        raise InputError(
            "the portal has no port to be served on: "
            "set 'public_port' in [server] or 'loopback_port' in [portal], or take [portal] out"
        )
    url = settings.address(config.server.public_port)
    if url.startswith("http:") and not settings.loopback_port:
        raise InputError("the portal's 'url' is plain http, which needs 'loopback_port' in [portal]")
    if urlsplit(url).hostname not in ("localhost", "127.0.0.1", "::1"):
        _operator.warning("the portal at %s has the test login: anyone can be any test person", url)
    assert isinstance(consents, OwnConsents) and consents.register and consents.authority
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
        login=TrialLogin(),
        signer=Signer(running.signing_key),
        releases=releases_reader(running),
        parties={
            party.oin: Asker(party_name(config, name), party.return_urls)
            for name, party in config.parties.items()
        },
        start_ticked=settings.optional_items == "ticked",
    )
    pages, port = site.routes(portal), settings.loopback_port
    plain = Router(pages, redirect_slashes=False, default=site.not_found(portal))
    return Served(
        certified=asking.routes(portal),
        public=pages if portal.secure else (),
        listeners=[Listener(plain, "127.0.0.1", port, None)] if port else (),
    )
