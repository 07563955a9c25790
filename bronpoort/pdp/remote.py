"""Talking to a registry or a bundle server: bounded in time and size, and careful with credentials."""

import asyncio
import base64
import re
import ssl
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

import httpx

from bronpoort.errors import InputError, Unavailable
from bronpoort.hosts import LOOPBACK
from bronpoort.pdp.address import Address
from bronpoort.pdp.packing import read_json

_SMALL_BYTES = 1 << 20
_MAX_REDIRECTS = 5


@dataclass(frozen=True)
class Remote:
    address: Address
    tls: ssl.SSLContext
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    token: str | None = field(default=None, repr=False)
    timeout: float = 60

    def unavailable(self, detail: str) -> Unavailable:
        return Unavailable(self.address.name, detail)

    @asynccontextmanager
    async def connect(self) -> AsyncIterator["Connection"]:
        """The timeout covers all that is done with the connection."""
        local = httpx.URL(self.address.url).host in LOOPBACK  # No proxy reaches this machine's loopback.
        try:
            async with (
                asyncio.timeout(self.timeout),
                httpx.AsyncClient(verify=self.tls, timeout=None, trust_env=not local) as client,
            ):
                yield Connection(self, client)
        except TimeoutError:
            raise self.unavailable(f"it did not finish within {self.timeout:g} seconds") from None
        except httpx.LocalProtocolError:  # Its message would repeat the header.
            raise self.unavailable("the token holds a character that a header cannot") from None
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError, OSError) as error:
            raise self.unavailable(f"{type(error).__name__} {error}".strip()) from None


@dataclass(frozen=True)
class Answer:
    status: int
    headers: httpx.Headers
    url: httpx.URL
    content: bytes
    """Cut off one byte past the limit."""


class Connection:
    def __init__(self, remote: Remote, client: httpx.AsyncClient) -> None:
        self.remote, self._client = remote, client
        self._home = httpx.URL(remote.address.url)
        pair = base64.b64encode(f"{remote.username}:{remote.password or ''}".encode()).decode()
        self._basic = f"Basic {pair}" if remote.username else None
        self._authorization = f"Bearer {remote.token.strip()}" if remote.token else self._basic

    async def ask(
        self,
        method: str,
        url: httpx.URL | str,
        *,
        expect: tuple[int, ...],
        headers: Mapping[str, str] | None = None,
        content: bytes | None = None,
        limit: int = _SMALL_BYTES,
    ) -> Answer:
        target, asked_for_token = httpx.URL(url), False
        for _ in range(_MAX_REDIRECTS + 2):
            at_home = (target.scheme, target.netloc) == (self._home.scheme, self._home.netloc)
            authorization = self._authorization if at_home else None
            answer = await self._send(method, target, authorization, headers, content, limit)
            challenge = answer.headers.get("www-authenticate", "")
            wants_token = answer.status == 401 and challenge.lower().startswith("bearer ")
            if wants_token and at_home and self.remote.address.reference and not asked_for_token:
                self._authorization, asked_for_token = await self._registry_token(challenge), True
            elif answer.status in (301, 302, 303, 307, 308) and "location" in answer.headers:
                target = target.join(answer.headers["location"])
            else:
                break
        return self._expected(answer, expect)

    async def _registry_token(self, challenge: str) -> str:
        """A registry names the service that exchanges a password, or nothing, for a short-lived token."""
        asked = dict(re.findall(r'(\w+)="([^"]*)"', challenge))
        wanted = {name: asked[name] for name in ("service", "scope") if name in asked}
        realm = self._home.join(asked.get("realm", "")).copy_merge_params(wanted)
        answer = self._expected(await self._send("GET", realm, self._basic, None, None, _SMALL_BYTES), (200,))
        try:
            match read_json("the token", answer.content):
                case {"token": str(token)} | {"access_token": str(token)}:
                    return f"Bearer {token}"
        except InputError:
            pass
        raise self.remote.unavailable("its token service gave no token")

    async def _send(
        self,
        method: str,
        url: httpx.URL,
        authorization: str | None,
        headers: Mapping[str, str] | None,
        content: bytes | None,
        limit: int,
    ) -> Answer:
        if url.scheme != "https" and not (url.scheme == self._home.scheme and url.host in LOOPBACK):
            raise self.remote.unavailable("it points to an address without TLS")
        sent = {"Accept-Encoding": "identity", **(headers or {})}
        sent |= {"Authorization": authorization} if authorization else {}
        body = bytearray()
        async with self._client.stream(method, url, headers=sent, content=content) as response:
            async for chunk in response.aiter_raw():
                body += chunk
                if len(body) > limit:
                    del body[limit + 1 :]
                    break
        return Answer(response.status_code, response.headers, url, bytes(body))

    def _expected(self, answer: Answer, expect: tuple[int, ...]) -> Answer:
        if answer.status in expect:
            return answer
        hint = {
            401: "; check the credentials",
            403: "; these credentials may not do this",
            404: "; nothing is published under this name",
        }.get(answer.status, "")
        raise self.remote.unavailable(f"it answered with status {answer.status}{hint}")
