"""Each limit at its edge, one past it, and where that is cheap to make, far past it."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.limits.capped import EDGES
from tests.limits.edge import SLOW

NAMES = [name for name, edge in EDGES.items() if not edge.slow or SLOW]


@pytest.fixture(scope="module")
def attempt():
    command, root = [sys.executable, "-m", "tests.limits.capped"], Path(__file__).parents[2]
    with subprocess.Popen(
        command, cwd=root, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as capped:

        def ask(name, amount):
            print(json.dumps([name, amount]), file=capped.stdin, flush=True)
            return json.loads(capped.stdout.readline())

        yield ask


@pytest.mark.parametrize("name", NAMES)
def test_the_limit_is_accepted_and_more_is_refused(attempt, name):
    edge = EDGES[name]
    outcome, message = attempt(name, edge.most)
    assert outcome == "accepted", message
    for amount in filter(None, (edge.most + 1, edge.far)):
        outcome, message = attempt(name, amount)
        assert outcome == "refused" and re.search(edge.refusal, message), f"{amount} {outcome}: {message}"
        assert len(message) < 300


def test_work_past_the_cap_on_memory_is_noticed(attempt):
    outcome, message = attempt("bytes_of_a_light_token", 1 << 30)
    assert (outcome, message.split()[-1]) == ("crashed", "MemoryError")
