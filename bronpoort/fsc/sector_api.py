"""A sector register that answers in JSON over HTTP."""

import ssl
import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import aiohttp
import orjson

from bronpoort.caching import BoundedCache
from bronpoort.errors import Unavailable
from bronpoort.fsc.sectors import comparable, kvk_number, register_part

_REMEMBERED_ANSWERS = 10_000
_CHUNK_BYTES = 64 << 10


@dataclass(kw_only=True)
class SectorApi:
    sector: str
    url: str
    """With `{oin}` or `{kvk}` in it."""
    path: str
    values: Collection[object]
    unless: str | None
    headers: Mapping[str, str] = field(repr=False)
    context: ssl.SSLContext
    timeout: float
    max_bytes: int
    cache_seconds: float

    def __post_init__(self) -> None:
        self._answers: BoundedCache[str, tuple[bool, float]] = BoundedCache(_REMEMBERED_ANSWERS)
        self._session: aiohttp.ClientSession | None = None

    async def lists(self, oin: str) -> bool:
        kvk = kvk_number(oin)
        if kvk is None and "{kvk}" in self.url:
            return False
        url, now = self.url.replace("{oin}", oin).replace("{kvk}", kvk or ""), time.monotonic()
        if (known := self._answers.get(url)) and now < known[1]:
            return known[0]
        try:
            listed = await self._ask(url)
        except TimeoutError:
            raise self._unavailable(f"it did not answer within {self.timeout:g} seconds") from None
        except aiohttp.ClientConnectorError as error:
            raise self._unavailable(str(error)) from None
        except (aiohttp.ClientError, OSError) as error:
            raise self._unavailable(f"the connection failed: {type(error).__name__}") from None
        self._answers.put(url, (listed, now + self.cache_seconds))
        return listed

    async def close(self) -> None:
        if self._session is not None:
            await self._session.close()

    async def _ask(self, url: str) -> bool:
        if self._session is None:
            self._session = aiohttp.ClientSession(
                connector=aiohttp.TCPConnector(ssl=self.context),
                timeout=aiohttp.ClientTimeout(total=self.timeout),
                cookie_jar=aiohttp.DummyCookieJar(),
                headers={"accept": "application/json, application/hal+json"}
                | {name.lower(): value for name, value in self.headers.items()},
            )
        content = bytearray()
        # A redirect would carry the secret headers to an address that nobody configured.
        async with self._session.get(url, allow_redirects=False) as response:
            if response.status == 404:
                return False
            if response.status != 200:
                raise self._unavailable(f"it answered with status {response.status}")
            async for chunk in response.content.iter_chunked(_CHUNK_BYTES):
                content += chunk
                if len(content) > self.max_bytes:
                    raise self._unavailable(f"it sent more than its max_bytes of {self.max_bytes}")
        return self._member_in(content)

    def _member_in(self, content: bytearray) -> bool:
        try:
            answer = orjson.loads(content.removeprefix(b"\xef\xbb\xbf"))
        except orjson.JSONDecodeError:
            answer = None
        if not isinstance(answer, dict | list):
            raise self._unavailable("its answer is not a JSON object or array")
        if self.unless and any(values_at(answer, self.unless)):
            return False
        found = (value for value in values_at(answer, self.path) if isinstance(value, str | int))
        return not set(map(comparable, self.values)).isdisjoint(map(comparable, found))

    def _unavailable(self, detail: str) -> Unavailable:
        return Unavailable(register_part(self.sector), detail)


def values_at(answer: Any, path: str) -> list[Any]:
    """What a dotted path leads to. An array on the way stands for each of its items."""
    reached = _items([answer])
    for name in path.split("."):
        reached = _items([one[name] for one in reached if isinstance(one, dict) and name in one])
    return reached


def _items(values: list[Any]) -> list[Any]:
    return [item for value in values for item in (value if isinstance(value, list) else [value])]
