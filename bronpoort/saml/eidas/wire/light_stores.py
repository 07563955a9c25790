"""Where light messages wait: the caches that an eIDAS-Node shares with its national part."""

import json
import ssl
import time
from dataclasses import dataclass
from typing import Protocol

import aiohttp

from bronpoort.errors import Unavailable
from bronpoort.saml.checks import MAX_AGE
from bronpoort.store.once import Once
from bronpoort.xmldoc.document import MAX_BYTES

KEPT_SECONDS = int(MAX_AGE.total_seconds()) + 60

_PART = "the eIDAS node's cache"
_MAX_ANSWER_BYTES = 2 * MAX_BYTES


class LightStore(Protocol):
    async def put(self, cache: str, key: str, message: bytes) -> None: ...

    async def take(self, cache: str, key: str) -> bytes | None:
        """It gives a message once."""


@dataclass(frozen=True, slots=True)
class DatabaseStore:
    kept: Once

    async def put(self, cache: str, key: str, message: bytes) -> None:
        await self.kept.put(f"light {cache}", key, message, int(time.time()) + KEPT_SECONDS)

    async def take(self, cache: str, key: str) -> bytes | None:
        return await self.kept.take(f"light {cache}", key, int(time.time()))


@dataclass(frozen=True, slots=True)
class IgniteStore:
    """Apache Ignite's REST API. By POST, so that no message lands in an access log."""

    url: str
    context: ssl.SSLContext | None = None
    timeout: float = 10

    async def put(self, cache: str, key: str, message: bytes) -> None:
        fields = {"key": key, "val": message.decode(), "exp": str(KEPT_SECONDS * 1000)}
        if await self._call(cmd="put", cacheName=cache, **fields) is not True:
            raise Unavailable(_PART, f"{self.url}: it did not store the message in {cache}")

    async def take(self, cache: str, key: str) -> bytes | None:
        found = await self._call(cmd="getrmv", cacheName=cache, key=key)
        return found.encode(errors="replace") if isinstance(found, str) else None

    async def _call(self, **fields: str) -> object:
        try:
            answer = json.loads(await self._post(fields))
            if answer["successStatus"] == 0:
                return answer["response"]
            # Its own words may quote the message.
            problem = f"it refused {fields['cmd']} on {fields['cacheName']}; see its log"
        except TimeoutError:
            problem = f"it did not answer within {self.timeout:g} seconds"
        except (aiohttp.ClientError, OSError) as error:
            problem = f"the call failed: {error}"
        except (ValueError, LookupError, TypeError, RecursionError):
            problem = "its answer is not that of Ignite's REST API"
        raise Unavailable(_PART, f"{self.url}: {problem}")

    async def _post(self, fields: dict[str, str]) -> bytes:
        limit, content = aiohttp.ClientTimeout(total=self.timeout), b""
        async with (
            aiohttp.ClientSession(timeout=limit, raise_for_status=True) as session,
            session.post(self.url, data=fields, ssl=self.context or True, allow_redirects=False) as response,
        ):
            async for chunk in response.content.iter_any():
                if len(content := content + chunk) > _MAX_ANSWER_BYTES:
                    raise Unavailable(_PART, f"{self.url}: it sent more than {_MAX_ANSWER_BYTES} bytes")
        return content
