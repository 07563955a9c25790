"""Whether a credential still holds, by its issuer's status list. What cannot be found out is refused."""

import asyncio
import ssl
import threading
import time
from pathlib import Path

import httpx
from cryptography.hazmat.primitives.serialization import Encoding

from bronpoort.caching import BoundedCache
from bronpoort.credentials import status
from bronpoort.credentials.model import MAX_BYTES, Credential, Rejected
from bronpoort.credentials.trusted import TrustedList
from bronpoort.hosts import LOOPBACK
from bronpoort.keys.certificates import load_certificates

FETCH_SECONDS = 10
USUAL_TTL = 300
LONGEST_TTL = 86_400

_CACHE_BYTES = 2 * status.MAX_LIST_BYTES
_ENTRY_BYTES = 4096
_HEADERS = {"accept": f"{status.MEDIA_TYPE}, {status.CWT_MEDIA_TYPE};q=0.5", "accept-encoding": "identity"}


class StatusCheck:
    def __init__(self, trusted: TrustedList, ca: Path | None = None) -> None:
        """`ca` vouches for the servers of status lists, beside the usual authorities of the web."""
        self._trusted, self._lock = trusted, threading.Lock()
        self._lists: BoundedCache[str, tuple[status.StatusList, float]] = BoundedCache(_CACHE_BYTES)
        self._tls: ssl.SSLContext = httpx.create_ssl_context(trust_env=False)
        for certificate in load_certificates(ca) if ca else ():
            self._tls.load_verify_locations(cadata=certificate.public_bytes(Encoding.DER))

    async def require_valid(self, credential: Credential) -> None:
        """Only a verified credential gets here, so only a trusted issuer chooses what is fetched."""
        if (place := credential.status) is None:
            return
        if (found := (await self._list(place.uri))[place.index]) != status.VALID:
            word = {status.INVALID: "has been revoked", status.SUSPENDED: "is suspended"}
            raise Rejected("revoked", f"the credential {word.get(found, f'has status {found}')}")

    async def _list(self, uri: str) -> status.StatusList:
        with self._lock:
            known = self._lists.get(uri)
        if known and time.time() < known[1]:
            return known[0]
        asked = time.time()
        try:
            token = await asyncio.to_thread(status.verify, await self._fetch(uri), self._trusted, uri)
        except Rejected as fault:
            raise Rejected("status_unknown", str(fault)) from None
        until = asked + min(USUAL_TTL if token.ttl is None else token.ttl, LONGEST_TTL)
        entry = token.statuses, min(until, token.expires or until)
        with self._lock:
            self._lists.put(uri, entry, len(token.statuses.content) + len(uri) + _ENTRY_BYTES)
        return token.statuses

    async def _fetch(self, uri: str) -> bytes:
        content = bytearray()
        try:
            url = httpx.URL(uri)
            if url.userinfo or not (url.scheme == "https" or (url.scheme == "http" and url.host in LOOPBACK)):
                raise Rejected("status_unknown", "the status list's address is not https")
            async with (
                asyncio.timeout(FETCH_SECONDS),
                httpx.AsyncClient(verify=self._tls, trust_env=False, timeout=None) as client,
                client.stream("GET", url, headers=_HEADERS) as response,
            ):
                if response.status_code != 200:
                    raise Rejected("status_unknown", f"the status list's server said {response.status_code}")
                async for chunk in response.aiter_raw():
                    content += chunk
                    if len(content) > MAX_BYTES:
                        raise Rejected("status_unknown", f"the status list is over {MAX_BYTES >> 20} MiB")
        except (httpx.HTTPError, httpx.InvalidURL, OSError, ValueError, ExceptionGroup) as error:
            problem = f"the status list cannot be fetched ({type(error).__name__})"
            raise Rejected("status_unknown", problem) from None
        return bytes(content)
