"""An OPA server that has loaded the bundle."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import orjson
from opa_client.opa_async import AsyncOpaClient

from bronpoort.errors import Unavailable
from bronpoort.pdp.compiler import ENTRYPOINT
from bronpoort.pdp.engine import PART, Engine, encode


class ServerEngine(Engine):
    def __init__(
        self, url: str, *, timeout: float, token: str | None = None, identity: tuple[Path, Path] | None = None
    ) -> None:
        address = urlsplit(url)
        secure = address.scheme == "https"
        host = address.hostname or ""
        self._client = AsyncOpaClient(
            host=f"[{host}]" if ":" in host else host,
            port=address.port or (443 if secure else 80),
            ssl=secure,
            cert=tuple(map(str, identity)) if identity else None,
            token=token,
            # Once more covers a kept-alive connection that OPA has closed; a decision has no side effect.
            retries=1,
            timeout=timeout,
        )
        self._open = False

    async def evaluate(self, request: Mapping[str, Any]) -> Any:
        question = orjson.loads(encode(request))
        try:
            if not self._open:
                await self._client.__aenter__()
                self._open = True
            answer = await self._client.query_rule(question, ENTRYPOINT)
        # The client has no error of its own: even an answer that nests too deeply comes through bare.
        except Exception as error:
            raise Unavailable(PART, f"{type(error).__name__} {error}".strip()) from None
        return answer.get("result") if isinstance(answer, dict) else None

    async def close(self) -> None:
        await self._client.close_connection()
