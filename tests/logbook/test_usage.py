import asyncio

import pytest

from tests.logbook.support import request, sql

pytestmark = pytest.mark.anyio

HOUR = 3600
NOW = 480_000 * HOUR


async def ask(logbook, party="lender", now=NOW):
    taken = await logbook.usage.take(party, "service", now)
    await logbook.append(request())
    return taken


async def test_concurrent_takes_are_exact(logbook):
    assert sorted(await asyncio.gather(*(ask(logbook) for _ in range(100)))) == list(range(1, 101))


async def test_parties_services_and_hours_count_apart(logbook):
    take = logbook.usage.take
    assert await take("a", "bc", NOW, 5) == 5
    assert await take("a", "bc", NOW + HOUR - 1) == 6
    assert [await take("ab", "c", NOW), await take("a", "c", NOW), await take("a", "bc", NOW + HOUR)] == [
        1
    ] * 3


async def test_counts_survive_a_restart_with_or_without_closing(open_logbook):
    assert await ask(open_logbook()) == 1
    second = open_logbook()
    assert await second.usage.take("lender", "service", NOW) == 2
    await second.close()
    assert await ask(open_logbook()) == 3


async def test_a_replica_learns_the_others_counts_from_its_commit(database, open_logbook, monkeypatch):
    first, second = open_logbook(), open_logbook()
    await asyncio.gather(ask(first), ask(first, "other"))
    assert [await ask(second), await ask(second, "other")] == [2, 2]
    monkeypatch.delattr(type(database), "read")
    for _ in range(10):
        await ask(second)
    assert await asyncio.gather(ask(first), ask(first, "other")) == [2, 2]
    assert await asyncio.gather(ask(first), ask(first, "other")) == [14, 4]


async def test_old_hours_are_removed(database, logbook):
    for hours in range(5):
        await ask(logbook, now=NOW + hours * HOUR)
    assert sql(database, "SELECT hour FROM log_usage ORDER BY hour") == [(480_003,), (480_004,)]
