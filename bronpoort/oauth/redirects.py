"""Where a browser may be sent back to."""

import re
from urllib.parse import quote, urlencode, urlsplit

from bronpoort.hosts import LOOPBACK

MAX_URI = 2000

_URI = re.compile(r"[a-z][a-z0-9+.-]{1,99}:/[A-Za-z0-9._~:/?@!$&'()*+,;=%\[\]-]*")
# What a browser opens itself, instead of handing it to an app.
_BROWSERS_OWN = frozenset(
    {"about", "blob", "chrome", "data", "file", "filesystem", "ftp", "intent", "javascript", "vbscript"}
    | {"view-source", "ws", "wss"}
)


def is_redirect_uri(uri: str) -> bool:
    """https, http on the person's own machine, or an app's own scheme. No fragment and no user name."""
    if len(uri) > MAX_URI or not _URI.fullmatch(uri):
        return False
    try:
        parts = urlsplit(uri)
        if "@" in parts.netloc or parts.port == 0:
            return False
    except ValueError:
        return False
    if parts.scheme == "http":
        return parts.hostname in LOOPBACK
    return bool(parts.hostname) if parts.scheme == "https" else parts.scheme not in _BROWSERS_OWN


def place_of(uri: str) -> str:
    """For a person: the site's host, or the app's scheme."""
    parts = urlsplit(uri)
    return parts.netloc if parts.scheme in ("http", "https") else f"{parts.scheme}://"


def with_query(uri: str, **members: str | None) -> str:
    query = urlencode({name: value for name, value in members.items() if value is not None}, quote_via=quote)
    return f"{uri}{'&' if '?' in uri else '?'}{query}"
