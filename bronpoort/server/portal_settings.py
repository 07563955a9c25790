"""`[portal]`."""

from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator

from bronpoort.documents import Model
from bronpoort.server.setting_types import Port, WebAddress


def _origin(url: str) -> str:
    """As a browser spells it in the Origin header."""
    parts = urlsplit(url)
    if parts.path.strip("/") or parts.query or parts.fragment or not url.isascii():
        raise ValueError("the portal needs a host of its own: give a URL in ASCII, without a path")
    usual_port = ":443" if parts.scheme == "https" else ":80"
    return f"{parts.scheme}://{parts.netloc.lower().removesuffix(usual_port)}"


class PortalSettings(Model):
    login: Literal["test"]
    url: Annotated[WebAddress, AfterValidator(_origin)] | None = None
    loopback_port: Port | None = None
    optional_items: Literal["ticked", "unticked"] = "ticked"

    def address(self, public_port: int | None) -> str:
        """Where browsers reach the portal."""
        own = f"https://localhost:{public_port}" if public_port else f"http://localhost:{self.loopback_port}"
        return self.url or _origin(own)
