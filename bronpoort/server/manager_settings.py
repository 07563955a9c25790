"""`[manager]`."""

from typing import Annotated

from pydantic import Field, IPvAnyNetwork

from bronpoort.documents import Model, OneOrMore
from bronpoort.server.setting_types import DatabaseUrl


class ManagerSettings(Model):
    database: DatabaseUrl
    max_pending: Annotated[int, Field(ge=1, le=1000)] = 20
    networks: Annotated[tuple[IPvAnyNetwork, ...], OneOrMore] = ()
    timeout_seconds: Annotated[float, Field(gt=0, le=60)] = 10
