"""A bounded number of requests over kept-alive TLS connections, with every answer checked."""

import asyncio
import ssl
import time
from collections.abc import Iterable, Iterator, Mapping
from itertools import takewhile
from typing import Any

import aiohttp
import httpx
import orjson

from bronpoort.errors import BronpoortError

KEEP_ALIVE_SECONDS = 120
NO_DATA = object()
"""Expects errors in any words, and no data."""

_PATIENCE_SECONDS = 60


async def authorization(
    address: str, tls: ssl.SSLContext, party: Mapping[str, Any], grant: str
) -> dict[str, str]:
    """The header with a new token, for a party as the demo's manifest describes it."""
    form = {"grant_type": "client_credentials", "scope": party["grants"][grant], "client_id": party["oin"]}
    async with httpx.AsyncClient(verify=tls, trust_env=False, timeout=30) as client:
        issued = await client.post(f"{address}/v1/token", data=form)
    if issued.is_error:
        raise BronpoortError(f"Bronpoort issued no token: {issued.text}")
    return {"Fsc-Authorization": f"Bearer {issued.json()['access_token']}"}


class Client:
    def __init__(self, url: str, tls: ssl.SSLContext, connections: int) -> None:
        self.headers: Mapping[str, str] = {}
        self.answered = 0
        self.latencies: list[float] = []
        """In seconds, of the latest `send`."""
        self._url, self._connections = url, connections
        connector = aiohttp.TCPConnector(ssl=tls, limit=connections, keepalive_timeout=KEEP_ALIVE_SECONDS)
        self._session = aiohttp.ClientSession(
            connector=connector,
            headers={"Content-Type": "application/json", "Accept": "application/json"},
            timeout=aiohttp.ClientTimeout(),
        )

    async def send(
        self, bodies: Iterable[bytes], expected: Any, *, status: int = 200, seconds: float = _PATIENCE_SECONDS
    ) -> int:
        """Each connection sends its next body as soon as it has an answer, until `seconds` have passed.

        Returns the number of answers, which were all as expected. `expected` may be a function of the body.
        """
        before, deadline = self.answered, time.monotonic() + seconds
        self.latencies.clear()
        waiting = takewhile(lambda _: time.monotonic() < deadline, bodies)
        try:
            async with asyncio.timeout(seconds + _PATIENCE_SECONDS), asyncio.TaskGroup() as group:
                for _ in range(self._connections):
                    group.create_task(self._work(waiting, expected, status))
        except TimeoutError:
            raise BronpoortError(f"{self._url} did not answer in {_PATIENCE_SECONDS} seconds") from None
        except ExceptionGroup as failures:
            raise BronpoortError(f"{self._url}: {failures.exceptions[0]}") from None
        return self.answered - before

    async def aclose(self) -> None:
        await self._session.close()

    async def _work(self, waiting: Iterator[bytes], expected: Any, status: int) -> None:
        for body in waiting:
            sent = time.perf_counter()
            async with self._session.post(self._url, data=body, headers=self.headers) as response:
                answer = await response.read()
            self.latencies.append(time.perf_counter() - sent)
            right = expected(body) if callable(expected) else expected
            if response.status != status or not _is_as_expected(answer, right):
                raise BronpoortError(f"wrong answer, with status {response.status}: {answer[:500]!r}")
            self.answered += 1


def _is_as_expected(answer: bytes, right: Any) -> bool:
    try:
        found = orjson.loads(answer)
    except ValueError:
        return False
    return bool(found.get("errors") and not found.get("data") if right is NO_DATA else found == right)
