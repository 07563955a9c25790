"""Switching on the demo's OOTS bridge. In memory only, since the stand-in access point ends with the demo."""

from contextlib import closing

import sqlalchemy as sa

from bronpoort.catalog.reader import read_catalog
from bronpoort.demo import access_point
from bronpoort.demo.federation import OUTSIDE_PORT, Federation
from bronpoort.demo.procedure.requester import SERVICE, Requester
from bronpoort.demo.procedure.site import Procedure
from bronpoort.server.oots_settings import OotsSettings
from bronpoort.server.parts import open_register


def open_procedure(federation: Federation, poll_seconds: float) -> Procedure | None:
    """Last of all changes to the settings. None if the folder has an [oots] of its own, or lacks a part."""
    config, origin = federation.config, f"http://localhost:{federation.port + OUTSIDE_PORT}"
    service = read_catalog(federation.folder / "policy").services.get(SERVICE)
    if config.oots or not (config.portal and service and service.evidence):
        return None
    table = {
        "name": "Fictitious register",
        "database": "data/brp.db",
        "persons": {"geslacht": "geslacht"},
        "domibus": {"url": origin + access_point.PATH, "poll_seconds": poll_seconds},
    }
    settings = OotsSettings.model_validate(table, context={"base": federation.folder})
    federation.config = config.model_copy(update={"oots": settings})
    return Procedure(origin, Requester(settings.agent(config.fsc.oin), service.evidence.classification))


def forget_mail(federation: Federation) -> None:
    """The stand-in remembers nothing of this run, so the next could never learn what became of it."""
    with closing(open_register(federation.config)) as register, register.database.transaction() as connection:
        if sa.inspect(connection).has_table("oots_exchanges"):
            for table in ("oots_outbox", "oots_exchanges"):
                connection.execute(sa.delete(sa.table(table)))
