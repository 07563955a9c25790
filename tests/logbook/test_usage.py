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


async def test_an_idle_replica_reads_the_others_counts_once_before_a_burst(
    database, open_logbook, monkeypatch
):
    idle, busy, readings = open_logbook(), open_logbook(), []
    await ask(idle)
    for _ in range(10):
        await ask(busy)
    read = type(database).read
    monkeypatch.setattr(type(database), "read", lambda *given: readings.append(1) or read(*given))
    burst = await asyncio.gather(*(ask(idle, now=NOW + 2) for _ in range(20)))
    assert (sorted(burst), len(readings)) == (list(range(12, 32)), 1)


@pytest.mark.parametrize("under_way", [1, 8])
async def test_no_more_pass_over_a_limit_than_the_stated_bound(open_logbook, under_way):
    writers, limit = [open_logbook() for _ in range(3)], 100

    async def passed(logbook):
        count = 0
        while await ask(logbook) <= limit:
            count += 1
        return count

    total = sum(await asyncio.gather(*(passed(one) for one in writers for _ in range(under_way))))
    assert limit <= total <= limit + 2 * len(writers) * under_way
