"""A source that is an existing GraphQL API."""

import json
import re
import ssl
from collections.abc import Callable, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

import aiohttp
import orjson
from graphql import GraphQLSchema

from bronpoort.errors import InputError, SourceFailed, Unavailable
from bronpoort.schema.operation import Operation

_HEADERS = {
    "content-type": "application/json",
    "accept": "application/graphql-response+json, application/json;q=0.9",
}
_CHUNK_BYTES = 64 << 10
_LONG_NUMBER = re.compile(rb"[0-9.]{16}")


def _exact_json(content: bytearray) -> Any:
    """A number that a float would round keeps its digits, for custom scalars such as amounts."""
    orjson.loads(content)  # Stricter than the standard library's reader.

    def number(plain: type) -> Callable[[str], Any]:
        return lambda text: Decimal(text) if len(text) > 15 else plain(text)

    return json.loads(content, parse_float=number(float), parse_int=number(int))


def client_context(ca: Path | None, certificate: Path | None, key: Path | None) -> ssl.SSLContext:
    """Trusts `ca` alone if it is given, else the system's authorities."""
    try:
        context = ssl.create_default_context(cafile=ca)
    except OSError as error:
        raise InputError(f"no certificates can be read from it: {error.strerror}", path=ca) from None
    try:
        if certificate:
            context.load_cert_chain(certificate, key, password=lambda: b"")
    except OSError as error:
        raise InputError(f"it cannot be loaded with its key: {error.strerror}", path=certificate) from None
    return context


class UpstreamSource:
    """Nothing of the caller's request reaches the API but the judged operation and the trace."""

    def __init__(
        self,
        schema: GraphQLSchema,
        url: str,
        *,
        part: str,
        context: ssl.SSLContext,
        headers: Mapping[str, str],
        timeout: float,
        max_bytes: int,
    ) -> None:
        self.schema = schema
        self._url, self._part, self._context = url, part, context
        self._headers = _HEADERS | {name.lower(): value for name, value in headers.items()}
        self._timeout, self._max_bytes = timeout, max_bytes
        self._session: aiohttp.ClientSession | None = None

    async def fetch(self, operation: Operation) -> Mapping[str, Any]:
        return await self.query(operation.forwarded.text, operation.variables, operation.traceparent)

    async def query(
        self, text: str, variables: Mapping[str, Any], traceparent: str | None = None
    ) -> dict[str, Any]:
        body = orjson.dumps({"query": text, "variables": variables})
        headers = self._headers | ({"traceparent": traceparent} if traceparent else {})
        try:
            try:
                status, content = await self._post(body, headers)
            except (aiohttp.ServerDisconnectedError, aiohttp.ClientConnectionResetError):
                # The API may have closed a kept-alive connection just now. A query is safe to repeat.
                status, content = await self._post(body, headers)
        except TimeoutError:
            raise Unavailable(self._part, f"it did not answer within {self._timeout:g} seconds") from None
        except aiohttp.ClientConnectorError as error:
            raise Unavailable(self._part, str(error)) from None
        except (aiohttp.ClientError, OSError) as error:
            raise Unavailable(self._part, f"the connection failed: {type(error).__name__}") from None
        return self._data(status, content)

    async def _post(self, body: bytes, headers: Mapping[str, str]) -> tuple[int, bytearray]:
        if self._session is None:
            self._session = aiohttp.ClientSession(
                connector=aiohttp.TCPConnector(ssl=self._context),
                timeout=aiohttp.ClientTimeout(total=self._timeout),
                # A cookie from one person's request must not ride along with another's.
                cookie_jar=aiohttp.DummyCookieJar(),
            )
        content = bytearray()
        # A redirect would carry the BSN to an address that nobody configured.
        async with self._session.post(
            self._url, data=body, headers=headers, allow_redirects=False
        ) as response:
            async for chunk in response.content.iter_chunked(_CHUNK_BYTES):
                content += chunk
                if len(content) > self._max_bytes:
                    raise SourceFailed(f"{self._part} sent more than its max_bytes of {self._max_bytes}")
        return response.status, content

    def _data(self, status: int, content: bytearray) -> dict[str, Any]:
        """The API's own words are kept from the operator's log too: they may hold the person's data."""
        if status in (429, 502, 503, 504):
            raise Unavailable(self._part, f"it answered with status {status}")
        try:
            answer = _exact_json(content) if _LONG_NUMBER.search(content) else orjson.loads(content)
        except (ValueError, RecursionError):
            answer = None
        if not isinstance(answer, dict):
            raise SourceFailed(f"{self._part} answered with status {status} and no GraphQL response")
        if answer.get("errors") or not 200 <= status < 300 or not isinstance(answer.get("data"), dict):
            raise SourceFailed(f"{self._part} answered with status {status} and errors; look in its own log")
        return dict(answer["data"])

    async def close(self) -> None:
        if self._session is not None:
            await self._session.close()
