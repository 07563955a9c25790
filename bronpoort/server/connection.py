"""An HTTP connection that tells the application who is on the other end."""

import asyncio
import socket
import ssl
from contextlib import suppress
from typing import Any

from uvicorn.protocols.http.httptools_impl import STATUS_LINE, HttpToolsProtocol

MAX_HEAD_BYTES = 32 * 1024
HEAD_SECONDS = 10.0
BODY_SECONDS = 60.0

_LINGER_SECONDS = 2.0
_TLS_VERSIONS = {"TLSv1.2": 0x0303, "TLSv1.3": 0x0304}


def _tls_extension(tls: ssl.SSLObject) -> dict[str, Any]:
    """The ASGI `tls` extension, with None for what the ssl module does not tell."""
    certificate = tls.getpeercert(binary_form=True)
    return {
        "server_cert": None,
        "client_cert_chain": (ssl.DER_cert_to_PEM_cert(certificate),) if certificate else (),
        "tls_version": _TLS_VERSIONS.get(tls.version() or ""),
        "cipher_suite": None,
    }


class TlsHttpProtocol(HttpToolsProtocol):
    """Adds what uvicorn lacks: the client's certificate, and limits on a request's head and pace."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self.access_log = False
        tls = transport.get_extra_info("ssl_object")
        self._extensions = {"tls": _tls_extension(tls)} if tls else {}
        self._socket = transport.get_extra_info("socket")
        # What the parser may still swallow before it must yield a head or a piece of body.
        self._room = MAX_HEAD_BYTES
        self._in_body = self._refused = False
        self._timer: asyncio.TimerHandle | None = self.loop.call_later(HEAD_SECONDS, self._close)
        if self.server_state.lame_duck:  # the handshake ended after the listener did
            transport.abort()

    def connection_lost(self, exc: Exception | None) -> None:
        self._stop_timer()
        self._unset_keepalive_if_required()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        start = 0
        while start < len(data):
            if self._refused or self.transport.is_closing():
                return
            piece = data[start : start + self._room]
            start += len(piece)
            self._room -= len(piece)
            super().data_received(piece)
            if not self._room:
                self._refuse(431, f"The request line and headers are larger than {MAX_HEAD_BYTES} bytes.")
        # Most requests arrive whole, and need no timer.
        if self._timer is None and (self._in_body or not (self._answering or self.timeout_keep_alive_task)):
            seconds = BODY_SECONDS if self._in_body else HEAD_SECONDS
            self._timer = self.loop.call_later(seconds, self._refuse, 408, "The request arrived too slowly.")

    def on_headers_complete(self) -> None:
        self._room = MAX_HEAD_BYTES
        self._stop_timer()
        self._unset_keepalive_if_required()
        self.scope["extensions"] = self._extensions.copy()  # type: ignore[typeddict-item]
        super().on_headers_complete()
        self._in_body = True
        # Trailers of a chunked body would otherwise be appended to the headers that the application holds.
        self.headers = []

    def on_body(self, body: bytes) -> None:
        self._room = MAX_HEAD_BYTES
        super().on_body(body)

    def on_message_complete(self) -> None:
        self._room, self._in_body = MAX_HEAD_BYTES, False
        self._stop_timer()
        super().on_message_complete()
        if not self._answering:  # answered before its body was in, so the connection is idle only now
            self.timeout_keep_alive_task = self.loop.call_later(self.timeout_keep_alive, self._close)

    def shutdown(self) -> None:
        """Close as soon as no answer is owed. Call it again until the connection is gone."""
        if self._answering:
            self.cycle.keep_alive = False
            return
        self._close()
        # An idle client never returns TLS's goodbye. Ending the input stops the wait for it and, unlike
        # an abort, still delivers what was written.
        with suppress(OSError), self._socket.dup() as duplicate:
            duplicate.shutdown(socket.SHUT_RD)

    def _unsupported_upgrade_warning(self) -> None:
        # The parser skips the body of a request for an upgrade, so what follows is not a next request.
        self.cycle.keep_alive = False
        self._refused = True

    @property
    def _answering(self) -> bool:
        return self.cycle is not None and not self.cycle.response_complete

    def _refuse(self, status: int, reason: str) -> None:
        self._refused = True
        self._stop_timer()
        if self._in_body or self._answering or self.transport.is_closing():
            self._close()  # the application may be writing an answer of its own
            return
        self.transport.write(
            STATUS_LINE[status]
            + b"content-type: text/plain; charset=utf-8\r\nconnection: close\r\n"
            + f"content-length: {len(reason)}\r\n\r\n{reason}".encode()
        )
        # Closing on a client that is still sending would reset the connection and lose the answer.
        self._timer = self.loop.call_later(_LINGER_SECONDS, self._close)

    def _stop_timer(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None

    def _close(self) -> None:
        if not self.transport.is_closing():
            self.transport.close()
