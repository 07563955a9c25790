"""Memory that forked workers share, where each posts its figures and any can read all."""

import mmap
import struct
import time
import zlib
from typing import Any

import orjson

_HALF_BYTES = 1 << 19
_HEAD = struct.Struct("<II")
_READS = 3

Post = dict[str, Any]


class Board:
    """A seat has two halves and a byte that names the whole one, so a kill mid-post spoils nothing."""

    def __init__(self, seats: int) -> None:
        self._seats = [mmap.mmap(-1, 1 + 2 * _HALF_BYTES) for _ in range(seats)]

    def __len__(self) -> int:
        return len(self._seats)

    def post(self, seat: int, figures: Post) -> None:
        memory, content = self._seats[seat], orjson.dumps(figures | {"posted": time.monotonic()})
        framed = _HEAD.pack(len(content), zlib.crc32(content)) + content
        if len(framed) > _HALF_BYTES:
            raise ValueError("the figures do not fit the board")
        half = 1 - memory[0]
        start = 1 + half * _HALF_BYTES
        memory[start : start + len(framed)] = framed
        memory[0] = half

    def read(self, seat: int) -> Post:
        """Empty if nothing was posted there."""
        memory = self._seats[seat]
        for _ in range(_READS):
            start = 1 + memory[0] * _HALF_BYTES + _HEAD.size
            size, checksum = _HEAD.unpack_from(memory, start - _HEAD.size)
            content = memory[start : start + size]
            if size and zlib.crc32(content) == checksum:
                figures: Post = orjson.loads(content)
                return figures
        return {}
