"""Before any route with mutual TLS: is the certificate revoked, and for whom does a proxy speak?"""

import logging
import time
from collections.abc import Set
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from starlette.types import ASGIApp, Receive, Scope, Send

from bronpoort.errors import Refusal
from bronpoort.fsc import errors
from bronpoort.fsc.errors import FscError
from bronpoort.fsc.forwarded import OtherInway, Vouched, forwarded_certificate
from bronpoort.fsc.peers import Peer, read_peer
from bronpoort.fsc.tracing import Trace
from bronpoort.keys.certificates import public_key_thumbprint
from bronpoort.keys.trust import ListOverdue, NoPath, Revoked, Trust, Untrusted
from bronpoort.pep import http
from bronpoort.pep.gate import Gate
from bronpoort.pep.parties import Call

# What the guard adds to a request's scope.
TRUST, VOUCHED = "bronpoort.trust", "bronpoort.vouched"

_THROUGH_AN_INWAY = ("/graphql", "/graphql/explain", "/v1/.well-known/jwks.json")
_NAMELESS = Peer("(no OIN)", "", "", "", 0)
_REPEAT_SECONDS = 60
_operator = logging.getLogger("bronpoort")


@dataclass(frozen=True, slots=True)
class Proxy:
    keys: Set[str]
    """Thumbprints of the public keys that it connects with."""
    header: bytes
    inway: OtherInway | None


class Guard:
    def __init__(self, app: ASGIApp, gate: Gate, trust: Trust, proxy: Proxy | None) -> None:
        self._app, self._gate, self._trust, self._proxy = app, gate, trust, proxy
        self._has_lists = bool(trust.lists)
        self._quiet_until: dict[str, float] = {}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        connected = judged = scope["extensions"]["tls"]["client_cert_chain"][0]
        try:
            if self._has_lists:  # The rest was checked in the handshake.
                self._trust.verify_client(connected)
            if self._proxy and _key_of(connected) in self._proxy.keys:
                if self._proxy.inway:
                    scope[VOUCHED] = self._vouched(scope, self._proxy.inway)
                    _show_certificates(scope)
                else:
                    judged = self._forwarded(scope, self._proxy)
                    self._trust.verify_client(judged)
                    _show_certificates(scope, judged)
        except Untrusted as fault:
            # Anyone can make a certificate with another's OIN, so only a real one names the caller.
            real = isinstance(fault, Revoked | ListOverdue)
            await self._turn_away(scope, send, judged if real else connected, self._as_error(fault))
        except FscError as error:
            await self._turn_away(scope, send, connected, error)
        else:
            scope[TRUST] = self._trust
            await self._app(scope, receive, send)

    def _forwarded(self, scope: Scope, proxy: Proxy) -> str:
        pem = forwarded_certificate([value for name, value in scope["headers"] if name == proxy.header])
        if _key_of(pem) in proxy.keys:
            raise FscError(errors.CERTIFICATE_REFUSED, "The proxy cannot be its own caller.")
        return pem

    def _vouched(self, scope: Scope, inway: OtherInway) -> Vouched:
        vouched = inway.admit(http.headers_of(scope).get("fsc-authorization"), int(time.time()))
        try:
            self._trust.require_unrevoked(vouched.manager_certificate)
        except Revoked:
            raise FscError(errors.TOKEN_INVALID, "The token's Manager has a revoked certificate.") from None
        if scope["path"] not in _THROUGH_AN_INWAY:
            raise FscError(errors.SERVICE_NOT_FOUND, "Through this Inway, send queries to /graphql.")
        return vouched

    def _as_error(self, fault: Untrusted) -> FscError:
        if isinstance(fault, ListOverdue):
            self._tell_operator(fault.detail)
            return FscError(errors.UNAVAILABLE, f"{fault} Try again later, or tell the bronhouder.")
        if isinstance(fault, NoPath):
            self._tell_operator(
                "a caller's certificate has no valid chain within server.client_ca; "
                "with crls or a proxy, that file must hold the intermediate authorities too"
            )
        return FscError(errors.CERTIFICATE_REFUSED, str(fault))

    def _tell_operator(self, problem: str) -> None:
        if (now := time.monotonic()) >= self._quiet_until.get(problem, 0):
            self._quiet_until[problem] = now + _REPEAT_SECONDS
            _operator.error("%s", problem)

    async def _turn_away(self, scope: Scope, send: Send, certificate: str, error: FscError) -> None:
        peer, trace = _NAMELESS, Trace.continuing(http.headers_of(scope).get("traceparent"))
        with suppress(FscError):
            peer = read_peer(certificate)
        with suppress(Refusal):
            stranger = Call(peer, "", "", "", trace, time.time())
            await self._gate.turn_away("door", stranger, Refusal.because(error.code, str(error)))
        body = error.body()
        if scope["path"] == "/v1/token":  # An OAuth client looks for other members.
            oauth_code = "temporarily_unavailable" if error.code == errors.UNAVAILABLE else "invalid_client"
            body |= {"error": oauth_code, "error_description": str(error)}
        await http.send_json(send, error.status, body, {"traceparent": trace.traceparent} | error.headers())


def _show_certificates(scope: Scope, *chain: str) -> None:
    """The connection's own `tls` is shared with its other requests, and must stay as it is."""
    extensions = scope["extensions"]
    scope["extensions"] = extensions | {"tls": extensions["tls"] | {"client_cert_chain": chain}}


@lru_cache(maxsize=4096)
def _key_of(pem: str) -> str | None:
    try:
        return public_key_thumbprint(x509.load_pem_x509_certificate(pem.encode()))
    except (ValueError, UnsupportedAlgorithm, x509.InvalidVersion):
        return None
