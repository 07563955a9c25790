"""`[portal]`."""

from typing import Literal

from bronpoort.server.site_settings import SiteSettings


class PortalSettings(SiteSettings):
    login: Literal["test"]
    optional_items: Literal["ticked", "unticked"] = "ticked"
