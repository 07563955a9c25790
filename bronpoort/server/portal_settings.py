"""`[portal]`."""

from typing import Literal

from bronpoort.documents import Model
from bronpoort.server.setting_types import Port, WebAddress


class PortalSettings(Model):
    login: Literal["test"]
    url: WebAddress | None = None
    loopback_port: Port | None = None
