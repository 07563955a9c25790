"""Calling one peer's server and no other."""

import ssl
from functools import lru_cache
from typing import Any

import aiohttp

from bronpoort.errors import BronpoortError
from bronpoort.fsc.peers import Peer, read_peer
from bronpoort.keys.trust import Trust


class OnlyPeer(aiohttp.TCPConnector):
    """Hangs up before a byte of a request is sent, unless the server has this OIN and is not revoked.

    It judges a kept-alive connection anew for each request.
    """

    def __init__(self, oin: str, trust: Trust, **options: Any) -> None:
        super().__init__(**options)
        self._oin, self._trust = oin, trust
        self.name = ""

    async def connect(self, *arguments: Any, **options: Any) -> aiohttp.connector.Connection:
        connection = await super().connect(*arguments, **options)
        try:
            tls = connection.transport and connection.transport.get_extra_info("ssl_object")
            if not tls:
                raise BronpoortError("the connection has no TLS")
            server = _server(tls.getpeercert(binary_form=True))
            if server.oin != self._oin:
                raise BronpoortError(f"the server there is peer {server.oin}")
            self._trust.require_unrevoked(server.certificate)
        except BaseException:
            connection.close()
            raise
        self.name = server.name
        return connection


@lru_cache(maxsize=256)
def _server(certificate: bytes) -> Peer:
    return read_peer(ssl.DER_cert_to_PEM_cert(certificate))
