"""A SAML message as a browser brings it."""

from bronpoort.errors import Refusal
from bronpoort.pages.visit import Visit
from bronpoort.pep import http
from bronpoort.saml.bindings import MAX_FORM_BYTES
from bronpoort.xmldoc.document import Rejected


async def arrival(visit: Visit) -> tuple[str, bytes, bytes]:
    """The method, query and body as they came."""
    request, body = visit.request, b""
    if request.method == "POST":
        try:
            body = await http.read_body(http.headers_of(request.scope), request.receive, MAX_FORM_BYTES)
        except Refusal as error:
            raise Rejected(str(error)) from None
    return request.method, request.scope["query_string"], body
