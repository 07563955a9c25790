"""The ArtifactResolutionService over HTTP: who is calling, and SOAP's way to refuse."""

import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import datetime

from cryptography import x509
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from bronpoort.errors import Refusal, Unavailable, without_values
from bronpoort.fsc.errors import FscError
from bronpoort.fsc.peers import Peer as Caller
from bronpoort.fsc.peers import verified_pem
from bronpoort.keys.revocation import MALFORMED
from bronpoort.pep import http
from bronpoort.saml.bindings import soap_envelope
from bronpoort.saml.etd.back_channel import SOAP_TYPE
from bronpoort.saml.etd.names import oin_of
from bronpoort.saml.etd.wire import Wire
from bronpoort.saml.peers import Peer
from bronpoort.xmldoc.document import MAX_BYTES, Rejected, add, new
from bronpoort.xmldoc.names import SOAP

Resolve = Callable[[bytes, x509.Certificate], Awaitable[bytes]]

_UNCACHED = {"cache-control": "no-cache, no-store", "pragma": "no-cache"}
_operator = logging.getLogger("bronpoort")


def soap_route(path: str, resolve: Resolve) -> Route:
    async def serve(request: Request) -> Response:
        try:
            certificate = _client_certificate(request)
            body = await http.read_body(http.headers_of(request.scope), request.receive, MAX_BYTES)
            return Response(await resolve(body, certificate), 200, _UNCACHED, SOAP_TYPE)
        except Refusal as error:
            return _fault(413 if isinstance(error, http.BodyTooLarge) else 400, "Client", str(error))
        except Rejected as error:
            return _fault(403, "Client", str(error))
        except Exception as error:
            _operator.error(
                "artifacts: %s", error if isinstance(error, Unavailable) else without_values(error)
            )
            return _fault(500, "Server", "the artifact cannot be resolved right now")

    return Route(path, serve, methods=["POST"])


def require_own_certificate(certificate: x509.Certificate, signer: Peer, wire: Wire, now: datetime) -> None:
    """The listener has verified the certificate's chain, which is what gives its OIN any worth."""
    if now > certificate.not_valid_after_utc:
        raise Rejected("the TLS client certificate has expired")
    keys = (*signer.signing_keys, *signer.encryption_keys)
    if any(key.certificate.public_key() == certificate.public_key() for key in keys):
        return
    with suppress(FscError):
        if wire.tls_client == "same_oin" and Caller.from_certificate(certificate).oin == oin_of(
            signer.entity_id
        ):
            return
    raise Rejected("the TLS client certificate is not of the party that signed")


def _client_certificate(request: Request) -> x509.Certificate:
    if pem := verified_pem(request.scope):
        with suppress(*MALFORMED):
            return x509.load_pem_x509_certificate(pem.encode())
    raise Rejected("connect with a TLS client certificate")


def _fault(status: int, side: str, reason: str) -> Response:
    fault = new(f"{SOAP}Fault")
    add(fault, "faultcode", f"soap:{side}")
    add(fault, "faultstring", reason)
    return Response(soap_envelope(fault), status, _UNCACHED, SOAP_TYPE)
