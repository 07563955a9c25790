"""One installation asking another, over mutual TLS."""

from collections.abc import Mapping
from typing import Any, TypeVar

import aiohttp
import orjson
from pydantic import BaseModel, ValidationError

from bronpoort.errors import BronpoortError, Unavailable
from bronpoort.fsc.outgoing import OnlyPeer

MAX_ANSWER_BYTES = 8 << 20

Answer = TypeVar("Answer", bound=BaseModel)


class Link:
    """Any failure surfaces as `Unavailable`, under the name given as `part`."""

    def __init__(self, url: str, peer: OnlyPeer, part: str, timeout: float) -> None:
        self._url, self._part, self._timeout = url.rstrip("/"), part, timeout
        self._session = aiohttp.ClientSession(
            connector=peer,
            timeout=aiohttp.ClientTimeout(total=timeout),
            cookie_jar=aiohttp.DummyCookieJar(),
        )

    async def ask(
        self, path: str, question: Mapping[str, Any], shape: type[Answer], traceparent: str
    ) -> Answer:
        try:
            try:
                status, content = await self._post(path, question, traceparent)
            except (aiohttp.ServerDisconnectedError, aiohttp.ClientConnectionResetError):
                # It may have closed a kept-alive connection just now. These questions change nothing.
                status, content = await self._post(path, question, traceparent)
        except TimeoutError:
            raise Unavailable(self._part, f"it did not answer within {self._timeout:g} seconds") from None
        except Unavailable:
            raise
        except (aiohttp.ClientError, OSError, BronpoortError) as error:
            raise Unavailable(self._part, f"the connection failed: {error}") from None
        if status != 200:
            raise Unavailable(self._part, f"it answered {status}: {content[:300].decode(errors='replace')!a}")
        try:
            return shape.model_validate_json(content)
        except ValidationError:
            raise Unavailable(self._part, f"its answer to {path} is not a Bronpoort's") from None

    async def _post(self, path: str, question: Mapping[str, Any], traceparent: str) -> tuple[int, bytearray]:
        headers, content = {"content-type": "application/json", "traceparent": traceparent}, bytearray()
        async with self._session.post(
            self._url + path, data=orjson.dumps(question), headers=headers, allow_redirects=False
        ) as response:
            async for chunk in response.content.iter_any():
                content += chunk
                if len(content) > MAX_ANSWER_BYTES:
                    raise Unavailable(self._part, f"it sent more than {MAX_ANSWER_BYTES} bytes")
        return response.status, content

    async def aclose(self) -> None:
        await self._session.close()
