"""A limit, and how to make an input of a given size for it."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

KIB, MIB = 1 << 10, 1 << 20
SLOW = bool(os.environ.get("BRONPOORT_SLOW_LIMITS"))


@dataclass(frozen=True)
class Edge:
    most: int
    """As the docs state it, and not taken from the code, so that the two are compared."""
    refusal: str
    attempt: Callable[[int], object]
    far: int | None = None
    """An amount whose work would not fit under the caps."""
    slow: bool = False
    mebibytes: int = 256
    seconds: int = 20


EDGES: dict[str, Edge] = {}


def edge(most, refusal, **options):
    def register(attempt):
        assert attempt.__name__ not in EDGES
        EDGES[attempt.__name__] = Edge(most, refusal, attempt, **options)
        return attempt

    return register


def saved(name, content):
    path = Path(name)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def of_size(size):
    """A file of zeros that takes no room."""
    with (path := Path("zeros")).open("wb") as file:
        file.truncate(size)
    return path


def each(pattern, count):
    return "".join(pattern.replace("#", str(number)) for number in range(count))
