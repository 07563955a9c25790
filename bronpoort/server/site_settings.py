"""Where a site for citizens is reached."""

from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator

from bronpoort.documents import Model
from bronpoort.errors import InputError
from bronpoort.server.setting_types import Port, WebAddress


def _origin(url: str) -> str:
    """As a browser spells it in the Origin header."""
    parts = urlsplit(url)
    if parts.path.strip("/") or parts.query or parts.fragment or not url.isascii():
        raise ValueError("these pages need a host of their own: give a URL in ASCII, without a path")
    usual_port = ":443" if parts.scheme == "https" else ":80"
    return f"{parts.scheme}://{parts.netloc.lower().removesuffix(usual_port)}"


class SiteSettings(Model):
    url: Annotated[WebAddress, AfterValidator(_origin)] | None = None
    loopback_port: Port | None = None

    def address(self, public_port: int | None) -> str:
        """Where browsers reach the site."""
        own = f"https://localhost:{public_port}" if public_port else f"http://localhost:{self.loopback_port}"
        return self.url or _origin(own)

    def checked_address(self, public_port: int | None, name: str, table: str) -> str:
        if not (public_port or self.loopback_port):
            raise InputError(
                f"{name} has no port to be served on: "
                f"set 'public_port' in [server] or 'loopback_port' in [{table}], or take [{table}] out"
            )
        url = self.address(public_port)
        if url.startswith("http:") and not self.loopback_port:
            raise InputError(f"{name}'s 'url' is plain http, which needs 'loopback_port' in [{table}]")
        return url
