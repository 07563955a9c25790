import asyncio

import pytest

from bronpoort.waiting import within


async def work(steps, seen, seconds=0):
    try:
        for _ in range(steps):
            await asyncio.sleep(seconds)
        return steps
    except asyncio.CancelledError:
        seen.append("cancelled")
        raise


@pytest.mark.parametrize(("steps", "seconds"), [(0, 0), (1, 0), (3, 0.001)])
def test_the_result_comes_back(steps, seconds):
    assert asyncio.run(within(30, work(steps, [], seconds))) == steps


def test_work_that_takes_too_long_is_cancelled():
    seen = []
    with pytest.raises(TimeoutError):
        asyncio.run(within(0.01, work(1, seen, 30)))
    assert seen == ["cancelled"]


def test_a_fault_of_what_it_waits_for_and_a_cancellation_reach_the_work():
    async def both():
        with pytest.raises(ZeroDivisionError):
            await within(30, asyncio.to_thread(divmod, 1, 0))
        task = asyncio.create_task(within(30, work(1, seen, 30)))
        await asyncio.sleep(0)
        task.cancel()
        await asyncio.wait([task])
        return task.cancelled()

    seen = []
    assert asyncio.run(both()) and seen == ["cancelled"]
