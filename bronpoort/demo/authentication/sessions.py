"""The logins that people chose to keep, for single sign-on."""

import json
from dataclasses import astuple, dataclass, field

from bronpoort.catalog.attributes import Loa
from bronpoort.store.once import Once

IDLE_SECONDS = 15 * 60
NAME_SECONDS = 12 * 3600
"""For so long a logout ends a kept login even if the browser sends no cookie."""

_SESSION, _NAME = "trial session", "trial name"


@dataclass(frozen=True, slots=True)
class Session:
    bsn: str = field(repr=False)
    level: Loa
    authenticated_at: int


@dataclass(frozen=True, slots=True)
class Sessions:
    kept: Once

    async def find(self, cookie: str, now: int) -> Session | None:
        content = await self.kept.get(_SESSION, cookie, now)
        return Session(*json.loads(content)) if content else None

    async def keep(self, cookie: str, session: Session, broker: str, name_id: str, now: int) -> None:
        """The timer starts anew. `name_id` is what this broker will call the login when it logs out."""
        await self.kept.put(_SESSION, cookie, json.dumps(astuple(session)).encode(), now + IDLE_SECONDS)
        await self.kept.put(_NAME, f"{broker} {name_id}", cookie.encode(), now + NAME_SECONDS)

    async def end(self, cookie: str, now: int) -> None:
        await self.kept.take(_SESSION, cookie, now)

    async def end_named(self, broker: str, name_id: str, now: int) -> None:
        if cookie := await self.kept.take(_NAME, f"{broker} {name_id}", now):
            await self.end(cookie.decode(), now)
