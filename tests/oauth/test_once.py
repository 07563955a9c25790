import asyncio
import time
from contextlib import closing

import pytest

from bronpoort.store.database import Database
from bronpoort.store.migrate import migrate
from bronpoort.store.once import MIGRATIONS, Once


@pytest.mark.anyio
async def test_replicas_agree_on_who_was_first(database_url):
    with closing(Database(database_url, "one")) as one, closing(Database(database_url, "two")) as two:
        migrate(one, MIGRATIONS)
        replicas, now = [Once(one), Once(two)] * 4, int(time.time())
        await replicas[0].count("try", "long ago", now - 601)
        await replicas[0].count("try", "just now", now - 5)
        counts = await asyncio.gather(*(each.count("try", "a", now + 60) for each in replicas))
        assert sorted(counts) == [*range(1, 9)]
        assert [await replicas[1].counted("try", name) for name in ("a", "long ago", "just now")] == [8, 0, 1]
        assert sum(await asyncio.gather(*(each.first_use("id", "a", now + 60) for each in replicas))) == 1

        await replicas[0].put("code", "a", b"content", now + 60)
        assert await replicas[1].get("code", "a", now + 60) is None
        taken = await asyncio.gather(*(each.take("code", "a", now) for each in replicas))
        assert [content for content in taken if content] == [b"content"]
