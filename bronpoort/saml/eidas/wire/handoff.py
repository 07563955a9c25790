"""Sending the browser on to a node."""

from urllib.parse import urlsplit

from starlette.responses import Response

from bronpoort.pages.visit import Visit
from bronpoort.saml.eidas.model import Handoff


def handoff_page(visit: Visit, handoff: Handoff, *, keep_cookie: bool = False) -> Response:
    """With `keep_cookie` the browser is sure to have the visit's cookie afterwards.

    A page whose form leads to a redirect from here must itself have the address in `leaves_to`.
    """
    if not handoff.fields:
        return visit.redirect(handoff.url, cookie=visit.cookie if keep_cookie else None)
    if keep_cookie:
        _ = visit.browser
    target = urlsplit(handoff.url)
    visit.leaves_to += [handoff.url]
    return visit.page("handoff", None, url=handoff.url, host=target.hostname, fields=handoff.fields.items())
