"""The toestemmingsportaal, wired to an installation."""

from bronpoort.server.wiring import Running, Served


def serve_portal(running: Running) -> Served:
    return Served()
