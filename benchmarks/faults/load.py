"""A paced caller that enters every request and its outcome in the account."""

import asyncio
import json
import random
import time
from collections.abc import Callable, Sequence
from itertools import cycle, islice

import aiohttp

from benchmarks.faults import register
from benchmarks.faults.account import Exchange
from benchmarks.faults.installations import CALLER_OIN, REPLICAS
from benchmarks.faults.processes import until
from benchmarks.faults.stage import Stage

_MAX_UNDER_WAY = 200
_MAX_REQUESTS = 100_000
_MIX = {
    (register.ALWAYS,): 12,
    (register.ALWAYS, register.SOMETIMES): 7,
    (register.ALWAYS, register.NEVER): 1,
}
_SEALED_SHARE = 0.3


class Load:
    def __init__(self, stage: Stage, persons: dict[str, str], seed: int) -> None:
        self._stage, self._persons, self._exchanges = stage, persons, stage.account.exchanges
        self._chance, self._traces = random.Random(f"load {seed}"), random.Random(f"traces {seed}")
        self._grant, self._token = stage.installations.grant(), ""
        self._under_way: set[asyncio.Task[None]] = set()
        self.consents = list(persons)

    async def run(self, rate: int) -> None:
        """Until it is cancelled. It does not wait for answers, so a part that hangs does not slow it."""
        for replica in islice(cycle(REPLICAS), _MAX_REQUESTS):
            if len(self._under_way) < _MAX_UNDER_WAY:
                [fields] = self._chance.choices(list(_MIX), list(_MIX.values()))
                consent, sealed = self._chance.choice(self.consents), self._chance.random() < _SEALED_SHARE
                self.send(self.draft(replica, consent, fields, sealed=sealed))
            await asyncio.sleep(1 / rate)

    def draft(
        self,
        replica: str,
        consent: str,
        fields: tuple[str, ...] = (register.ALWAYS,),
        *,
        sealed: bool = False,
    ) -> Exchange:
        trace_id = self._traces.randbytes(16).hex()
        return Exchange(trace_id, replica, consent, self._persons[consent], fields, sealed, sent=0)

    def send(self, exchange: Exchange) -> asyncio.Task[None]:
        exchange.sent = time.monotonic()
        self._exchanges.append(exchange)
        task = asyncio.create_task(self._ask(exchange))
        self._under_way.add(task)
        task.add_done_callback(self._under_way.discard)
        return task

    async def finish(self) -> None:
        await asyncio.gather(*self._under_way)

    def abandon(self) -> None:
        for task in self._under_way:
            task.cancel()

    async def sees(
        self, wanted: Callable[[Exchange], bool], what: str, at: Sequence[str] = REPLICAS, times: int = 1
    ) -> float:
        """Waits for such outcomes of requests sent from now on. Gives when the last replica had its first."""
        start = len(self._exchanges)

        def ends(replica: str) -> list[float]:
            theirs = (one for one in self._exchanges[start:] if one.replica == replica)
            return [one.ended for one in theirs if one.ended is not None and wanted(one)]

        await until(
            lambda: all(len(ends(replica)) >= times for replica in at), f"{what} at {' and '.join(at)}"
        )
        return max(min(ends(replica)) for replica in at)

    async def renew_token(self, replica: str) -> None:
        form = {"grant_type": "client_credentials", "scope": self._grant, "client_id": CALLER_OIN}

        async def renewed() -> bool:
            try:
                async with self._stage.http.post(f"{self._stage.url(replica)}/v1/token", data=form) as reply:
                    if reply.ok:
                        self._token = (await reply.json())["access_token"]
                    return reply.ok
            except (aiohttp.ClientError, OSError):
                return False

        await until(renewed, f"a token from {replica}")

    async def _ask(self, one: Exchange) -> None:
        headers = {
            "Fsc-Authorization": f"Bearer {self._token}",
            "traceparent": f"00-{one.trace_id}-{one.trace_id[:16]}-01",
        } | ({"Bronpoort-Seal": "sign"} if one.sealed else {})
        url = f"{self._stage.url(one.replica)}/graphql"
        question = {"query": register.document(one.fields), "variables": {"c": one.consent}}
        try:
            async with self._stage.http.post(url, json=question, headers=headers) as response:
                body = await response.read()
        except (aiohttp.ClientError, OSError):
            return
        finally:
            one.ended = time.monotonic()
        one.status = response.status
        try:
            answer = json.loads(body)
            one.data = answer.get("data")
            one.code = answer["errors"][0]["extensions"]["code"] if "errors" in answer else None
        except (ValueError, LookupError):
            one.code = "unreadable"
