"""The authorisation server and its resources, on the portal's origin.

`open_wallet` and `open_verification` each `add` their resource to the server, and give their routes: `public`
for the portal's origin, `certified` for the door.
"""

from dataclasses import replace

from bronpoort.oauth.parts import Parts
from bronpoort.oauth.server import AuthorisationServer
from bronpoort.oauth.steps import Steps
from bronpoort.portal.approving import PortalScreens
from bronpoort.portal.parts import Portal
from bronpoort.server.wiring import Running, Served
from bronpoort.store.migrate import migrate
from bronpoort.store.once import MIGRATIONS, Once


def open_oauth(running: Running, portal: Portal) -> tuple[Portal, Served]:
    """With the portal that also asks for approvals."""
    config, database = running.config, portal.register.database
    migrate(database, MIGRATIONS)
    steps = Steps(once := Once(database))
    portal = replace(portal, approvals=steps)
    server = AuthorisationServer(
        Parts(
            issuer=portal.url,
            door=config.server.address,
            gate=running.gate,
            register=portal.register,
            signer=portal.signer,
            once=once,
            steps=steps,
            screens=PortalScreens(portal, steps),
        )
    )
    served = [Served(public=[*server.endpoints(), *server.pages()], certified=server.endpoints())]
    if config.wallet:
        from bronpoort.server.wallet import open_wallet

        served.append(open_wallet(running, server, is_test=portal.login.is_test))
    if config.verification:
        from bronpoort.server.verification import open_verification

        served.append(open_verification(running, server))
    return portal, Served(
        public=[route for one in served for route in one.public],
        certified=[route for one in served for route in one.certified],
    )
