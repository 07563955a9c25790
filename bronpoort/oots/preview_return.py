"""The way back that OOTS 1.0 adds to the preview's link."""

from collections.abc import Mapping

from bronpoort.oauth.redirects import MAX_URI, is_redirect_uri
from bronpoort.oots.exchanges import WayBack


def way_back_in(query: Mapping[str, str], *, secure: bool) -> WayBack | None:
    """Plain http only to the person's own machine, and only from a portal that is plain itself."""
    url = query.get("returnurl", "")
    schemes = ("https://",) if secure else ("https://", "http://")
    # A procedure's portal may keep its place in the fragment.
    if len(url) > MAX_URI or not (url.startswith(schemes) and is_redirect_uri(url.replace("#", "?", 1))):
        return None
    # A form cannot PUT, so that becomes a link too.
    return WayBack(url, vouched=False, by_post=query.get("returnmethod", "").upper() == "POST")
