"""Calling another peer's Manager, at an address that the peer itself may have made up."""

import ipaddress
import re
import socket
import ssl
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import aiohttp
import orjson

from bronpoort.errors import BronpoortError
from bronpoort.fsc.outgoing import OnlyPeer
from bronpoort.keys.trust import Trust

Network = ipaddress.IPv4Network | ipaddress.IPv6Network

ADDRESS_HEADER = "fsc-manager-address"
ADDRESS_FORM = "an https URL with a port and no path, such as https://manager.example:8443"
MAX_ANSWER_BYTES = 256 << 10

_ADDRESS = re.compile(r"https://(?:[a-z0-9][a-z0-9._-]{0,239}|\[[0-9a-f:.]{2,45}\]):([1-9][0-9]{0,4})")
_FSC_PORTS = (443, 8443)
# These carry an IPv4 address inside, which may be a private one.
_TRANSLATED = tuple(map(ipaddress.ip_network, ("::/96", "64:ff9b::/32", "2002::/16")))


class CallFailed(BronpoortError):
    """For the operator alone: told to a peer, it would show what listens where."""

    def __init__(self, problem: str, code: object = None) -> None:
        self.code = code
        """FSC's error code, if the peer answered 422."""
        super().__init__(problem)


def manager_address(text: str) -> str | None:
    address = text.strip().lower().removesuffix("/")
    found = _ADDRESS.fullmatch(address)
    return address if found and int(found[1]) < 65_536 else None


def may_call(ip: str, port: int, networks: Sequence[Network]) -> bool:
    address = ipaddress.ip_address(ip)
    address = getattr(address, "ipv4_mapped", None) or address
    if any(address in network for network in networks):
        return True
    public = address.is_global and not address.is_multicast and not getattr(address, "is_site_local", False)
    return public and port in _FSC_PORTS and not any(address in network for network in _TRANSLATED)


@dataclass(frozen=True, slots=True)
class Answer:
    peer_name: str
    content: Any
    """None if it is not JSON."""


@dataclass(frozen=True, slots=True)
class Managers:
    context: ssl.SSLContext
    trust: Trust
    own_address: str
    networks: Sequence[Network]
    timeout: float

    async def call(self, oin: str, address: str, method: str, path: str, body: Any = None) -> Answer:
        try:
            status, answer = await self._call(oin, address + path, method, body)
        except TimeoutError:
            raise CallFailed(f"{address} did not answer within {self.timeout:g} seconds") from None
        except (aiohttp.ClientError, OSError, ValueError, BronpoortError) as error:
            cause = getattr(error, "os_error", error)
            raise CallFailed(f"{address} cannot be used: {printable(str(cause))}") from None
        if not 200 <= status < 300:
            error_body = answer.content if isinstance(answer.content, dict) else {}
            said = printable(str(error_body.get("message", "no reason given")))
            raise CallFailed(
                f"{address} answered {status}: {said}", error_body.get("code") if status == 422 else None
            )
        return answer

    async def _call(self, oin: str, url: str, method: str, body: Any) -> tuple[int, Answer]:
        connector = OnlyPeer(oin, self.trust, ssl=self.context, socket_factory=self._socket, force_close=True)
        headers, content = {ADDRESS_HEADER: self.own_address, "accept-encoding": "identity"}, bytearray()
        limit = aiohttp.ClientTimeout(total=self.timeout)
        async with (
            aiohttp.ClientSession(connector=connector, timeout=limit, auto_decompress=False) as session,
            session.request(method, url, json=body, headers=headers, allow_redirects=False) as response,
        ):
            async for chunk in response.content.iter_any():
                content += chunk
                if len(content) > MAX_ANSWER_BYTES:
                    raise CallFailed(f"it sent more than {MAX_ANSWER_BYTES} bytes")
        try:
            return response.status, Answer(connector.name, orjson.loads(content))
        except orjson.JSONDecodeError:
            return response.status, Answer(connector.name, None)

    def _socket(self, resolved: aiohttp.AddrInfoType) -> socket.socket:
        """Judges the very address that is connected to, so a name cannot resolve one way and then another."""
        family, kind, protocol, _, (ip, port, *_) = resolved
        if not may_call(ip, port, self.networks):
            raise OSError("it is no public address on port 443 or 8443, and not in 'networks' of [manager]")
        return socket.socket(family, kind, protocol)


def printable(text: str) -> str:
    """Another's words, fit for a terminal and a log."""
    return "".join(character if character.isprintable() else "?" for character in text[:255])
